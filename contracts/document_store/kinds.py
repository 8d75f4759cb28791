"""The kinds of document. An app registers its own in its `AppConfig.ready`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from contracts.document_store.models import Document
from contracts.document_store.pdf import render_pdf

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

Render = Callable[[Document], bytes]


@dataclass(frozen=True)
class Kind:
    name: "StrOrPromise"
    render: Render
    summary: Callable[[Document], str] | None


KINDS: dict[str, Kind] = {}


def register(
    code: str, *, name: "StrOrPromise", render: Render, summary: Callable[[Document], str] | None = None
) -> None:
    """`summary` gives a sentence for the e-mail that carries the PDF. Both run in the document's language."""
    KINDS[code] = Kind(name, render, summary)


def from_template(template: str, *, stylesheets: Sequence[str] = ()) -> Render:
    """Renders a document's `data`, with its `title` and `date`, through `template`."""

    def render(document: Document) -> bytes:
        context = {"title": document.title, "date": document.date, **document.data}
        return render_pdf(template, context, document.language, stylesheets=stylesheets)

    return render


def kind_name(code: str) -> str:
    return str(KINDS[code].name) if code in KINDS else code
