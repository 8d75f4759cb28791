import io
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction
from django.urls import reverse

from bonuses.models import BenefitTier
from contracts.tariffs.models import Series, Supplier, Tariff
from contracts.users.models import User
from exchange.product_sheets.catalogue import load_sheets
from exchange.product_sheets.models import Passage, ProductSheet
from exchange.product_sheets.queries import all_sheets
from exchange.product_sheets.rendering import tariff_sheet_pdf
from tests.bonuses.helpers import pdf_text
from tests.factories import add_series, day

pytestmark = pytest.mark.django_db

# From the suppliers' own sheets.
FIGURES = {
    "hoffelner-strom-floater": [
        *("2,82 2,35", "2,34 1,95", "6,20 5,17", "4,20 3,50", "× 1,07", "1,37 %", "2,74 %", "70,00 €"),
        *(
            "2.500 l",
            "3 Pkw",
            "5.550 l",
            "11.110 kg",
            "Kärnten, Oberösterreich und Steiermark",
            "Preisrisiko",
        ),
    ],
    "avia-strom": [
        "8,19",
        "7,89",
        "6,84 5,70",
        "6,59 5,49",
        "3,59 2,99",
        "16,44 %",
        "12 Monate",
        "1.000 kWh",
    ],
    "avia-erdgas-floater": [
        "1,62 1,35",
        "6,20 5,17",
        "43 Gratistage",
        "1., 8., 15. und 22.",
        "1.000 l",
        "201 g/kWh",
    ],
    "evn-optima-float-cap": [
        *("14,8258 12,3548", "3,00 2,50", "144,00 120,00", "17,2242", "3,21 €", "36 A", "Netz NÖ"),
        *("Bonuspunkte", "Stromunfällen", "82,65 %", "98,54 %", "2 Wochen", "8 Wochen"),
    ],
    "energieag-e-fairteiler": [
        *("14,90 12,4167", "19,90 16,58", "6,12 5,10", "0,50 −0,42", "8,22 %", "5 % Rabatt", "31.12.2026"),
        *("1,20 bis 33,00", "77,45 %", "46,27 %"),
    ],
}


def sheet_text(code, **options):
    tariff = Tariff.objects.get(code=code)
    return pdf_text(tariff_sheet_pdf(tariff, on=day("2025-10-15"), language="en", **options))


def new_tariff(version=None, **fields):
    defaults = {"code": "muster", "name": "Muster <b>& Co", "supplier": Supplier.objects.get(code="evn")}
    tariff = Tariff.objects.create(**defaults | fields)
    if version:
        tariff.versions.create(valid_from=day("2025-01-01"), **version)
    return tariff


@pytest.fixture(scope="module")
def written(django_db_setup, django_db_blocker, tmp_path_factory):
    """What the command writes straight after `init`."""
    folder = tmp_path_factory.mktemp("sheets") / "new"
    with django_db_blocker.unblock():
        call_command("product_sheets", "--output", str(folder), stdout=io.StringIO())
    return {path.stem: pdf_text(path.read_bytes()) for path in folder.iterdir()}


def test_there_is_one_pdf_for_each_original(written):
    assert set(written) == set(FIGURES)


@pytest.mark.parametrize("code", FIGURES)
def test_a_sheet_has_its_originals_figures(written, code):
    expected = [*FIGURES[code], "100.000 kWh", "Nicht enthalten", "kennzeichnung", "nicht verbunden"]
    assert [figure for figure in expected if figure not in written[code]] == []


@pytest.mark.parametrize(
    ("code", "example"),
    [
        ("hoffelner-strom-floater", "10,00 ct × 1,07 + 2,35 = 13,0500"),
        ("avia-strom", "10,00 ct × 1,07 + 1,40 = 12,1000"),
        ("avia-erdgas-floater", "+ 1,35 ="),
        ("evn-optima-float-cap", "12,3548 ct × 103,00 ÷ 100,00 = 12,7254"),
        ("evn-optima-float-cap", "(17,2242 ct − 0,40) × 103,00 ÷ 100,00 + 0,40 = 17,7289"),
        ("evn-optima-float-cap", "3,21 € × 103,00 ÷ 100,00 = 3,31"),
    ],
)
def test_without_market_data_the_example_says_that_it_is_assumed(written, code, example):
    for expected in (example, "mit angenommenen Indexwerten", "noch keine früheren Preise"):
        assert expected in written[code]


def test_a_fixed_price_has_no_risk_notice_and_missing_shares_are_not_made_up(written):
    assert "Preisrisiko" not in written["energieag-e-fairteiler"]
    assert "Anteile noch nicht angegeben" in written["hoffelner-strom-floater"]


def test_loaded_prices_give_example_and_chart_and_invented_ones_say_so():
    add_series("epex_at", {"2025-07": 90, "2025-08": 80, "2025-09": 120})
    text = sheet_text("hoffelner-classic-floater")
    for expected in ("12.00 ct × 1.07 + 1.95 = 14.7900", "17.7480", "July 2025 to September 2025", "Aug 25"):
        assert expected in text
    assert "assumed" not in text
    assert "invented" not in text
    Series.objects.filter(code="epex_at").update(invented=True)
    text = sheet_text("hoffelner-classic-floater")
    for expected in ("from invented values", "with invented index values", "these are not real prices"):
        assert expected in text


def test_a_changed_price_shows_in_a_preview_that_is_rolled_back():
    with transaction.atomic():
        Tariff.objects.get(code="avia-strom").versions.update(energy_price=Decimal("24.00"))
        preview = sheet_text("avia-strom", draft=True)
        transaction.set_rollback(True)
    for expected in ("24.00 20.00", "20.05 16.71", "Draft"):
        assert expected in preview
    assert "7.89" not in preview
    assert "7.89" in sheet_text("avia-strom")


def test_staffs_changes_to_bonuses_and_words_show_and_survive_init():
    BenefitTier.objects.filter(benefit__code="avia-card-fuel", commodity="gas").update(cap=1234)
    Passage.objects.filter(title_en="Price information").update(text_en="Ask <i>us</i>.")
    load_sheets()
    text = sheet_text("avia-erdgas-floater")
    assert "1,234 l" in text
    assert "Ask <i>us</i>." in text


@pytest.mark.parametrize(
    ("version", "fields", "expected"),
    [
        (None, {}, "has no prices yet"),
        ({"rule": "fixed", "energy_price": 18, "base_price": 6}, {"free_days": 73}, "14.40 12.00"),
        ({"rule": "index_mean", "factor": 1, "fee": -1, "lag": 3}, {}, "10.00 ct − 1.00 = 9.0000"),
        ({"rule": "futures_mean", "factor": 2, "fee": 0, "quote_days": "2"}, {}, "3.50 ct × 2 = 7.0000"),
        ({"rule": "index_chain", "energy_price": 12, "cap": 10}, {}, "10.3000 ct, capped = 10.0000"),
        ({"rule": "yearly_indexation", "energy_price": 12}, {}, "10.0000 ct × 103.00 ÷ 100.00 = 10.3000"),
        ({"rule": "fixed", "energy_price": 6}, {"direction": "feed_in"}, "earns 5.00 ct net"),
        ({"rule": "quarterly_market"}, {"direction": "feed_in"}, "the quarter’s ÖSPI"),
    ],
)
def test_a_tariff_that_staff_add_gets_its_own_sheet(version, fields, expected):
    new_tariff(version and version | {"series": Series.objects.get(code="oespi")}, **fields)
    text = sheet_text("muster")
    assert expected in text
    assert "Muster <b>& Co" in text


def test_no_two_sheets_share_a_file_name():
    new_tariff(code="hoffelner-strom-floater")
    assert len({sheet.filename for sheet in all_sheets()}) == 6


def test_a_folder_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(CommandError, match="cannot be written"):
        call_command("product_sheets", "--output", str(tmp_path / "file"))


def test_staff_edit_a_sheet_and_see_its_pdf(client):
    client.force_login(User.objects.create_superuser("clerk@example.org"))
    sheet = ProductSheet.objects.get(code="energieag-e-fairteiler")
    for page, args in (
        ("productsheet_changelist", []),
        ("productsheet_change", [sheet.pk]),
        ("tariffdescription_add", []),
    ):
        assert client.get(reverse(f"admin:sheets_{page}", args=args)).status_code == 200
    pdf = client.post(
        reverse("admin:sheets_productsheet_sheet", args=[sheet.pk]), {"on": "2025-10-15", "language": "en"}
    )
    assert "14.90 12.4167" in pdf_text(pdf.getvalue())
    mixed = Tariff.objects.filter(code__in=["avia-strom", "avia-erdgas-floater"]).values_list("pk", flat=True)
    form = {"code": "mixed", "title_de": "Gemischt", "tariffs": list(mixed)}
    refused = client.post(reverse("admin:sheets_productsheet_add"), form)
    assert list(refused.context["adminform"].form.errors) == ["tariffs"]
