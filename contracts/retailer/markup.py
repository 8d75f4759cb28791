"""Markdown to HTML that is safe on a page and in a PDF: no raw HTML, no pictures, no styles."""

import re
from collections.abc import Sequence
from functools import cache

from django.conf import settings
from django.utils.safestring import SafeString
from markdown_it import MarkdownIt
from markdown_it.token import Token

_HARMLESS_LINK = re.compile(r"https?://|mailto:|tel:|/(?!/)", re.IGNORECASE)
_TOP_HEADING, _LOWEST_HEADING = 2, 6  # the title stands above the text


class _Markdown(MarkdownIt):
    def validateLink(self, url: str) -> bool:  # noqa: N802
        return bool(_HARMLESS_LINK.match(url))

    def normalizeLink(self, url: str) -> str:  # noqa: N802
        """A path of the site must also work from a PDF."""
        is_path = url.startswith("/") and not url.startswith("//")
        return super().normalizeLink(settings.SITE_URL + url if is_path else url)


def as_html(text: str) -> SafeString:
    markdown = _markdown()
    tokens = markdown.parse(text)
    _nest_headings(tokens)
    for token in tokens:
        if token.attrs.pop("style", None) == "text-align:right":
            token.attrSet("class", "figure")
    return SafeString(markdown.renderer.render(tokens, markdown.options, {}))


@cache
def _markdown() -> MarkdownIt:
    """Without blocks of code, which any indented paragraph of a pasted text would become."""
    markdown = _Markdown("commonmark", {"html": False, "breaks": True})
    return markdown.enable("table").disable(["image", "code", "fence"])


def _nest_headings(tokens: Sequence[Token]) -> None:
    """Whatever levels the author took, none is skipped: screen readers go by them."""
    above: list[str] = []
    for token in tokens:
        if token.type == "heading_open":
            above = [*(tag for tag in above if tag < token.tag), token.tag]
        if token.type in ("heading_open", "heading_close"):
            token.tag = f"h{min(_TOP_HEADING + len(above) - 1, _LOWEST_HEADING)}"
