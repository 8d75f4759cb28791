"""What every list and history has: sums, an export, a forgiving search, formatted values."""

import io
import re
from datetime import date
from decimal import Decimal

import pytest
from django.contrib import admin
from python_calamine import CalamineWorkbook

from billing.invoicing.models import Invoice
from common.framework import spelling
from contracts.agreements.models import Customer
from contracts.tariffs.models import Rate
from tests.factories import bill, make_contract, year_of_supply
from tests.web.office.conftest import words

pytestmark = pytest.mark.django_db


def downloaded(client, url, **query):
    return b"".join(client.get(url, query).streaming_content)


def test_sums_and_export_take_all_filtered_rows_and_not_the_page(clerk, monkeypatch):
    for name, kwh in [("=1+1 Muster", 1200), ("<b>Muster</b> & Co", 2300), ("Probe", 5000)]:
        year_of_supply(kwh=kwh, name=name)
    bill("2026-01-10")
    monkeypatch.setattr(admin.site.get_model_admin(Invoice), "list_per_page", 1)
    reader, invoices = clerk("Read-only"), Invoice.objects.filter(kwh__lt=5000).order_by("kwh")
    gross = [invoice.gross for invoice in invoices]
    assert f"Sum of all 2 3,500 {sum(gross):,} €" in reader.read("/admin/billing/invoice/", q="Muster")

    book = CalamineWorkbook.from_filelike(
        io.BytesIO(downloaded(reader, "/admin/billing/invoice/list.xlsx", q="Muster"))
    )
    headings, *rows = book.get_sheet_by_index(0).to_python()
    rows = sorted((dict(zip(headings, row, strict=True)) for row in rows), key=lambda row: row["Gross"])
    assert [(row["Customer"], row["Energy, kWh"], Decimal(str(row["Gross"]))) for row in rows] == [
        ("=1+1 Muster", 1200, gross[0]),
        ("<b>Muster</b> & Co", 2300, gross[1]),
    ]
    assert date(2026, 1, 10) in rows[0].values()
    reader.defaults["HTTP_ACCEPT_LANGUAGE"] = "de"
    text = downloaded(reader, "/admin/billing/invoice/list.csv", q="1+1").decode()
    assert ";'=1+1 Muster;" in text
    assert f";1200;{gross[0]};".replace(".", ",") in text


def test_an_export_holds_only_what_its_user_may_see(clerk):
    make_contract("hoffelner-classic-floater", name="Eigen")
    make_contract("avia-strom", name="Fremd")
    partner = clerk("Sales partner")
    assert re.findall(b"Eigen|Fremd", downloaded(partner, "/admin/contracts/customer/list.csv")) == [b"Eigen"]
    assert partner.get("/admin/billing/invoice/list.csv").status_code == 403
    assert partner.get("/admin/contracts/customer/list.csv", {"nonsense": 1}).status_code == 302


def test_a_typo_is_forgiven_only_where_nothing_is_spelt_so(clerk):
    people = {"Anna Muster": "Weißgasse 1", "Ömer Mueller": "Hauptstraße 7", "Eva Mustermann": "Bäckerweg 2"}
    for number, (name, street) in enumerate(people.items()):
        Customer.objects.create(number=f"K{number}", name=name, street=street, postcode="4020", city="Linz")

    def similar(text):
        found = spelling.similar_words(spelling.words_of(text), "name", "street", "postcode")
        return list(Customer.objects.filter(found).values_list("name", flat=True)) if found else []

    for text in ("Mustr", "Msuter", "Musster", "Nuster", "anna mustre 4020", "Weisgase", "weissgasse"):
        assert similar(text) == ["Anna Muster"], text
    for text in ("Müler", "muller", "oemer", "Omer", "Hauptstrase 7", "Huaptstrasse"):
        assert similar(text) == ["Ömer Mueller"], text
    for text in ("Mstr", "Mustr 4021", "Ana", "(.*)", "Must\\er"):
        assert similar(text) == [], text

    service = clerk("Customer service")
    for page in ("/admin/search/", "/admin/contracts/customer/"):
        assert re.search("are similar.* Anna Muster", service.read(page, q="Mustr"))
        assert "similar" not in service.read(page, q="Muster")
        assert "Ömer Mueller" in service.read(page, q="Müller")
        assert "Eva Mustermann" in service.read(page, q="baeckerweg")


def test_a_history_shows_formatted_values_and_each_version_opens(clerk):
    rate = Rate.objects.filter(last_day=date(2026, 12, 31)).first()
    for rate.value, rate.last_day in [(Decimal("5.5700"), None), (Decimal("1234.5"), date(2026, 11, 30))]:
        rate.save()
    reader = clerk("Read-only")
    reader.defaults["HTTP_ACCEPT_LANGUAGE"] = "de"
    page = reader.get(f"/admin/tariffs/rate/{rate.pk}/history/")
    assert "– → 30.11.2026" in words(page)
    assert "5,57 → 1.234,5" in words(page)
    before = re.findall(r'href="([^"]*/history/\d+/)"', page.text)[1]
    assert "Wert 5,57" in reader.read(before)
    assert reader.get(f"/admin/tariffs/rate/{rate.pk}/history/x/").status_code == 404


@pytest.mark.parametrize(
    ("role", "first"),
    [("Accounting", "Money"), ("Billing", "Billing"), ("Customer service", "Customers, mail and imports")],
)
def test_the_start_page_leads_with_the_roles_own_work(clerk, role, first):
    assert clerk(role).get("/admin/").context["worklist"][0]["name"] == first
