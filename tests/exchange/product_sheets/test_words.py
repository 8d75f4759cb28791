"""What the sheets say beside their figures."""

from decimal import Decimal

import pytest
from django.utils import translation

from contracts.document_store import pdf
from contracts.retailer.legal_texts import publish
from contracts.tariffs.models import CatalogueEntry, Series, Supplier, Tariff
from exchange.product_sheets.catalogue import load_sheets
from exchange.product_sheets.models import Passage
from exchange.product_sheets.prices import price_facts
from exchange.product_sheets.queries import customers_sheet_for, public_sheet_for
from exchange.product_sheets.rendering import tariff_sheet_pdf
from exchange.product_sheets.table import price_rows
from tests.calculator import plain
from tests.factories import day

pytestmark = pytest.mark.django_db

# Facts from the suppliers' own sheets.
FACTS = {
    "hoffelner-natur-floater": [
        *("aviamat-karte", "WashCARD", "7 Werktagen", "Zwischenabrechnung", "Gasvertrag", "anteilig"),
        *("Downloads", "hoffelner@avia-energy.at", "Day-Ahead", "Heizölrabatt oder Pelletsrabatt"),
    ],
    "avia-strom": ["gemeinsamen Rechnung", "Day-Ahead", "avia.at/stromfloater", "oeko-energie/marktpreis"],
    "avia-erdgas-floater": ["Monthly Futures", "Settlement", "cegh.at", "2.000 kWh", "30. des Vormonats"],
    "evn-optima-float-cap": [
        *("oespi_monatswerte", "oespi_gruppe_monatswerte", "statistik.at", "Natur-Aufschlag", "schriftlich"),
        *("vier Nachkommastellen", "0,12 ct/kWh", "E-Control überprüft", "evn.at/herkunft"),
    ],
    "energieag-fairteiler": [
        *("gleichem Rang", "keinen Vertrag miteinander", "Preisspanne", "gemeinsamen Rechnung"),
        *("OÖ Ökostrom", "E-Control überprüft"),
    ],
}


@pytest.fixture
def sheet(monkeypatch):
    monkeypatch.setattr(pdf, "html_to_pdf", lambda html, **options: html)
    return lambda code: plain(
        tariff_sheet_pdf(Tariff.objects.get(code=code), on=day("2026-03-01"), language="de")
    )


def test_each_sheet_has_what_its_original_says(sheet):
    texts = {code: sheet(code) for code in FACTS}
    assert [fact for code, facts in FACTS.items() for fact in facts if fact not in texts[code]] == []
    assert "Gratistage" not in texts["evn-optima-float-cap"]
    assert "Ganz Österreich" not in texts["energieag-fairteiler"]
    assert texts["hoffelner-natur-floater"].count("Anteile noch nicht angegeben") == 1


def test_a_retailers_own_tariff_needs_no_words_of_its_own(sheet):
    supplier = Supplier.objects.create(code="licht", name="Musterlicht GmbH", invoice_prefix="ML")
    tariff = Tariff.objects.create(code="licht", name="Licht Flex", supplier=supplier)
    formula = {"rule": "index_mean", "series": Series.objects.get(code="epex_at"), "factor": 1, "fee": -1}
    tariff.versions.create(valid_from=day("2026-01-01"), base_price=3, **formula)
    publish("terms", text="Bedingungen")
    text = sheet("licht")
    for part in ("Day-Ahead", "− 1,00 ct", "Preisrisiko", "2 Wochen", "Nicht enthalten", "/licht/"):
        assert part in text
    for part in ("Zählwerk", "nicht verbunden", "Abwicklungsgebühr", "Gratistage", "Nachlässe", "AVIA"):
        assert part not in text


def test_sheets_of_an_earlier_release_get_the_new_words_and_keep_those_of_staff(sheet):
    def as_loaded_before(which, **fields):
        for rows in (Passage.objects, Passage.history):
            rows.filter(**which).update(**fields)

    CatalogueEntry.objects.filter(key__startswith="words/").delete()
    Passage.objects.filter(kind="label").delete()
    Passage.history.filter(kind="label").delete()
    Series.objects.update(source="", source_en="")
    Series.history.filter(history_type="~").delete()
    as_loaded_before({"title_de": "Preisinformation"}, text_de="Alter Text.")
    edited = Passage.objects.get(sheet__code="avia-strom", title_de="Preisinformation")
    edited.text_de = "Unser Text."
    edited.save()
    Passage.objects.get(title_de="Form der Kündigung").delete()
    load_sheets()
    count = Passage.objects.count()
    load_sheets()
    assert Passage.objects.count() == count
    assert "30. des Vormonats" in sheet("avia-erdgas-floater")
    assert "Unser Text." in sheet("avia-strom")
    evn = sheet("evn-optima-float-cap")
    assert ("evn.at/herkunft" in evn, "statistik.at" in evn, "schriftlich" in evn) == (True, True, False)


def test_visitors_see_only_public_tariffs_and_customers_also_their_own():
    Tariff.objects.exclude(code="avia-strom").update(is_public=False)
    public, hidden = (Tariff.objects.get(code=code) for code in ("avia-strom", "avia-naturstrom"))
    assert public_sheet_for(public).tariffs == [public]
    assert public_sheet_for(hidden) is None
    assert customers_sheet_for(hidden).tariffs == [hidden, public]


@pytest.mark.parametrize(
    ("code", "quoted_gross", "nets_shown"),
    [
        ("avia-strom", True, False),
        ("energieag-fairteiler", True, True),
        ("energieag-fairteiler", False, True),
    ],
)
def test_the_base_price_adds_up_in_each_column_that_shows_it(code, quoted_gross, nets_shown):
    tariff = Tariff.objects.get(code=code)
    tariff.versions.update(quoted_gross=quoted_gross, direct_debit_reduction=1 if not nets_shown else "0.50")
    with translation.override("en"):
        rows = price_rows([price_facts(tariff, on=day("2026-03-01"))])
    *parts, rest = (row.cells[0] for row in rows if row.name.startswith(("Base price", "Less with")))
    assert all(cell.net for cell in parts) == nets_shown
    for side in ("gross", "net") if nets_shown else ("gross",):
        assert sum(Decimal(getattr(cell, side).replace("−", "-")) for cell in parts) == Decimal(
            getattr(rest, side)
        )
