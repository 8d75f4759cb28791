import codecs
import tomllib
from datetime import date
from decimal import Decimal
from io import StringIO

import pytest
from django.contrib.auth.models import Group
from django.core.management import call_command
from django.forms import model_to_dict
from django.template.loader import render_to_string
from django.utils import translation
from hypothesis import given
from hypothesis import strategies as st

from common.framework.formats import translated
from contracts.agreements.models import Contract, PriceNotice
from contracts.tariffs.models import EnergyLabel, PriceVersion, Supplier, Tariff
from contracts.users.models import User
from exchange.imports.job import ImportRefusedError
from exchange.imports.tariff_file import syntax
from exchange.imports.tariff_file.export import export_catalogue, export_examples
from exchange.imports.tariff_file.sections import SECTIONS
from exchange.product_sheets import rendering
from tests.bare import MODELLED, RETAILER, forget_the_examples
from tests.exchange.imports.files import archive, contract, counts, dry_run, faults, load, table, warnings
from tests.factories import make_contract

pytestmark = pytest.mark.django_db

LATER = '[[tariffs.almstrom.versions]]\nvalid_from = 2026-07-01\nrule = "fixed"\nenergy_price = 20\n'


def edited(old, new):
    assert RETAILER.count(old) == 1
    return RETAILER.replace(old, new).encode()


def prices():
    return list(PriceVersion.objects.filter(tariff__code="almstrom").values_list("energy_price", flat=True))


def test_a_file_is_stored_once_however_it_was_saved(client):
    assert counts(dry_run(RETAILER.encode())) == (4, 0, 0)
    assert prices() == []
    outcome = load(RETAILER.encode())
    assert (outcome.kind, counts(outcome), warnings(outcome)) == ("tariffs", (4, 0, 0), "")
    windows = RETAILER.replace("\n", "\r\n")
    for saved in (codecs.BOM_UTF8 + windows.encode(), windows.encode("utf-16"), windows.encode("cp1252")):
        assert counts(load(saved)) == (0, 0, 4)
    supplier = Tariff.objects.public().get(code="almstrom").supplier
    assert (supplier.street, supplier.iban, supplier.is_sample) == (
        "Mühlgraben 3",
        "AT611904300234573201",
        False,
    )
    page = client.get("/tariffs/almstrom/").text
    assert "Almstrom Grün" in page
    assert "18,00" in page


def test_an_archives_tariffs_come_before_its_contracts():
    load(archive({"a.csv": table(contract(tariff="almstrom")), "z.txt": RETAILER}))
    assert Contract.objects.get().supplier.code == "almlicht"


def test_every_fault_is_named_and_nothing_is_stored():
    content = """
        [tarifs.a]
        [suppliers.b]
        name = "B"
        street = "Weg 1"
        invoice_prefix = "AV"
        iban = "AT00 1234"
        [tariffs.c]
        name = "C\\nBcc: x"
        supplier = "b"
        free_day = 3
        sharing = "yes"
        areas = ["linz", "bayern"]
        max_annual_kwh = 30.000
        binding_months = 36
        versions = [
            { valid_from = 2026-01-01, rule = "index_mean", series = "epex_at", fee = 1.23456, cap = 9 },
            { valid_from = "1.2.2026", rule = "spot", minutes = 15 },
        ]
        [tariffs.avia-strom]
        versions = [
            { valid_from = 2027-01-01, rule = "fixed", energy_price = 9, direct_debit_reduction = 1 },
            { valid_from = 2027-01-01, rule = "fixed", energy_price = nan },
        ]
        [tariffs.avia-pv]
        setup_fee = 5
        """
    expected = {
        "Table tarifs:": "Did you mean “tariffs”?",
        "suppliers.b, key “postcode”": "needs a value",
        "suppliers.b, key “city”": "needs a value",
        "suppliers.b, key “invoice_prefix”": "Another entry",
        "suppliers.b, key “iban”": "not a valid IBAN",
        "tariffs.c, key “name”": "line break",
        "tariffs.c, key “free_day”": "Did you mean “free_days”?",
        "tariffs.c, key “sharing”": "true or false",
        "tariffs.c, key “areas”": "“bayern” is neither stored",
        "tariffs.c, key “max_annual_kwh”": "whole number",
        "tariffs.c, key “binding_months”": "12 months at most",
        "tariffs.c.versions no. 1, key “factor”": "needs a value",
        "tariffs.c.versions no. 1, key “fee”": "4 after it",
        "tariffs.c.versions no. 1, key “cap”": "cannot use this figure",
        "tariffs.c.versions no. 2, key “valid_from”": "2026-01-31",
        "tariffs.c.versions no. 2, key “rule”": "cannot be billed yet",
        "tariffs.c.versions no. 2, key “minutes”": "cannot be billed yet",
        "avia-strom.versions no. 1, key “base_price, direct_debit": "more than the base price",
        "avia-strom.versions no. 2, key “valid_from”": "no. 1 gives the same entry",
        "avia-strom.versions no. 2, key “energy_price”": "Give a number",
        "tariffs.avia-pv, key “setup_fee”": "cannot use this figure",
    }
    with pytest.raises(ImportRefusedError) as refusal:
        load((RETAILER + content).encode())
    found = [str(fault) for fault in refusal.value.faults]
    assert [
        place for place, cause in expected.items() if not any(place in f and cause in f for f in found)
    ] == []
    assert len(found) == len(expected)
    assert not Supplier.objects.filter(code="almlicht").exists()
    with translation.override("de"):
        german = " ".join(map(translated, refusal.value.faults))
    assert "höchstens 12 Monate" in german
    assert "valid IBAN" not in german


def test_a_slip_of_the_pen_is_shown_with_its_line():
    (fault,) = faults(edited("18.00", "18,00"))
    assert fault.startswith("Line 20 [[tariffs.almstrom.versions]]: “energy_price = 18,00” is not valid TOML")
    assert faults(b"[tariffs]") == ["The file has no entries."]


def test_a_version_can_be_mended_until_it_is_in_use_or_announced():
    load(edited("18.00", "81.00"))
    assert counts(load(RETAILER.encode())) == (0, 1, 3)
    signed = make_contract("almstrom")
    (fault,) = faults(edited("18.00", "19.00"))
    assert "versions no. 1, key “energy_price”: This price version is in use" in fault
    assert "“base_price”: This price version is in use" in faults(edited("base_price = 4.80", ""))[0]
    assert "have been signed" in faults(b'[tariffs.almstrom]\nsupplier = "avia"')[0]

    assert "only once you announce it" in warnings(load(LATER.encode()))
    assert counts(load(LATER.replace("= 20\n", "= 21\n").encode())) == (0, 1, 1)
    later = PriceVersion.objects.get(tariff__code="almstrom", valid_from="2026-07-01")
    PriceNotice.objects.create(contract=signed, version=later, sent="2026-03-01", effective="2026-07-01")
    assert "in use or announced" in faults(LATER.encode(), restore=True)[0]
    assert prices() == [18, 21]

    indexed = LATER.replace("2026", "2027")
    assert "without a notice" in warnings(load(f"{indexed}agreed_indexation = true".encode()))
    assert counts(load(indexed.encode())) == (0, 0, 2)
    assert PriceVersion.objects.get(agreed_indexation=True).valid_from == date(2027, 7, 1)


def test_an_old_file_undoes_no_correction_unless_asked():
    load((RETAILER + LATER).encode())
    PriceVersion.objects.get(tariff__code="almstrom", valid_from="2026-07-01").delete()
    assert "tariffs.almstrom changes: name." in warnings(load(b'[tariffs.almstrom]\nname = "Almstrom"'))
    again = load((RETAILER + LATER).encode())
    assert (counts(again), warnings(again).count("The correction stands")) == ((0, 0, 5), 2)
    assert (Tariff.objects.get(code="almstrom").name, prices()) == ("Almstrom", [18])
    assert counts(load((RETAILER + LATER).encode(), restore=True)) == (1, 1, 3)
    assert counts(load(edited("Wasserkraft", "Wind"))) == (0, 1, 3)
    assert [share.name for share in EnergyLabel.objects.get(supplier__code="almlicht").shares.all()] == [
        "Wind"
    ]


def test_tariffs_may_name_each_other_in_any_order():
    pair = '[tariffs.{0}]\nname = "{0}"\nsupplier = "evn"\nis_public = false\n{1} = "{2}"\n'
    content = (pair.format("a", "successor", "b") + pair.format("b", "fallback", "a")).encode()
    assert "The tariff a has no price version." in warnings(load(content))
    assert Tariff.objects.get(code="a", is_public=False).successor.fallback.code == "a"
    assert counts(load(content)) == (0, 0, 2)
    assert "its own successor" in faults(pair.format("c", "successor", "c").encode())[0]


def test_the_right_to_import_is_no_right_to_change_a_bank_account():
    clerk = User.objects.create_user("books@example.org", is_staff=True)
    clerk.groups.set(Group.objects.filter(name="Accounting"))
    (fault,) = faults(b'[suppliers.avia]\niban = "AT611904300234573201"', by=clerk)
    assert fault == "Table suppliers.avia: Your role may not add or change such an entry."


def catalogue():
    """Every field of every row, with names in place of ids."""

    def described(row, shape):
        cells = {name: value for name, value in model_to_dict(row).items() if name != "id"}
        cells |= {f.name: getattr(row, f.name) for f in row._meta.fields if f.is_relation}
        cells = {name: sorted(map(str, v)) if isinstance(v, list) else str(v) for name, v in cells.items()}
        return cells | {n: [described(r, s) for r in getattr(row, n).all()] for n, s in shape.lists.items()}

    return {
        name: [described(row, s) for row in s.model.objects.order_by("pk")] for name, s in SECTIONS.items()
    }


def test_an_export_gives_a_bare_installation_the_same_catalogue():
    before, printed = catalogue(), StringIO()
    call_command("export_tariffs", stdout=printed)
    forget_the_examples()
    load(printed.getvalue().encode())
    assert catalogue() == before
    assert export_catalogue() == printed.getvalue()
    assert counts(load(export_examples().encode()))[:2] == (0, 0)


def test_the_examples_can_be_imported_though_their_suppliers_cannot_invoice():
    codes = set(Tariff.objects.values_list("code", flat=True))
    forget_the_examples()
    assert "lacks its address" in warnings(load(export_examples().encode()))
    assert set(Tariff.objects.values_list("code", flat=True)) == codes
    assert not Tariff.objects.public().exists()


texts = st.text("aä .\"'\\#=[]\n\r\t\x00\x7f\u2028😀")
values = st.one_of(
    texts,
    st.booleans(),
    st.integers(-(10**9), 10**9),
    st.decimals(-(10**6), 10**6, places=4),
    st.dates(date(1990, 1, 1)),
    st.lists(texts, max_size=2),
)


@given(name=texts, value=values)
def test_what_is_written_is_read_back(name, value):
    content = {"tariffs": {name: {"key": value, "versions": [{"key": value}]}}}
    assert tomllib.loads(syntax.write(content), parse_float=Decimal) == content


BY_RULE = {
    "fixed": "energy_price = 10",
    "index_mean": 'series = "epex_at"\nfactor = 1\nfee = 2',
    "futures_mean": 'series = "cegh_month_ahead"\nfactor = 1\nfee = 2\nquote_days = "1, 15"',
    "index_chain": 'series = "oespi"\nenergy_price = 10',
    "yearly_indexation": 'series = "oespi"\nenergy_price = 10',
    "quarterly_market": 'series = "market_price"',
    "agreed": "",
}


def test_the_barest_tariff_on_each_rule_has_a_page_and_a_sheet(client, monkeypatch):
    assert set(BY_RULE) == set(PriceVersion.Rule.values)
    monkeypatch.setattr(
        rendering, "render_pdf", lambda template, context, *_, **__: render_to_string(template, context)
    )
    forget_the_examples()
    content = RETAILER
    for n, (rule, figures) in enumerate(BY_RULE.items()):
        kind = {"futures_mean": 'commodity = "gas"'}.get(rule, 'direction = "feed_in"' if n > 4 else "")
        content += f'[tariffs.{rule}]\nname = "Alm {n}"\nsupplier = "almlicht"\n{kind}\n'
        content += (
            f'[[tariffs.{rule}.versions]]\nvalid_from = {2026 + n % 2}-02-01\nrule = "{rule}"\n{figures}\n'
        )
    load(content.encode())
    for tariff in Tariff.objects.all():
        sheet = rendering.tariff_sheet_pdf(tariff, on=date(2026, 12, 16), language="de")
        for shown in (sheet, client.get(f"/tariffs/{tariff.code}/").text, client.get("/").text):
            assert tariff.name in shown
            assert not MODELLED.search(shown)
            assert "None" not in shown
