from typing import Any

from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.utils.translation import get_language
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from contracts.document_store.legal_pdf import legal_filename, legal_pdf
from contracts.document_store.store import pdf_response
from contracts.retailer.brands import current_brand
from contracts.retailer.colours import Palette
from contracts.retailer.legal_texts import LegalTexts, page_path
from contracts.retailer.markup import as_html
from contracts.retailer.models import LegalText, Logo
from contracts.tariffs.models import Supplier
from web.portal.templatetags.site import icon_url

# These files' addresses change with their content.
_cached_for_good = cache_control(public=True, max_age=365 * 24 * 3600, immutable=True)


@require_safe
def current_text(request: HttpRequest, kind: str, supplier_code: str = "") -> HttpResponse:
    if kind not in LegalText.Kind.values:
        raise Http404
    # A printed address outlives a supplier's code, so an unknown one leads to the general text.
    supplier = Supplier.objects.filter(code=supplier_code).first() if supplier_code else None
    texts = LegalTexts()
    of_suppliers = [] if supplier else texts.of_suppliers(kind)
    text = texts.of(kind, supplier)
    if not text and len(of_suppliers) == 1:
        text = of_suppliers.pop()
    return _page(
        request, kind, text, supplier or (text.supplier if text else None), of_suppliers=of_suppliers
    )


@require_safe
def version(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    text = _version(kind, pk)
    return _page(request, kind, text, text.supplier, is_outdated=LegalTexts().of(kind, text.supplier) != text)


@require_safe
def pdf(request: HttpRequest, kind: str, pk: int) -> FileResponse:
    text = _version(kind, pk)
    return pdf_response(legal_pdf(text, get_language() or "de"), legal_filename(text))


@require_safe
@_cached_for_good
def stylesheet(request: HttpRequest, main: str, accent: str) -> HttpResponse:
    css = render_to_string("web/retailer/look.css", {"palette": Palette(f"#{main}", f"#{accent}")})
    return HttpResponse(css, content_type="text/css")


@require_safe
def favicon(request: HttpRequest) -> HttpResponse:
    """Browsers ask for it where no page names an icon, as beside a PDF."""
    return redirect(icon_url(current_brand()))


@require_safe
@_cached_for_good
def icon(request: HttpRequest, main: str, letter: str) -> HttpResponse:
    svg = render_to_string("web/retailer/icon.svg", {"colour": f"#{main}", "letter": letter})
    return HttpResponse(svg, content_type="image/svg+xml")


@require_safe
@_cached_for_good
def logo(request: HttpRequest, sha256: str) -> HttpResponse:
    return HttpResponse(bytes(get_object_or_404(Logo, pk=sha256).png), content_type="image/png")


def _version(kind: str, pk: int) -> LegalText:
    return get_object_or_404(LegalText.objects.exclude(text="").select_related("supplier"), kind=kind, pk=pk)


def _page(
    request: HttpRequest, kind: str, text: LegalText | None, supplier: Supplier | None, **more: Any
) -> HttpResponse:
    code = supplier.code if supplier else ""
    context = {
        "title": LegalText.Kind(kind).label,
        "current_path": page_path(kind, code),
        "related": [
            (other.label, page_path(other, code))
            for other in LegalText.PER_SUPPLIER
            if kind in LegalText.PER_SUPPLIER and other != kind
        ],
        **more,
    }
    if text:
        versions = LegalText.objects.filter(kind=kind, supplier=text.supplier).exclude(text="")
        context |= {
            "text": text,
            "html": as_html(text.wording),
            "is_german": text.wording == text.text,
            "other_versions": versions.exclude(pk=text.pk).defer("text", "text_en").order_by("-number"),
        }
    return render(request, "web/retailer/legal_text.html", context)
