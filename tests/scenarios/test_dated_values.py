"""Values that change on a day: in the bill, its document, the books and the audit."""

import re
from decimal import Decimal
from itertools import permutations

import pytest

from billing.accounting.postings import postings
from billing.invoicing import corrections
from billing.invoicing.models import Invoice
from common.messages import RefusedError
from common.periods import Period
from contracts.agreements import amendments, sites
from contracts.agreements.operations import change_terms
from contracts.agreements.terms import terms_on
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import GridArea, Rate
from exchange.correspondence.invoice_pdf.pdf import invoice_html
from tests.exchange.imports import files
from tests.exchange.imports.files import counts, faults, load, table, warnings
from tests.factories import (
    add_days,
    add_reading,
    add_series,
    bill,
    day,
    make_contract,
    with_vat_number,
    year_of_supply,
)
from tools.upkeep.audit.recalculation import recalculated

pytestmark = pytest.mark.django_db
ON = day("2026-03-01")


def change(contract, *rows):
    return load(table("contract,from,field,value", *(f"{contract.number},{row}" for row in rows)))


def standing(contract):
    invoices = list(Invoice.objects.standing().filter(contract=contract).order_by("first_day"))
    assert [fault for each in invoices for fault in recalculated(each, list(each.lines.all()))] == []
    return invoices


def lines(invoice, component):
    found = invoice.lines.filter(component=component)
    return [(str(line.first_day), str(line.last_day), line.quantity, line.net) for line in found]


def flagged():
    return sorted({str(flag.invoice.first_day) for flag in corrections.open_flags()})


def producer(tariff="feed-in-agreed", **fields):
    """Feeds in 10 kWh a day in the first quarter of 2025, and is credited monthly."""
    contract = make_contract(tariff, smart=True, billing="monthly", profile="E1", grid="separate", **fields)
    with_vat_number(contract)
    add_days(contract, "2025-01-01", "2025-03-31", 10)
    return contract


def in_english(contract):
    contract.customer.language = "en"
    contract.customer.save()
    return contract


def text_of(invoice):
    return " ".join(invoice_html(invoice).split())


def test_an_agreed_price_changes_on_its_day_and_flags_only_what_follows():
    contract = producer(feed_in_ct=12)
    bill("2025-04-01")
    change(contract, '2025-02-11,feed_in_ct,"6,5"')
    assert flagged() == ["2025-02-01", "2025-03-01"]
    corrections.correct(contract, on=ON)
    assert [invoice.net for invoice in standing(contract)] == [
        Decimal("-37.20"),
        Decimal("-23.70"),
        Decimal("-20.15"),
    ]
    contract.refresh_from_db()
    assert contract.feed_in_ct == 12


def test_mending_replaces_a_value_only_on_the_days_on_which_it_held():
    contract = producer(feed_in_ct=12)
    amendments.change_values(contract, valid_from=day("2025-03-01"), feed_in_ct=Decimal(6))
    bill("2025-04-01")
    amendments.mend_values(contract, day=day("2025-03-20"), feed_in_ct=Decimal(0))
    assert flagged() == ["2025-03-01"]
    amendments.mend_values(contract, day=day("2025-02-20"), feed_in_ct=Decimal(10))
    corrections.correct(contract, on=ON)
    assert [invoice.net for invoice in standing(contract)] == [-31, -28, 0]


def test_the_link_to_a_supply_contract_begins_and_ends_on_its_days():
    add_series("market_price", {"2025-Q1": "5"})
    supply, contract = make_contract("avia-strom"), producer("avia-pv")
    change(contract, f"2025-01-11,supply_contract,{supply.number}", "2025-01-21,supply_contract,none")
    bill("2025-02-01")
    [note] = standing(contract)
    # 7.89 gross is 6.575 net, less 16.44 % is 5.4941.
    assert lines(note, "feed_in_linked") == [("2025-01-11", "2025-01-20", 100, Decimal("-5.49"))]
    assert [net for *_, net in lines(note, "feed_in")] == [-5, Decimal("-5.50")]
    amendments.grant_free_days(supply, year=1, days=5)
    assert flagged() == ["2025-01-01"]


def test_a_credit_note_across_a_change_of_vat_status_states_and_books_each_part():
    contract = in_english(producer(feed_in_ct=10))
    change(contract, "2025-01-21,feed_in_vat,reverse_charge")
    bill("2025-03-01")
    january, february = standing(contract)
    assert [net for *_, net in lines(january, "feed_in")] == [-20, -11]
    text = text_of(january)
    assert re.search(r"20\.00\D*Exempt from VAT.*11\.00\D*Reverse charge", text)
    assert "Exempt from VAT" not in text_of(february)
    booked = [
        (part.tax, part.amount) for _, parts in postings(Period(contract.start, ON), None) for part in parts
    ]
    assert booked == [("exempt", -20), ("reverse_charge", -11), ("reverse_charge", -28)]


def test_a_wrong_vat_status_is_corrected_though_no_amount_changes():
    contract = producer(feed_in_ct=10)
    bill("2025-02-01")
    contract.feed_in_vat = "reverse_charge"
    contract.save()
    assert flagged() == ["2025-01-01"]
    assert len(corrections.correct(contract, on=ON)) == 2
    [note] = standing(contract)
    assert (note.net, note.snapshot["contract"]["feed_in_vat"]) == (-31, "reverse_charge")


def test_grid_fees_and_viennas_levy_end_where_the_operator_bills_them_itself():
    place = {"area": "wien", "postcode": "1100"}
    contract, twin = (
        in_english(year_of_supply(**place)),
        make_contract("avia-strom", end="2025-10-31", **place),
    )
    add_reading(contract, "2025-10-31", 4000, "interim")
    add_reading(twin, "2025-01-01", 1000, "start")
    add_reading(twin, "2025-10-31", 4000, "end")
    change(contract, "2025-11-01,grid,separate")
    bill("2026-01-05")
    [invoice], [twins] = standing(contract), standing(twin)
    for component in ("usage", "flat", "meter", "electricity_tax"):
        assert lines(invoice, component) == lines(twins, component) != []
    own = sum(line.net for line in invoice.lines.filter(kind__in=["energy", "base", "discount"]))
    grid = sum(line.net for line in invoice.lines.filter(kind="grid"))
    assert lines(invoice, "municipal")[0][-1] == round((own * 304 / 365 + grid) * Decimal("0.06"), 2)
    assert "2025 your grid operator bills" in text_of(invoice)


def test_kwh_between_two_readings_are_spread_by_the_profile_of_each_day():
    add_series("profile:H0", {"2026-01": "10", "2026-02": "10"})
    add_series("profile:ULA", {"2026-02": "30"})
    contract = in_english(make_contract("avia-strom", start="2026-01-01", end="2026-02-28"))
    add_reading(contract, "2026-01-01", 0, "start")
    add_reading(contract, "2026-02-28", 400, "end")
    change(contract, "2026-02-01,profile,ULA")
    bill("2026-03-01")
    [invoice] = standing(contract)
    assert [kwh for *_, kwh, _ in lines(invoice, "usage")] == [100, 300]
    assert "had load profile H0" in text_of(invoice)
    add_series("profile:H0", {"2026-01": "11"})
    assert flagged() == ["2026-01-01"]


def test_a_rate_of_the_area_that_a_point_came_to_flags_its_invoice():
    contract = year_of_supply()
    change(contract, "2025-07-01,grid_area,graz")
    bill("2026-01-05")
    rate = Rate.objects.get(
        area__code="graz", component="usage", applies_to="standard", first_day="2025-01-01"
    )
    assert standing(contract)[0].lines.filter(component="usage").last().unit_price == rate.value
    rate.value += 1
    rate.save()
    assert flagged() == ["2025-01-01"]


def test_days_before_a_meter_stops_sending_are_billed_from_its_values():
    contract = make_contract("avia-strom", smart=True)
    add_days(contract, "2025-01-01", "2025-03-31", 10)
    change(contract, "2025-04-01,smart_meter,no")
    add_reading(contract, "2025-03-31", 5000, "interim")
    add_reading(contract, "2026-01-20", 7000, "annual")
    bill("2026-02-01")
    [invoice] = standing(contract)
    assert (invoice.last_day, invoice.kwh) == (day("2026-01-20"), 2900)


def message(contract, on, *, profile=None, device=None, recipient=None):
    def tag(name, value):
        return f"<{name}>{value}</{name}>" if value else ""

    billing = tag("BillingData", tag("GridInvoiceRecipient", recipient))
    data = tag("MeteringPointData", tag("DeviceType", device) + tag("LoadProfileType", profile))
    head = tag("ProcessDate", on) + tag("MeteringPoint", contract.metering_point.number)
    return tag("MasterData", tag("ProcessDirectory", head + billing + data)).encode()


MESSAGES = [
    {"on": "2025-03-01", "profile": "G0", "device": "IMS", "recipient": "CUSTOMER"},
    {"on": "2025-06-01", "profile": "H0", "device": "DSZ", "recipient": "SUPPLIER"},
    {"on": "2025-09-01", "device": "IME"},
]


@pytest.mark.parametrize(
    "messages", list(permutations(MESSAGES)), ids=lambda ms: "".join(m["on"][6] for m in ms)
)
def test_master_data_count_from_their_own_dates_in_any_order(messages):
    contract = make_contract(grid="passed")
    for each in (*messages, messages[0]):
        load(message(contract, **each))
    point = MeteringPoint.objects.get()
    days = [day(f"2025-{month:02}-15") for month in (2, 4, 7, 10)]
    assert [(point.on(d).profile, point.is_smart_on(d), terms_on(contract, d).grid) for d in days] == [
        ("H0", False, "passed"),
        ("G0", True, "separate"),
        ("H0", False, "passed"),
        ("H0", True, "passed"),
    ]


def test_a_message_that_confirms_what_held_flags_nothing():
    contract = year_of_supply()
    bill("2026-01-05")
    same = message(contract, "2025-05-01", profile="H0", device="NONSMART", recipient="SUPPLIER")
    assert (counts(load(same)), flagged()) == ((0, 0, 1), [])
    assert "another recipient" in warnings(load(message(contract, "2025-06-01", recipient="CUSTOMER")))
    assert flagged() == ["2025-01-01"]


def test_a_gas_profile_is_read_without_its_temperature_zone():
    contract = make_contract("avia-erdgas-floater", profile="HE")
    load(message(contract, "2025-05-01", profile="HM-01"))
    assert contract.site_on(day("2025-05-01")).profile == "HM"
    assert "XY has no shares" in warnings(load(message(contract, "2025-06-01", profile="XY")))


def test_repeated_files_undo_neither_a_change_nor_its_mending():
    book = table(files.contract(grid="calculated", profile="H0"))
    changes = table("contract,from,field,value", "V1,2025-05-01,grid,separate", "V1,2025-05-01,profile,G0")
    load(book)
    assert counts(load(changes)) == (2, 0, 0)
    contract, may = MeteringPoint.objects.get().contracts.get(), day("2025-05-01")
    assert (counts(again := load(book)), warnings(again)) == ((0, 0, 1), "")
    assert (terms_on(contract, may).grid, contract.site_on(may).profile) == ("separate", "G0")
    amendments.mend_values(contract, day=may, grid="passed")
    sites.mend_site(contract, day=may, profile="L0")
    assert counts(load(changes)) == (0, 0, 2)
    assert (terms_on(contract, may).grid, contract.site_on(may).profile) == ("passed", "L0")
    assert (contract.grid, contract.profile) == ("calculated", "H0")


def test_a_later_contract_may_have_a_conventional_meter_where_an_earlier_one_had_a_smart_one():
    earlier = files.contract(smart_meter="yes", end="2025-03-31")
    load(
        table(earlier, files.contract(2, metering_point=files.point(), smart_meter="no", start="2025-04-01"))
    )
    point = MeteringPoint.objects.get()
    assert [point.is_smart_on(day(d)) for d in ("2025-03-31", "2025-04-01")] == [True, False]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2025-05-01,feed_in_ct,5", "Only a feed-in contract"),
        ("2025-05-01,feed_in_ct,-5", "value"),
        ("2025-05-01,supply_contract,V9", "V9 is unknown"),
        ("2025-05-01,grid_area,atlantis", "is unknown"),
        ("2024-05-01,profile,G0", "outside the contract"),
        ("2025-05-01,smart_meter,no", "billed monthly"),
    ],
)
def test_a_change_that_cannot_be_is_refused(row, cause):
    contract = make_contract(smart=True, billing="monthly")
    [fault] = faults(table("contract,from,field,value", f"{contract.number},{row}"))
    assert cause in fault


def test_meter_type_and_billing_change_on_one_day_in_any_order_of_rows():
    contract = make_contract()
    rows = ["2025-05-01,billing,monthly", "2025-05-01,smart_meter,yes"]
    assert counts(change(contract, *rows, "2025-08-01,smart_meter,no", "2025-08-01,billing,annual")) == (
        4,
        0,
        0,
    )


def test_taking_back_one_change_leaves_the_days_others():
    contract, may = make_contract(), day("2025-05-01")
    mandate = contract.customer.mandates.create(reference="NEW", holder="Muster", iban="AT1", signed=may)
    change_terms(contract, valid_from=may, mandate=mandate, e_communication=False)
    row = amendments.change_values(contract, valid_from=may, grid="separate")
    with pytest.raises(RefusedError):
        amendments.take_back_change(contract, row)
    amendments.take_back_change(contract, row, "e_communication")
    terms = terms_on(contract, may)
    assert (terms.e_communication, terms.grid, terms.mandate_id) == (True, "separate", mandate.pk)
    amendments.take_back_change(contract, row)
    assert terms_on(contract, may)[5:] == terms._replace(grid="calculated")[5:]


def test_taking_back_a_smart_meter_leaves_the_days_new_area():
    point, graz = make_contract().metering_point, GridArea.objects.get(code="graz")
    row = sites.change_site(point, valid_from=day("2025-05-01"), smart_meter=True, grid_area=graz)
    sites.take_back_site_change(row, "smart_meter")
    point.refresh_from_db()
    assert (point.smart_meter, point.on(ON).grid_area_id) == (False, graz.pk)


def test_corrected_values_also_flag_the_invoice_that_credits_deferred_free_days():
    contract = make_contract("avia-strom", smart=True, billing="monthly", end="2025-03-31")
    add_days(contract, "2025-01-01", "2025-03-31", 10)
    bill("2025-04-01")
    add_days(contract, "2025-01-10", "2025-01-10", 20)
    assert flagged() == ["2025-01-01", "2025-03-01"]
