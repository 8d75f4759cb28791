import pytest

from billing.invoicing import corrections
from common.messages import RefusedError
from contracts.agreements import ending
from tests.factories import add_days, bill, day, make_contract

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize(
    ("signed", "said", "last_day"),
    [
        ("2026-12-01", {}, "2026-12-15"),
        ("2026-12-06", {}, "2026-12-21"),  # from a Sunday
        ("2026-12-11", {}, "2026-12-28"),  # past Christmas and the weekend
        ("2026-12-01", {"uninstructed": True}, "2027-12-15"),
        ("2026-12-01", {"instructed_on": day("2027-03-01")}, "2027-03-15"),
        ("2026-12-01", {"instructed_on": day("2027-12-10")}, "2027-12-15"),
    ],
)
def test_the_last_day_to_withdraw(signed, said, last_day):
    assert ending.last_day_to_withdraw(day(signed), **said) == day(last_day)


def test_a_withdrawal_is_in_time_on_the_monday_and_later_only_if_staff_say_so():
    contract = make_contract(start="2027-01-15", signed=day("2026-12-06"))
    assert [ending.can_withdraw(contract, on=day(on)) for on in ("2026-12-21", "2026-12-22")] == [True, False]
    with pytest.raises(RefusedError, match="2027-12-21"):
        ending.withdraw(contract, on=day("2027-12-22"), uninstructed=True)
    assert ending.withdraw(contract, on=day("2026-12-22"), accept_late=True).void


def test_a_withdrawal_costs_no_set_up_fee_even_if_it_was_billed_already():
    options = {"smart": True, "billing": "monthly", "signed": day("2026-11-25")}
    billed, fresh = (
        make_contract("energieag-fairteiler", start=s, **options) for s in ("2026-11-28", "2026-12-01")
    )
    for contract in (billed, fresh):
        add_days(contract, str(contract.start), "2026-12-03", "10")
    bill("2026-12-01")
    assert billed.invoices.get().lines.filter(kind="setup").exists()
    for contract in (billed, fresh):
        ending.withdraw(contract, on=day("2026-12-03"))
    bill("2026-12-05")
    corrections.correct(billed, on=day("2026-12-05"))
    for contract in (billed, fresh):
        kinds = set(contract.invoices.standing().values_list("lines__kind", flat=True))
        assert kinds & {"energy", "setup"} == {"energy"}


@pytest.mark.parametrize(
    ("tariff", "by_mail", "last_day"),
    [
        ("energieag-fairteiler", True, "2027-04-01"),  # a fixed price holds for a year from signing
        ("avia-strom", True, "2027-04-14"),  # and its guarantee for twelve months from the start
        ("avia-strom-floater", True, "2026-07-27"),
        ("avia-strom-floater", False, "2026-07-31"),  # delivered on 5 June, after Corpus Christi
    ],
)
def test_the_suppliers_notice_counts_from_the_delivery_of_its_letter(tariff, by_mail, last_day):
    contract = make_contract(
        tariff, start="2026-04-15", signed=day("2026-04-01"), smart=True, e_communication=by_mail
    )
    notice = {"reason": "supplier", "notice_on": day("2026-06-01")}
    with pytest.raises(RefusedError, match=last_day):
        ending.give_notice(contract, last_day=day("2026-07-26"), **notice)
    assert ending.give_notice(contract, **notice).end == day(last_day)
    letter = contract.documents.get()
    assert (letter.title, letter.data["last_day"]) == ("Kündigung Ihres Vertrags", last_day)
