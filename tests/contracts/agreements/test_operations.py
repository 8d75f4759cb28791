from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from common.messages import RefusedError
from contracts.agreements import operations
from contracts.agreements.models import Contract, Customer
from contracts.agreements.terms import term_on, terms_on
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import BonusPackage, GridArea, Tariff
from tests.factories import bill, day, make_contract

pytestmark = pytest.mark.django_db


def tariff(code):
    return Tariff.objects.get(code=code)


def sign(
    code, *, area="linz", signed="2025-09-01", start="2025-10-01", point=None, billing="annual", **fields
):
    address = {"street": "Musterweg 1", "postcode": "4020", "city": "Musterstadt"}
    contract = Contract(
        customer=operations.register_customer(Customer(name="Muster", **address)),
        metering_point=MeteringPoint.objects.create(
            number=f"AT{MeteringPoint.objects.count():031}",
            grid_area=GridArea.objects.get(code=area),
            **address | (point or {}),
        ),
        signed=day(signed),
        start=day(start),
        **{"annual_kwh": Decimal(3500)} | fields,
    )
    return operations.sign_contract(contract, tariff=tariff(code), billing=billing, e_communication=False)


EVN = {"area": "niederoesterreich", "signed": "2024-09-30"}


@pytest.mark.parametrize(
    ("code", "options", "refusal"),
    [
        ("hoffelner-natur-floater", {"area": "wien"}, "not offered in Wien"),
        ("hoffelner-natur-floater", {"signed": "2024-02-29"}, "only from 2024-03-01"),
        ("avia-strom", {"annual_kwh": 100_001}, "at most 100000 kWh"),
        ("avia-strom", {"billing": "monthly"}, "needs a smart meter"),
        ("avia-strom", {"binding": True}, "no binding"),
        ("avia-erdgas-floater", {}, "commodity"),
        (
            "avia-erdgas-floater",
            {"point": {"commodity": "gas"}, "start": "2025-07-31"},
            "only from 2025-08-01",
        ),
        ("evn-optima-float-cap", EVN | {"signed": "2024-10-01"}, "only until 2024-09-30"),
        ("evn-optima-float-cap", EVN | {"point": {"profile": "G0"}}, "load profile G0"),
        ("evn-optima-float-cap", EVN | {"point": {"amperes": 50}}, "up to 36 A"),
        ("evn-optima-flex-natur", EVN, "not open"),
        ("energieag-fairteiler", {"point": {"smart_meter": True}}, "consent"),
    ],
)
def test_who_may_not_sign(code, options, refusal):
    with pytest.raises(RefusedError, match=refusal):
        sign(code, **options)
    assert not Contract.objects.exists()


def test_who_may_sign():
    make_contract(number="V000041")
    signed = [
        sign("hoffelner-classic-floater", area="graz", annual_kwh=100_000),
        sign("avia-erdgas-floater", point={"commodity": "gas"}, signed="2025-07-01", start="2025-08-01"),
        sign("evn-optima-float-cap", point={"profile": "L0", "amperes": 36}, **EVN),
        sign("energieag-fairteiler", point={"smart_meter": True}, quarter_hour_consent=True, binding=True),
    ]
    assert [contract.number for contract in signed] == ["V000042", "V000043", "V000044", "V000045"]
    assert signed[1].bonus_package.code == "avia_card"
    with pytest.raises(RefusedError, match="no bonus package"):
        sign("avia-strom", bonus_package=BonusPackage.objects.get(code="heating"))


def test_the_database_refuses_two_contracts_on_one_day_of_a_metering_point():
    first = make_contract(end="2025-06-30")
    with pytest.raises(IntegrityError, match="do_not_overlap"), transaction.atomic():
        make_contract(point=first.metering_point, start="2025-06-30")
    make_contract(point=first.metering_point, start="2025-07-01")
    with pytest.raises(IntegrityError, match="do_not_overlap"), transaction.atomic():
        Contract.objects.filter(pk=first.pk).update(end=None, end_reason="")
    with pytest.raises(RefusedError, match="has this metering point"):
        operations.end_contract(first, last_day=day("2025-07-01"), reason="move")


def test_changes_may_be_entered_in_any_order_and_leave_a_history():
    contract = make_contract()
    operations.change_terms(
        contract, valid_from=day("2025-09-01"), tariff=tariff("hoffelner-classic-floater")
    )
    operations.change_terms(contract, valid_from=day("2025-03-01"), direct_debit=False)
    later = terms_on(contract, day("2025-09-01"))
    assert (later.tariff_id, later.direct_debit, later.e_communication) == (
        tariff("hoffelner-classic-floater").pk,
        False,
        True,
    )
    assert terms_on(contract, day("2025-02-28")).direct_debit
    for on, code in [("2024-01-01", "natur"), ("2025-08-31", "natur"), ("2025-09-01", "classic")]:
        assert code in Contract.objects.annotate(code=term_on("tariff__code", day(on))).get().code
    assert contract.changes.model.history.count() == 3


@pytest.mark.parametrize(
    ("code", "change", "refusal"),
    [
        ("avia-strom", {"valid_from": "2024-12-31"}, "does not run"),
        ("avia-strom", {"valid_from": "2025-03-02", "billing": "monthly"}, "first of a month"),
        ("avia-strom", {"tariff": "energieag-fairteiler"}, "new contract"),
        ("avia-strom", {"direct_debit": True}, "needs a mandate"),
        ("avia-strom", {"kombi": True}, "no Kombi"),
        ("evn-optima-float-cap", {"tariff": "evn-optima-flex-natur"}, "allows no change"),
    ],
)
def test_changes_that_are_refused(code, change, refusal):
    contract = make_contract(code, smart=True, direct_debit=False)
    change = change | {"valid_from": day(change.get("valid_from", "2025-06-01"))}
    change |= {"tariff": tariff(change["tariff"])} if "tariff" in change else {}
    with pytest.raises(RefusedError, match=refusal):
        operations.change_terms(contract, **change)


@pytest.mark.parametrize(
    ("binding", "reason", "last_day"),
    [
        (False, "customer", "2025-06-15"),
        (False, "supplier", "2025-07-27"),
        (True, "customer", "2026-04-30"),
        (True, "move", "2025-06-15"),
    ],
)
def test_notice_periods(binding, reason, last_day):
    contract = make_contract("energieag-fairteiler", start="2025-05-01", smart=True, binding=binding)
    with pytest.raises(RefusedError, match=last_day):
        operations.give_notice(
            contract, reason=reason, notice_on=day("2025-06-01"), last_day=day("2025-06-14")
        )
    assert operations.give_notice(contract, reason=reason, notice_on=day("2025-06-01")).end == day(last_day)


def test_a_withdrawal_before_supply_leaves_nothing_to_bill_and_frees_the_metering_point():
    contract = make_contract("avia-strom", signed=day("2024-12-01"))
    with pytest.raises(RefusedError, match="14 days"):
        operations.withdraw(contract, on=day("2024-12-17"))
    operations.withdraw(contract, on=day("2024-12-16"))  # the fourteenth day was a Sunday
    assert bill("2025-02-01").progress().contracts == 0
    assert make_contract(
        point=contract.metering_point, number="V2", customer=contract.customer, direct_debit=False
    )


def test_a_withdrawal_after_supply_began_ends_the_contract():
    contract = operations.withdraw(make_contract(signed=day("2024-12-30")), on=day("2025-01-10"))
    assert (contract.void, contract.end, contract.end_reason) == (False, day("2025-01-10"), "withdrawal")
