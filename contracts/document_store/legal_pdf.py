"""A legal text as a PDF, for a customer to keep."""

import re

from django.core.cache import cache
from django.utils import translation
from django.utils.safestring import SafeString, mark_safe

from contracts.document_store.letters import ISSUER
from contracts.document_store.models import pdf_filename
from contracts.document_store.pdf import render_pdf
from contracts.retailer.brands import Brands
from contracts.retailer.markup import as_html
from contracts.retailer.models import LegalText

_KEPT_SECONDS = 24 * 3600
_START = re.compile(r'<ol start="(\d+)"')


def legal_pdf(text: LegalText, language: str) -> bytes:
    """In today's look, and in German if the text has no English. Anyone may ask, so it is cached."""
    language = language if text.text_en else "de"
    brand = Brands().of(text.supplier.code if text.supplier else "")
    key = f"legal-text:{text.pk}:{text.published_at.timestamp()}:{language}:{brand.pk}"
    if kept := cache.get(key):
        return bytes(kept)
    if text.supplier:
        issuer = {name: getattr(text.supplier, name) for name in ISSUER}
    else:
        issuer = {"name": brand.name, "phone": brand.phone, "email": brand.email}
    with translation.override(language):
        context = {
            "title": text.title,
            "text": text,
            "html": _keep_numbers(as_html(text.wording)),
            "issuer": issuer | {"brand": brand.pk},
        }
    pdf = render_pdf("contracts/document_store/legal_text.html", context, language)
    cache.set(key, pdf, _KEPT_SECONDS)
    return pdf


def legal_filename(text: LegalText) -> str:
    """In the active language."""
    return pdf_filename(f"{text.title} {text.number}", fallback=text.kind)


def _keep_numbers(html: SafeString) -> SafeString:
    """WeasyPrint would count every list from 1, and a clause is cited by its number."""
    return mark_safe(_START.sub(lambda ol: f'<ol style="counter-reset: list-item {int(ol[1]) - 1}"', html))
