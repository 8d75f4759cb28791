from datetime import date
from decimal import Decimal
from io import BytesIO

import pytest
import xlsxwriter

from billing.invoicing import ledger
from billing.invoicing.models import Invoice
from contracts.agreements.models import Contract, Customer, Mandate
from contracts.metering.models import MeteringPoint
from contracts.users.models import User
from exchange.imports.importer import Importer
from tests.exchange.imports.files import (
    contract,
    counts,
    dry_run,
    faults,
    load,
    point,
    readings,
    table,
    warnings,
)
from tests.factories import bill, fictional_iban

pytestmark = pytest.mark.django_db


@pytest.fixture(params=[1, 2000], ids=["row by row", "one batch"])
def _any_batch_size(request, monkeypatch):
    monkeypatch.setattr(Importer.in_batches, "__defaults__", (request.param,))


def test_the_needed_columns_are_enough():
    clerk = User.objects.create_user("clerk@example.org")
    assert counts(load(table(contract()), by=clerk)) == (1, 0, 0)
    stored = Contract.objects.get()
    site = stored.metering_point
    assert (site.grid_area.code, site.profile, stored.supplier.code) == ("linz", "H0", "avia")
    assert (stored.signed, stored.changes.get().billing) == (date(2025, 1, 1), "annual")
    for row in (stored, site, stored.customer, stored.changes.get()):
        version = row.history.get()
        assert (version.history_user, version.history_type) == (clerk, "+")


@pytest.mark.parametrize("written", ["4020.0", "4.020", "4 020", "A-4020"])
def test_a_postcode_as_it_gets_written(written):
    load(table(contract(postcode=written)))
    assert Customer.objects.get().postcode == "4020"


def test_a_dry_run_counts_and_stores_nothing():
    assert counts(dry_run(table(contract(1), contract(2)))) == (2, 0, 0)
    assert not Customer.objects.exists()


def test_all_faults_are_listed_and_nothing_is_stored():
    found = faults(
        table(
            contract(1),
            contract(2, iban="AT001904300000000001", tariff="nameless"),
            contract(3, name="x" * 201, annual_kwh="1000000000"),
            contract(4, metering_point=point(1), start="2025-06-01"),
            contract(1, annual_kwh="9"),
            contract(5, customer="K1"),
            contract(6, end="2024-12-31"),
            contract(7, billing="monthly"),
            contract(8, metering_point=f"AT999999{8:025}"),
            contract(9, tariff="avia-pv", supply_contract="V404"),
            contract(10, tariff="feed-in-agreed"),
            contract(11, billed_until="2024-06-30"),
            contract(12, tariff="evn-optima-float-cap"),
        )
    )
    assert {fault.partition(":")[0] for fault in found} == {
        f"Row {row}, column “{column}”"
        for row, column in [
            *[(3, "iban"), (3, "tariff"), (4, "name"), (4, "annual_kwh"), (5, "metering_point")],
            *[(6, "annual_kwh"), (7, "name"), (8, "end"), (9, "tariff"), (10, "grid_area")],
            *[(11, "supply_contract"), (12, "feed_in_ct"), (13, "billed_until"), (14, "signed")],
        ]
    }
    assert (Contract.objects.count(), Customer.objects.count(), Contract.history.count()) == (0, 0, 0)


def test_a_missing_column_is_named():
    row = contract()
    del row["tariff"]
    assert faults(table(row)) == ["Row 1, column “tariff”: This column is missing."]


def test_rows_are_checked_against_stored_data():
    load(table(contract(1, iban=fictional_iban(1), mandate="M1")))
    assert "Contract V1 has this metering point" in faults(table(contract(2, metering_point=point(1))))[0]
    assert "belongs to Muster 1" in faults(table(contract(2, customer="K1")))[0]
    assert "another customer and metering point" in faults(table(contract(2, contract="V1")))[0]
    assert (
        "mandate reference is in use" in faults(table(contract(2, iban=fictional_iban(2), mandate="M1")))[0]
    )


def test_objections_are_summarised_warnings():
    rows = [contract(n, tariff="hoffelner-natur-floater", grid_area="wien") for n in range(1, 26)]
    outcome = load(table(*rows, contract(26, direct_debit="yes")))
    assert outcome.added == 26
    assert warnings(outcome).count("not offered in Wien") == 10
    assert "15 more" in warnings(outcome)
    assert "Row 27: Direct debit is chosen" in warnings(outcome)


@pytest.mark.usefixtures("_any_batch_size")
def test_successive_contracts_differ_in_meter_and_profile():
    later = contract(2, metering_point=point(1), start="2025-07-01", smart_meter="yes", profile="G0")
    load(table(later, contract(1, end="2025-06-30", smart_meter="no", profile="H0")))
    assert MeteringPoint.objects.get().smart_since == date(2025, 7, 1)
    assert [c.profile for c in Contract.objects.order_by("start")] == ["H0", "G0"]


def test_an_earlier_contract_without_smart_meter_may_come_later():
    load(table(contract(2, metering_point=point(1), start="2025-07-01", smart_meter="yes")))
    load(table(contract(1, end="2025-06-30", smart_meter="no")))
    site = MeteringPoint.objects.get()
    assert (site.is_smart_on(date(2025, 6, 30)), site.is_smart_on(date(2025, 7, 1))) == (False, True)


@pytest.mark.usefixtures("_any_batch_size")
def test_one_customer_with_two_sites_one_mandate_and_a_link_that_stands_later():
    same = {"customer": "K1", "name": "Muster 1", "iban": fictional_iban(1), "mandate": "M1"}
    feed_in = contract(2, tariff="feed-in-agreed", feed_in_ct="6.1", supply_contract="V1", **same)
    supply = contract(1, tariff="energieag-fairteiler", smart_meter="yes", start="2025-02-01", **same)
    load(table(feed_in | {"end": "2025-12-31"}, supply))
    one, two = Contract.objects.order_by("number")
    assert (two.supply_contract, two.supplier.code, two.grid) == (one, "energieag", "separate")
    assert (one.quarter_hour_consent, one.changes.get().billing) == (True, "monthly")
    assert (Customer.objects.get().street, two.metering_point.street) == ("Musterweg 1", "Musterweg 2")
    assert Mandate.objects.get().changes.count() == 2


def test_accounts_abroad_and_a_former_creditor():
    swiss = {"iban": "CH9300762011623852957"}
    former = {"former_creditor_id": "de98 zzz 09999999999", "former_creditor_name": "Früher GmbH"}
    outcome = load(
        table(
            contract(1, mandate="M1", bic="UBSWCHZH80A", **swiss, **former),
            contract(2, mandate="M2", **swiss),
            contract(3, mandate="M3", iban="TR330006100519786457841326"),
        )
    )
    said = str(warnings(outcome))
    assert (said.count("needs its bank"), said.count("outside the SEPA area")) == (1, 1)
    taken_over = Mandate.objects.get(reference="M1")
    assert (taken_over.former_creditor_id, taken_over.former_creditor_name) == (
        "DE98ZZZ09999999999",
        "Früher GmbH",
    )


def test_a_tariff_brings_its_included_package():
    load(table(contract(tariff="avia-erdgas-floater")))
    stored = Contract.objects.get()
    assert (stored.bonus_package.code, stored.metering_point.commodity) == ("avia_card", "gas")


def test_what_a_clerk_changed_stands_and_is_reported():
    file = table(contract())
    load(file)
    assert (counts(again := load(file)), warnings(again)) == ((0, 0, 1), "")
    Contract.objects.update(annual_kwh=4000)
    assert "V1 is stored with other values, which stand: annual_kwh." in warnings(load(file))
    assert Contract.objects.get().annual_kwh == 4000


@pytest.mark.usefixtures("_any_batch_size")
def test_a_known_contract_gets_its_end_and_frees_the_metering_point():
    load(table(contract()))
    successor = contract(2, metering_point=point(1), start="2025-07-01")
    assert counts(load(table(successor, contract(end="2025-06-30", end_reason="Umzug")))) == (1, 1, 0)
    load(table(contract()))
    assert Contract.objects.values_list("end", "end_reason").get(number="V1") == (date(2025, 6, 30), "move")


def test_a_withdrawn_notice_does_not_come_back():
    file = table(contract(end="2025-06-30"))
    load(file)
    stored = Contract.objects.get()
    stored.end = None
    stored.save()
    load(file)
    assert Contract.objects.get().end is None


def test_instalments_taken_over_are_deducted_and_not_owed_twice():
    figures = {"billed_until": "2024-12-31", "opening_balance": "50", "instalments_so_far": "600"}
    file = table(contract(start="2024-01-01", end="2025-12-31", instalment="50", **figures))
    load(file)
    assert warnings(load(file)) == ""
    stored = Contract.objects.get()
    assert (ledger.balance(stored), stored.open_items.get().amount) == (50, 50)
    assert stored.plans.values_list("reason", "amount").get() == ("imported", 50)

    load(readings("Z1,2024-12-31,1000,annual,", "Z1,2025-12-31,4500,end,"))
    bill("2026-01-05")
    invoice = Invoice.objects.get()
    assert (invoice.first_day, invoice.payable) == (date(2025, 1, 1), invoice.gross - 600)
    assert invoice.instalments_vat == 100
    assert ledger.balance(stored) == invoice.gross - 550  # eleven of twelve were paid


HEADINGS = (
    "Vertrag;Kunde;Name;Straße;PLZ;Ort;Zählpunkt;Tarif;Beginn;Ende;Jahresverbrauch;Abrechnung;Smart Meter"
)


def german_csv():
    row = f"1001;77;Größ;Weg 1;4020;Linz;{point()};AVIA-STROM;01.02.2025;31.12.9999;3.500,5;Monatlich;Ja"
    return f"Bestand\r\n\r\n{HEADINGS}\r\n{row}\r\n;;;\r\n".encode("cp1252")


def german_workbook():
    file = BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "dd.mm.yyyy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(2, 0, HEADINGS.split(";"))
        site = [1001, 77, "Größ", "Weg 1", 4020, "Linz", point()]
        sheet.write_row(3, 0, [*site, "avia-strom", date(2025, 2, 1), "", 3500.5, "monatlich", True])
    return file.getvalue()


@pytest.mark.parametrize("saved", [german_csv, german_workbook])
def test_a_file_as_a_spreadsheet_saves_it(saved):
    load(saved())
    stored = Contract.objects.get(number="1001", customer__number="77", customer__name="Größ")
    assert (stored.start, stored.end, stored.annual_kwh) == (date(2025, 2, 1), None, Decimal("3500.5"))
    assert stored.changes.get().billing == "monthly"
