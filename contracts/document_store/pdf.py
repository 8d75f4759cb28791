"""Templates become tagged PDF/A. WeasyPrint is imported on first use, since most processes never render."""

import atexit
import gc
import mimetypes
import threading
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from django.contrib.staticfiles import finders
from django.template.loader import render_to_string
from django.utils import translation

from contracts.document_store.tagging import finish_tags
from contracts.retailer.models import Logo

STYLESHEETS = ("documents/fonts.css", "documents/labelling.css", "documents/print.css")
# Not a place on disk: what follows it is looked up among the apps' static files.
STATIC_ROOT = "file:///static/"
LOGO_ROOT = "file:///logo/"  # likewise, among the stored logos

_one_at_a_time = threading.Lock()  # Pango's font map is not safe across threads


def render_pdf(
    template: str, context: Mapping[str, Any], language: str, *, stylesheets: Sequence[str] = ()
) -> bytes:
    """`stylesheets` are names of static files that apply after the common ones."""
    with translation.override(language):
        html = render_to_string(template, {**context, "language": language})
    return html_to_pdf(html, stylesheets=stylesheets)


def html_to_pdf(html: str, *, stylesheets: Sequence[str] = ()) -> bytes:
    from weasyprint import HTML

    with _one_at_a_time:
        _spare_the_collector()
        pdf: bytes = HTML(string=html, base_url=STATIC_ROOT, url_fetcher=_fetcher()).write_pdf(
            stylesheets=[_stylesheet(name) for name in (*STYLESHEETS, *stylesheets)],
            font_config=_fonts(),
            pdf_variant="pdf/a-3a",
            finisher=finish_tags,
        )
    return pdf


def own_file(url: str) -> Path:
    """The static file behind `url`. No other file is ever opened, on disk or on the network."""
    name = unquote(url.removeprefix(STATIC_ROOT))
    is_static = url.startswith(STATIC_ROOT) and not name.startswith("/") and ".." not in Path(name).parts
    if not (is_static and (found := finders.find(name))):
        raise FileNotFoundError(f"Not one of the product's static files: {url}")
    return Path(found)


@cache
def _spare_the_collector() -> None:
    """A layout sets off full collections, each of which would walk all of Django: a sixth of a PDF's time."""
    gc.collect()
    gc.freeze()


@cache
def _fetcher() -> Any:
    from weasyprint.urls import URLFetcher, URLFetcherResponse

    class OwnFiles(URLFetcher):
        def fetch(self, url: str, headers: object = None) -> Any:
            if url.startswith(LOGO_ROOT):
                logo = Logo.objects.get(pk=url.removeprefix(LOGO_ROOT))
                return URLFetcherResponse(url, bytes(logo.png), {"Content-Type": "image/png"})
            path = own_file(url)
            content_type = mimetypes.guess_type(path)[0] or "application/octet-stream"
            return URLFetcherResponse(url, path.read_bytes(), {"Content-Type": content_type})

    return OwnFiles()


@cache
def _fonts() -> Any:
    from weasyprint.text.fonts import FontConfiguration

    atexit.register(_fonts.cache_clear)  # it removes its temporary folder only while Python is still whole
    return FontConfiguration()


@cache
def _stylesheet(name: str) -> Any:
    from weasyprint import CSS

    return CSS(url=STATIC_ROOT + name, url_fetcher=_fetcher(), font_config=_fonts())
