import pytest

from contracts.document_store import pdf
from contracts.tariffs.models import Supplier, Tariff
from exchange.product_sheets.rendering import tariff_sheet_pdf
from tests.factories import day


@pytest.mark.django_db
@pytest.mark.parametrize("is_sample", [True, False])
def test_only_a_sample_suppliers_sheet_says_that_it_is_not_theirs(monkeypatch, is_sample):
    monkeypatch.setattr(pdf, "html_to_pdf", lambda html, **options: html)
    Supplier.objects.update(is_sample=is_sample)
    html = tariff_sheet_pdf(Tariff.objects.get(code="avia-strom"), on=day("2026-01-01"), language="en")
    assert "As of" in html
    assert ("not affiliated" in html) == ("documents prevail" in html) == is_sample
