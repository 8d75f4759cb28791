"""A move-in that was entered wrongly and mended ends like a twin's that was right from the start."""

import json
from collections import defaultdict
from decimal import Decimal

import pytest
from django.db import transaction

from billing.invoicing import corrections, ledger, taken_over
from billing.invoicing.models import Invoice, LedgerEntry
from billing.invoicing.operations import credit_goodwill
from billing.invoicing.taken_over import Figures
from billing.payments import files
from common.framework.bulk import as_json
from common.messages import RefusedError
from contracts.agreements import ending, handover
from contracts.agreements.models import Contract, Customer
from contracts.agreements.terms import terms_on
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import Tariff
from tests.billing.payments import bank
from tests.bonuses import helpers as bonuses
from tests.contracts.sharing.members import group_of
from tests.factories import add_days, add_reading, add_series, bill, day, fictional_iban, make_contract, noon
from tools.upkeep.audit import audit
from web.operations.mending import customers, placing, voiding
from web.operations.mending.placing import FirstReading
from web.operations.moving_in import move_in

TODAY = day("2025-06-10")
HOME = {"street": "Probeweg 1", "postcode": "4020", "city": "Linz"}


@pytest.fixture(autouse=True)
def _today(db, time_machine):
    time_machine.move_to(noon(TODAY), tick=False)


def stored(facts):
    return json.loads(as_json(facts))


def two_flats():
    flats = [make_contract("avia-strom", grid="separate", direct_debit=False) for _ in range(2)]
    for flat, may in zip(flats, (2600, 3100), strict=True):
        add_reading(flat, "2025-01-01", 1000, "start")
        add_reading(flat, "2025-05-31", may, "annual")
    return flats


def enter(at, start="2025-03-01", name="Richtig", iban=""):
    contract = Contract(
        customer=Customer(name=name, **HOME),
        metering_point=MeteringPoint.objects.get(pk=at.metering_point_id),
        signed=day("2025-02-01"),
        start=day(start),
        annual_kwh=Decimal(2400),
        grid="separate",
    )
    tariff = Tariff.objects.get(code="avia-strom")
    options = {"billing": "annual", "e_communication": False, "register": Decimal(1700), "iban": iban}
    return move_in(contract, tariff=tariff, on=day("2025-02-01"), **options)


def months_pass():
    for on in ("2025-04-16", "2025-06-02"):
        bill(on)


def outcome():
    """The standing invoices, and what each person has paid and still owes beside instalments to come."""
    bill(str(TODAY))
    assert list(audit(recalculate=True)) == []
    assert not corrections.open_flags().exists()
    invoices = Invoice.objects.standing().order_by("contract__metering_point", "first_day")
    shown = ("snapshot__recipient__name", "snapshot__site__number", "first_day", "last_day", "kwh", "gross")
    totals = defaultdict(Decimal)
    for entry in LedgerEntry.objects.exclude(kind__in=["payment", "payout"]).select_related(
        "contract__customer"
    ):
        totals[entry.contract.customer.name] += entry.amount
        if entry.towards and entry.towards >= day("2025-06-01") and not hasattr(entry, "reversal"):
            totals[entry.contract.customer.name] -= entry.amount
    ends = Contract.objects.order_by("metering_point", "start").values_list("customer__name", "start", "end")
    return list(invoices.values_list(*shown)), {n: sum_ for n, sum_ in totals.items() if sum_}, list(ends)


def played(story):
    with transaction.atomic():
        story(*two_flats())
        result = outcome()
        transaction.set_rollback(True)
    return result


def right(first, second):
    enter(first)
    months_pass()


def wrong_start(start):
    def story(first, second):
        contract = enter(first, start)
        months_pass()
        reading = FirstReading(Decimal(1700))
        placing.change_start_or_point(
            contract, start=day("2025-03-01"), reading=reading, former_follows=True, on=TODAY
        )

    return story


def wrong_point(first, second):
    contract = enter(second)
    months_pass()
    reading = FirstReading(Decimal(1700))
    placing.change_start_or_point(
        contract, point=first.metering_point, reading=reading, former_follows=True, on=TODAY
    )


def wrong_customer(first, second):
    contract = enter(first, name="Falsch", iban=fictional_iban(5))
    months_pass()
    customers.change_customer(contract, Customer(name="Richtig", **HOME), was_used_by_them=False, on=TODAY)


def mended_though_right(first, second):
    contract = enter(first)
    months_pass()
    voiding.revive(
        contract, stored(voiding.void_made_in_error(contract, revive_former=True, on=TODAY)), on=TODAY
    )
    for wrong in ({"start": day("2025-04-15")}, {"point": second.metering_point}):
        reading = FirstReading(Decimal(1900))
        facts = placing.change_start_or_point(
            contract, **wrong, reading=reading, former_follows=True, on=TODAY
        )
        placing.take_back_start_or_point(contract, stored(facts), on=TODAY)
    _new, facts = customers.change_customer(
        contract, Customer(name="Falsch", **HOME), was_used_by_them=True, on=TODAY
    )
    customers.take_back_customer(contract, stored(facts), on=TODAY)


def test_each_mistake_and_each_mending_that_is_taken_back_ends_like_the_twin():
    twin = played(right)
    assert [(name, kwh) for name, _, _, _, kwh, _ in twin[0]] == [
        ("Muster 1", 700),
        ("Richtig", 900),
        ("Muster 2", 2100),
    ]
    for story in (
        wrong_start("2025-02-10"),
        wrong_start("2025-04-10"),
        wrong_point,
        wrong_customer,
        mended_though_right,
    ):
        assert played(story) == twin, story


def test_a_contract_made_in_error_gives_back_what_was_paid_and_the_former_tenant_runs_on():
    twin = played(lambda first, second: months_pass())
    first, _second = two_flats()
    contract = enter(first, name="Falsch", iban=fictional_iban(5))
    bill("2025-03-16")
    bank.execute(*bank.collect("2025-04-15"))
    bill("2025-06-02")
    bank.owe(contract, "5", "2025-06-01", kind="fee")
    credit_goodwill(contract, amount=Decimal(3), text="Sorry", on=TODAY, key="1")
    under_way = bank.collect("2025-06-24", today="2025-06-10")
    for file in under_way:
        files.fetch(file)
    paid = -sum(contract.entries.filter(kind="payment").values_list("amount", flat=True))
    voiding.void_made_in_error(contract, revive_former=True, on=TODAY)
    assert ledger.balance(contract) == -paid < 0
    _cancelled, refund, debit = contract.documents.latest("pk").data["paragraphs"]
    assert f"{paid}".replace(".", ",") in refund
    assert "bei der Bank" in debit
    assert "läuft" in first.documents.filter(kind="contract_notice").latest("pk").data["lead"]
    bank.execute(*under_way)
    assert ledger.balance(contract) < -paid
    bank.execute(*bank.pay_out("2025-06-30"))
    assert (ledger.balance(contract), outcome()) == (0, twin)


def test_the_former_tenant_returns_to_an_end_of_their_own_or_to_the_next_tenant():
    first, second = two_flats()
    for flat in (first, second):
        ending.end_contract(flat, last_day=day("2025-09-30"), reason="customer")
    mistakes = [enter(first), enter(second)]
    enter(second, "2025-08-01")
    for mistake in mistakes:
        assert handover.was_handed_over(handover.former_of(mistake))
        voiding.void_made_in_error(mistake, revive_former=True, on=TODAY)
    ends = (
        Contract.objects.filter(pk__in=[first.pk, second.pk]).order_by("pk").values_list("end", "end_reason")
    )
    assert list(ends) == [(day("2025-09-30"), "customer"), (day("2025-07-31"), "move")]


def test_a_later_start_takes_in_earlier_changes_and_moves_the_instalment_of_its_month():
    contract = enter(two_flats()[0])
    contract.changes.create(valid_from=day("2025-04-01"), grid="separate")
    bill("2025-03-16")
    bill("2025-04-16")
    facts = placing.change_start_or_point(
        contract, start=day("2025-04-10"), reading=None, former_follows=True, on=TODAY
    )
    standing = contract.entries.filter(towards__isnull=False, reversal=None)
    assert list(standing.values_list("towards", flat=True)) == [day("2025-04-10")]
    assert list(contract.changes.values_list("valid_from", "grid")) == [(day("2025-04-10"), "separate")]
    placing.take_back_start_or_point(contract, stored(facts), on=TODAY)
    assert list(contract.changes.values_list("valid_from", "grid")) == [
        (day("2025-03-01"), ""),
        (day("2025-04-01"), "separate"),
    ]
    assert standing.count() == 2
    with pytest.raises(RefusedError, match="has this metering point"):
        placing.change_start_or_point(
            contract, start=day("2025-01-01"), reading=None, former_follows=True, on=TODAY
        )


def test_the_right_customer_gets_the_terms_and_nothing_of_the_wrong_one(django_user_model):
    wrong = make_contract("hoffelner-natur-floater", bonus="heating", smart=True, grid="separate")
    plant = make_contract("avia-pv", smart=True, grid="separate", supply_contract=wrong)
    group_of(wrong)
    bonuses.buy(wrong, "2025-02-01", "3000", "oil")
    bank.pay(wrong, "80", "2025-05-02")
    login = django_user_model.objects.create_user("richtig@example.org")
    person = Customer.objects.create(number="K9", name="Richtig", user=login, **HOME)
    new, facts = customers.change_customer(wrong, person, was_used_by_them=True, on=TODAY)
    plant.refresh_from_db()
    terms = terms_on(new, TODAY)
    assert (terms.mandate_id, terms.direct_debit, terms.e_communication) == (None, False, False)
    assert (terms.promise_id, new.start, new.end) == (terms_on(wrong, TODAY).promise_id, wrong.start, None)
    assert (plant.supply_contract, new.memberships.count()) == (new, 1)
    assert [(ledger.balance(c), bonuses.balance(c)) for c in (wrong, new)] == [(0, 0), (-80, 54)]
    assert list(Contract.objects.visible_to(login)) == [new]
    assert [document.kind for document in new.documents.all()] == ["contract_confirmation"]
    customers.take_back_customer(wrong, stored(facts), on=TODAY)
    assert [(ledger.balance(c), bonuses.balance(c)) for c in (wrong, new)] == [(-80, 54), (0, 0)]


def test_a_linked_plant_earns_the_market_price_once_the_supply_contract_is_void():
    supply = make_contract("avia-strom", grid="separate")
    plant = make_contract("avia-pv", smart=True, billing="monthly", grid="separate", supply_contract=supply)
    add_series("market_price", {"2025-Q1": "5"})
    add_days(plant, "2025-01-01", "2025-01-31", "10")
    bill("2025-02-02")
    voiding.void_made_in_error(supply, revive_former=False, on=TODAY)
    assert plant.invoices.standing().get().gross == Decimal("-15.50")


def test_the_figures_of_a_take_over_are_mended_by_entries():
    contract = make_contract(
        "avia-strom", start="2024-01-01", billed_until=day("2025-02-28"), grid="separate"
    )
    for read_on, value in (("2024-12-31", 4000), ("2025-02-28", 4600)):
        add_reading(contract, read_on, value, "interim")
    add_reading(contract, "2025-05-31", 5500, "annual")
    taken_over.set_figures(contract, Figures(Decimal(400), Decimal(300)), on=TODAY)
    bill(str(TODAY))
    balance, shown = ledger.balance(contract), ("first_day", "kwh", "instalments")
    right = {
        "start": day("2023-12-01"),
        "billed_until": day("2024-12-31"),
        "figures": Figures(Decimal(40), Decimal(150)),
    }
    facts = placing.mend_take_over(contract, **right, on=TODAY)
    invoice = contract.invoices.standing().get()
    assert contract.invoices.standing().values_list(*shown).get() == (day("2025-01-01"), 1500, 150)
    june = contract.entries.get(kind="instalment").amount
    assert ledger.balance(contract) == 40 - 150 + invoice.gross + june
    assert list(audit()) == []
    placing.take_back_take_over(contract, stored(facts), on=TODAY)
    assert contract.invoices.standing().values_list(*shown).get() == (day("2025-03-01"), 900, 300)
    assert (ledger.balance(contract), list(audit())) == (balance, [])
    voiding.void_made_in_error(contract, revive_former=False, on=TODAY)
    assert (ledger.balance(contract), list(audit())) == (0, [])
