from datetime import timedelta
from decimal import Decimal

import pytest

from common.messages import RefusedError
from contracts.agreements import operations as contracts
from contracts.agreements.terms import terms_on
from contracts.sharing import operations
from contracts.sharing.allocating import allocate_pending
from contracts.sharing.models import Group, Membership
from contracts.tariffs.models import Tariff
from tests.contracts.sharing.members import JUNE, consumer, group_of, producer, seen_by_billing
from tests.factories import day, make_contract

pytestmark = pytest.mark.django_db

TODAY, TOMORROW = day("2025-06-10"), day("2025-06-11")


def create(founder, name="Familie", price="10"):
    return operations.create_group(name=name, price_ct=Decimal(price), founder=founder, today=TODAY)


def settings_on(contract, on):
    return list(contract.memberships.on(on).order_by("rank").values_list("rank", "group__name", "limit_kwh"))


@pytest.fixture
def member():
    contract = consumer()
    for rank, name in enumerate("ABC", start=1):
        group_of(contract, name=name, rank=rank)
    return contract


def named(name):
    return Group.objects.get(name=name)


def test_the_founder_joins_at_midnight_and_others_may_use_the_name():
    one, other = consumer(), producer()
    assert create(one, price="1.00") != create(other, name=" Familie ", price="27.50")
    assert (settings_on(one, TODAY), settings_on(one, TOMORROW)) == ([], [(1, "Familie", None)])
    with pytest.raises(RefusedError, match="already"):
        create(one)


@pytest.mark.parametrize(
    "wrong",
    [
        *({"price": p} for p in ("0.99", "27.51", "NaN", "5.00001")),
        *({"name": n} for n in (" ", "x" * 61, "\0")),
    ],
)
def test_refuses_a_wrong_name_or_price(wrong):
    with pytest.raises(RefusedError):
        create(consumer(), **wrong)


@pytest.mark.parametrize(
    ("contract", "cause"),
    [
        (lambda: make_contract("avia-strom", smart=True), "does not allow sharing"),
        (lambda: producer(smart=False), "no smart meter"),
        (lambda: producer(quarter_hour_consent=False), "consent"),
        (lambda: consumer(end="2025-06-10"), "does not run"),
    ],
)
def test_who_cannot_join_founds_nothing(contract, cause):
    with pytest.raises(RefusedError, match=cause):
        create(contract())
    assert not Group.objects.exists()


def test_an_invitation_serves_once(member):
    code = operations.invite(named("A"), by=member, email="muster@example.org", today=TODAY).code
    with pytest.raises(RefusedError, match="already"):
        operations.accept_invitation(member, code=code, today=TODAY)
    typed = f" {code[:8].lower()}-{code[8:]} "
    joined = operations.accept_invitation(consumer(), code=typed, limit_kwh=Decimal("0.2"), today=TODAY)
    assert (joined.group.name, joined.first_day, joined.limit_kwh) == ("A", TOMORROW, Decimal("0.2"))
    with pytest.raises(RefusedError, match="used"):
        operations.accept_invitation(consumer(), code=code, today=TODAY)


def test_invitations_expire_can_be_withdrawn_and_come_only_from_members(member):
    invitation = operations.invite(named("A"), by=member, today=TODAY)
    assert operations.open_invitation(invitation.code, today=TODAY + timedelta(30)) == invitation
    assert operations.open_invitation(invitation.code, today=TODAY + timedelta(31)) is None
    operations.withdraw_invitation(invitation)
    assert operations.open_invitation(invitation.code, today=TODAY) is None
    with pytest.raises(RefusedError, match="not in this group"):
        operations.invite(named("A"), by=consumer(), today=TODAY)


def test_rank_limit_and_leaving_hold_from_midnight(member):
    operations.set_ranks(member, [named(name).pk for name in "CAB"], today=TODAY)
    operations.set_limit(member, named("B"), Decimal("0.25"), today=TODAY)
    operations.leave(member, named("A"), today=TODAY)
    assert settings_on(member, TODAY) == [(1, "A", None), (2, "B", None), (3, "C", None)]
    assert settings_on(member, TOMORROW) == [(1, "C", None), (2, "B", Decimal("0.25"))]


def test_a_change_taken_back_before_midnight_leaves_nothing(member):
    for order in ("BCA", "ABC"):
        operations.set_ranks(member, [named(name).pk for name in order], today=TODAY)
    assert list(member.memberships.values_list("first_day", "last_day")) == [(JUNE.start, None)] * 3


def test_what_is_planned_ahead_survives_a_change(member):
    group_of(member, name="D", rank=4, first="2025-08-01")
    Membership.objects.filter(group__name="B").update(last_day=day("2025-06-30"))
    operations.leave(member, named("A"), today=TODAY)
    assert settings_on(member, TOMORROW) == [(1, "B", None), (2, "C", None)]
    assert settings_on(member, day("2025-08-01")) == [(1, "C", None), (2, "D", None)]


def test_refuses_wrong_ranks_and_limits(member):
    giver = producer()
    group = group_of(giver, name="P")
    for wrong in (
        lambda: operations.set_ranks(member, [named(name).pk for name in "AAB"], today=TODAY),
        lambda: operations.set_limit(member, named("A"), Decimal("-1"), today=TODAY),
        lambda: operations.set_limit(member, named("A"), Decimal("0.0005"), today=TODAY),
        lambda: operations.set_limit(member, group, None, today=TODAY),
        lambda: operations.set_limit(giver, group, Decimal(1), today=TODAY),
    ):
        with pytest.raises(RefusedError):
            wrong()


@pytest.fixture
def fallback():
    tariff = Tariff.objects.get(code="energieag-fairteiler")
    tariff.fallback = Tariff.objects.create(
        code="loyal", name="Loyal", supplier=tariff.supplier, on_offer=False
    )
    tariff.save()
    return tariff.fallback


def test_without_a_fallback_nothing_changes(member):
    with pytest.raises(RefusedError, match="has no fallback tariff"):
        operations.withdraw_consent(member, today=TODAY)
    member.refresh_from_db()
    assert member.quarter_hour_consent
    assert len(settings_on(member, TOMORROW)) == 3


def test_withdrawn_consent_moves_to_the_fallback_at_midnight(member, fallback):
    assert operations.withdraw_consent(member, today=TODAY) == fallback
    assert terms_on(member, TOMORROW).tariff_id == fallback.pk != terms_on(member, TODAY).tariff_id
    assert (len(settings_on(member, TODAY)), settings_on(member, TOMORROW)) == (3, [])
    assert not member.quarter_hour_consent


def test_a_producer_without_consent_keeps_its_tariff():
    giver = producer()
    group_of(giver)
    assert operations.withdraw_consent(giver, today=TODAY) is None
    assert settings_on(giver, TOMORROW) == []


def test_a_retroactive_fallback_frees_those_who_wait(fallback):
    giver, broken = producer("0.1"), consumer("0.1", until="2025-06-01")
    group_of(giver, broken)
    allocate_pending(until=TODAY)
    assert seen_by_billing(giver)[1] == [2, 3]
    operations.move_to_fallback(broken, valid_from=day("2025-06-02"))
    allocate_pending(until=TODAY)
    assert seen_by_billing(giver) == ({1: Decimal("9.6")}, [])


def test_nobody_waits_for_a_contract_that_became_void():
    giver, withdrawn = producer("0.1"), consumer()
    group_of(giver, withdrawn)
    allocate_pending(until=TODAY)
    contracts.withdraw(withdrawn, on=withdrawn.signed)
    allocate_pending(until=TODAY)
    assert seen_by_billing(giver) == ({}, [])
