"""The social tariff and relief from the renewables levies, from the notice to the settlement."""

from decimal import Decimal
from itertools import permutations

import pytest
from django.db import transaction

from billing.accounting.social_report import social_tariff
from billing.invoicing import corrections
from billing.invoicing.models import Invoice, InvoiceFlag
from common.messages import RefusedError
from common.periods import Period
from contracts.agreements import reliefs, sites
from contracts.agreements.models import Contract
from engine.renewables import LEVIES
from tests.exchange.imports import files
from tests.exchange.imports.files import counts, faults, load, table, warnings
from tests.factories import add_days, add_reading, add_series, bill, day, make_contract
from tools.upkeep.audit.recalculation import recalculated

pytestmark = pytest.mark.django_db

MAY, JUNE, MID_JUNE, JULY = map(day, ("2026-05-10", "2026-06-01", "2026-06-16", "2026-07-01"))


@pytest.fixture(autouse=True)
def reference_price(db):
    add_series("social_reference", {"2026-Q2": 10})


def household(kwh_a_day=7, **options):
    """June 2026 at 12.4167 ct net. Its 30 days have a quota of 238.356 kWh."""
    options = {"start": "2026-06-01", "smart": True, "billing": "monthly"} | options
    contract = make_contract("energieag-fairteiler", **options)
    add_days(contract, "2026-06-01", "2026-06-30", kwh_a_day)
    return contract


def net(contract, *components):
    [invoice] = Invoice.objects.standing().filter(contract=contract)
    lines = list(invoice.lines.all())
    assert list(recalculated(invoice, lines)) == []
    return [line.net for line in lines if line.component in components]


def flagged():
    return {flag.invoice.contract for flag in InvoiceFlag.objects.filter(cleared_at=None)}


def test_only_days_with_a_listed_profile_get_the_social_tariff():
    farm, shop, turned_shop = household(profile="L1"), household(profile="G0"), household()
    sites.change_site(turned_shop.metering_point, valid_from=MID_JUNE, profile="G0")
    for contract in (farm, shop, turned_shop):
        reliefs.note_social_right(contract, notified=MAY)
        reliefs.note_residents(contract, valid_from=JUNE, count=4)
    bill("2026-07-01")
    # 210 or 105 kWh x 6.4167 ct, and 52.50 EUR x 30 or 15 / 365
    assert net(farm, "social", "social_residents") == [Decimal("-13.48"), Decimal("-4.32")]
    assert net(turned_shop, "social", "social_residents") == [Decimal("-6.74"), Decimal("-2.16")]
    assert net(shop, "social", "social_residents") == []


def test_an_interim_reading_does_not_divide_the_quota():
    contract = make_contract("energieag-fairteiler", start="2026-06-01", end="2026-06-30")
    reliefs.note_social_right(contract, notified=MAY)
    for on, value, reason in (("06-01", 0, "start"), ("06-10", 200, "interim"), ("06-30", 210, "end")):
        add_reading(contract, f"2026-{on}", value, reason)
    bill("2026-07-01")
    assert net(contract, "social") == [Decimal("-13.48")]


def test_one_contract_of_a_customer_has_it_and_hands_it_on():
    first = household()
    second = household(customer=first.customer)
    reliefs.note_social_right(second, notified=MAY.replace(day=20))
    bill("2026-07-01")

    def corrected():
        assert flagged() == {first, second}
        for contract in (first, second):
            corrections.correct(contract, on=JULY)
        return net(first, "social"), net(second, "social")

    reliefs.note_social_right(first, notified=MAY)
    assert corrected() == ([Decimal("-13.48")], [])
    load(table("contract,from,field,value", f"{first.number},2026-06-16,profile,G0"))
    assert corrected() == ([Decimal("-6.74")], [Decimal("-6.74")])
    reliefs.take_back(first, first.social.get())
    assert corrected() == ([], [Decimal("-13.48")])


def test_the_renewables_levies_are_waived_or_capped_by_days():
    exempt, capped, below_the_cap = household(40), household(40), household(7)
    reliefs.note_levy_relief(exempt, kind="capped", first_day=MID_JUNE.replace(day=20))
    reliefs.note_levy_relief(exempt, kind="exempt", first_day=MID_JUNE)
    for contract in (capped, below_the_cap):
        reliefs.note_levy_relief(contract, kind="capped", first_day=MAY)
    bill("2026-07-01")
    # 19.02 and 3.796 EUR a year, 0.583 and 0.037 ct; 75 EUR x 30 / 365 are 6.16
    assert net(exempt, *LEVIES, "renewables_cap") == [
        Decimal("0.78"),
        Decimal("0.16"),
        Decimal("3.50"),
        Decimal("0.22"),
    ]
    assert net(capped, *LEVIES, "renewables_cap") == [
        Decimal("1.56"),
        Decimal("0.31"),
        Decimal("7.00"),
        Decimal("0.44"),
        Decimal("-3.15"),
    ]
    assert net(below_the_cap, "renewables_cap") == []

    invoice = capped.invoices.get()
    lines = list(invoice.lines.all())
    next(line for line in lines if line.component == "renewables_cap").working["caps"][0]["yearly"] = "80"
    assert "the relief is -3.15" in next(recalculated(invoice, lines))


def test_the_order_of_the_facts_changes_no_total():
    contract = household(10)
    facts = [
        lambda: reliefs.note_social_right(contract, notified=MAY),
        lambda: load(table("contract,from,field,value", f"{contract.number},2026-06-16,residents,5")),
        lambda: reliefs.note_levy_relief(contract, kind="exempt", first_day=JUNE),
    ]
    bill("2026-07-01")
    # Quota: 238.356 kWh x 6.4167 ct + 61.644 kWh x 2.4167 ct. Residents: 2 x 52.50 EUR x 15 / 365.
    right = contract.invoices.get().net - sum(net(contract, *LEVIES)) - Decimal("16.78") - Decimal("4.32")
    for order in list(permutations(facts))[::2]:
        with transaction.atomic():
            for fact in order:
                fact()
                if flagged():
                    corrections.correct(contract, on=JULY)
            assert Invoice.objects.standing().get().net == right
            transaction.set_rollback(True)


def test_the_settlement_export_follows_cancellations():
    contract = household(10)
    reliefs.note_social_right(contract, notified=MAY)
    bill("2026-07-01")
    reliefs.note_residents(contract, valid_from=JUNE, count=5)
    corrections.correct(contract, on=day("2026-08-03"))

    def figures(month):
        return [tuple(row[-5:]) for row in social_tariff(Period.month_of(day(month))).rows]

    relief = (None, 300, Decimal("238.356"), Decimal("16.78"), Decimal("9.53"))  # 238.356 kWh x (10 - 6) ct
    assert figures("2026-07-01") == [relief]
    taken_back = (None, *(-figure for figure in relief[1:]))
    assert figures("2026-08-01") == [relief, (2, None, None, Decimal("8.63"), None), taken_back]


def test_the_contracts_file_brings_the_reliefs():
    entitled = {"social_notice": "2026-05-10", "start": "2026-06-01"}
    levies = {"levy_relief": "befreit", "levy_relief_until": "2027-05-31"}
    content = table(
        files.contract(1, **entitled, **levies, social_until="9999-12-31", residents="5"),
        files.contract(2, **entitled, customer="K1", name="Muster 1", vat_number="atu 1358 5627"),
        files.contract(3, **entitled, profile="G0"),
        files.contract(4, **entitled, tariff="avia-erdgas-floater", grid="separate"),
    )
    said = warnings(load(content))
    assert all(words in said for words in ("on several contracts", "profile G0", "electricity supply only"))
    first = Contract.objects.get(number="V1")
    right, residents, relief = reliefs.entries_of(first)
    assert (right.last_day, residents.count, first.customer.vat_number) == (None, 5, "ATU13585627")
    assert (relief.kind, relief.period) == ("exempt", Period(JUNE, day("2027-06-01")))
    again = load(content)
    assert (counts(again), warnings(again).count("other values")) == ((0, 0, 4), 1)  # the gas contract

    assert "needs a value" in faults(table(files.contract(5, levy_relief_from="2026-06-01")))[0]
    assert "before the notice" in faults(table(files.contract(5, **entitled, social_until="2026-01-31")))[0]
    with pytest.raises(RefusedError, match="electricity supply only"):
        reliefs.note_residents(Contract.objects.get(number="V4"), valid_from=JUNE, count=4)
