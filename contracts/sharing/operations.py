"""What members and staff do with groups. A change made `today` holds from the next midnight.

What a rule forbids raises `RefusedError`. That a contract is the user's own is for the caller to check.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction

from common.identifiers import compact
from common.messages import Message, RefusedError, message, refuse_if_any
from common.periods import DAY, FOREVER, Period
from contracts.agreements.models import Contract
from contracts.agreements.operations import change_terms
from contracts.agreements.terms import terms_on
from contracts.sharing import backlog, models
from contracts.sharing.models import Group, Invitation, Membership
from contracts.sharing.rankings import Setting, rewrite
from contracts.tariffs.models import Direction, Tariff

INVITATION_VALID_FOR = timedelta(days=30)
MOST_OPEN_INVITATIONS = 100  # of one customer


@transaction.atomic
def create_group(*, name: str, price_ct: Decimal, founder: Contract | None, today: date) -> Group:
    """The founder joins it. Without one it is a group of staff's, like those of the groups file."""
    name = " ".join(name.split())
    if not (0 < len(name) <= models.NAME_LENGTH and name.replace("\N{ZERO WIDTH JOINER}", "").isprintable()):
        raise RefusedError(
            message("A group needs a name of at most %(limit)s characters.", limit=models.NAME_LENGTH)
        )
    if not _is_between(price_ct, models.LOWEST_PRICE, models.HIGHEST_PRICE, places=4):
        raise RefusedError(
            message(
                "The net price must be from %(lowest)s to %(highest)s ct/kWh, with at most four decimals.",
                lowest=models.LOWEST_PRICE,
                highest=models.HIGHEST_PRICE,
            )
        )
    if founder:
        _lock(founder)
    customer = founder.customer if founder else None
    namesakes = Group.objects.filter(name=name, founder=customer)
    # A customer may use a name again, as for a new price, once they have left the old group.
    if (namesakes.filter(memberships__in=_ahead(founder, today)) if founder else namesakes).exists():
        raise RefusedError(message("There is a group “%(name)s” already.", name=name))
    group = Group.objects.create(name=name, price_ct=price_ct, founder=customer)
    if founder:
        join(founder, group, today=today)
    return group


@transaction.atomic
def invite(group: Group, *, by: Contract | None, email: str = "", today: date) -> Invitation:
    """Any member may invite; `by` is None for staff. The caller passes the code on."""
    email = email.strip()
    try:
        if email:
            validate_email(email)
    except ValidationError as error:
        raise RefusedError(message("“%(email)s” is not an e-mail address.", email=email[:80])) from error
    if by:
        _lock(by)
        _need_membership(by, group, today)
        if Invitation.objects.open_on(today).filter(invited_by=by.customer).count() >= MOST_OPEN_INVITATIONS:
            raise RefusedError(message("Too many invitations are open. Please withdraw some first."))
    return group.invitations.create(
        email=email, invited_by=by.customer if by else None, last_day=today + INVITATION_VALID_FOR
    )


def withdraw_invitation(invitation: Invitation) -> None:
    if not Invitation.objects.filter(pk=invitation.pk, accepted_by=None).update(withdrawn=True):
        raise RefusedError(message("The invitation has been accepted already."))


def open_invitation(code: str, *, today: date) -> Invitation | None:
    """By its code as people type it."""
    code = compact(code).replace("-", "")
    return Invitation.objects.open_on(today).filter(code=code).first() if code.isalnum() else None


@transaction.atomic
def accept_invitation(
    contract: Contract, *, code: str, limit_kwh: Decimal | None = None, today: date
) -> Membership:
    _lock(contract)
    invitation = open_invitation(code, today=today)
    unused = Invitation.objects.open_on(today)
    if invitation is None or not unused.filter(pk=invitation.pk).update(accepted_by=contract):
        raise RefusedError(message("This invitation is unknown, used or no longer valid."))
    return join(contract, invitation.group, limit_kwh=limit_kwh, today=today)


@transaction.atomic
def join(contract: Contract, group: Group, *, limit_kwh: Decimal | None = None, today: date) -> Membership:
    """At the last rank, and without an invitation: for staff, and for a member's further contracts."""
    _lock(contract)
    since = _effective(contract, today)
    refuse_if_any(obstacles_to_joining(contract, today=today))
    _check_limit(contract, limit_kwh)
    if _ahead(contract, today).filter(group=group).exists():
        raise RefusedError(message("The contract is in “%(group)s” already.", group=group.name))
    if _ahead(contract, today).values("group").distinct().count() >= models.MOST_GROUPS:
        raise RefusedError(
            message("A contract can be in at most %(limit)s groups.", limit=models.MOST_GROUPS)
        )
    rewrite(contract, since=since, change=lambda settings: [*settings, Setting(group.pk, limit_kwh)])
    return contract.memberships.on(since).get(group=group)


@transaction.atomic
def leave(contract: Contract, group: Group, *, today: date) -> None:
    """The groups ranked behind it move up."""
    _lock(contract)
    _need_membership(contract, group, today)
    rewrite(contract, since=today + DAY, change=lambda old: [s for s in old if s.group_id != group.pk])


@transaction.atomic
def set_ranks(contract: Contract, group_ids: Sequence[int], *, today: date) -> None:
    """`group_ids` are all the groups that the contract will be in tomorrow, the first rank first."""
    _lock(contract)
    since = _effective(contract, today)
    if sorted(group_ids) != sorted(contract.memberships.on(since).values_list("group", flat=True)):
        raise RefusedError(message("Please give each of the contract’s groups a rank of its own."))
    place = {pk: index for index, pk in enumerate(group_ids)}
    rewrite(
        contract, since=since, change=lambda old: sorted(old, key=lambda s: place.get(s.group_id, len(place)))
    )


@transaction.atomic
def set_limit(contract: Contract, group: Group, limit_kwh: Decimal | None, *, today: date) -> None:
    """The most that a consumer takes from the group in a quarter hour. None lifts the limit."""
    _lock(contract)
    _need_membership(contract, group, today)
    _check_limit(contract, limit_kwh)
    rewrite(
        contract,
        since=today + DAY,
        change=lambda old: [Setting(group.pk, limit_kwh) if s.group_id == group.pk else s for s in old],
    )


@transaction.atomic
def give_consent(contract: Contract) -> None:
    _lock(contract)
    _set_consent(contract, given=True)


@transaction.atomic
def withdraw_consent(contract: Contract, *, today: date) -> Tariff | None:
    """Ends the memberships. Returns the fallback, if a tariff that needs quarter hours gave way to it."""
    _lock(contract)
    since, fallback = _effective(contract, today), None
    if since in contract.period and _tariff_on(contract, since).needs_quarter_hours:
        fallback = move_to_fallback(contract, valid_from=since)
    end_memberships(contract, since=today + DAY)
    _set_consent(contract, given=False)
    return fallback


@transaction.atomic
def move_to_fallback(contract: Contract, *, valid_from: date) -> Tariff:
    """For consent, values or a smart meter that fail for good. An earlier day frees those who wait."""
    _lock(contract)
    tariff = _tariff_on(contract, valid_from)
    if tariff.fallback is None:
        raise RefusedError(
            message(
                "%(tariff)s has no fallback tariff. Staff must set one on the tariff’s page first.",
                tariff=tariff.name,
            )
        )
    change_terms(contract, valid_from=valid_from, tariff=tariff.fallback, check_offer=False)
    end_memberships(contract, since=valid_from)
    return tariff.fallback


@transaction.atomic
def end_memberships(contract: Contract, *, since: date) -> None:
    """The contract is in no group from that day on, which may be in the past."""
    _lock(contract)
    if since < FOREVER:
        rewrite(contract, since=since, change=lambda settings: [])


def obstacles_to_joining(contract: Contract, *, today: date) -> Iterator[Message]:
    since = _effective(contract, today)
    if since not in contract.period:
        yield message("The contract does not run on %(day)s.", day=since)
        return
    if not (tariff := _tariff_on(contract, since)).sharing:
        yield message("%(tariff)s does not allow sharing.", tariff=tariff.name)
    if not contract.metering_point.is_smart_on(since):
        yield message("%(contract)s has no smart meter.", contract=contract.number)
    if not contract.quarter_hour_consent:
        yield message("Sharing needs consent to quarter-hour values.")


def allocate_again(group: Group, period: Period) -> None:
    """For values that reached the database past the importers. The next allocation takes these days anew."""
    backlog.note_groups([(group.pk, period)])


def _effective(contract: Contract, today: date) -> date:
    return max(today + DAY, contract.start)


def _ahead(contract: Contract, today: date) -> models.MembershipQuerySet:
    return Membership.objects.filter(contract=contract).since(today + DAY)


def _tariff_on(contract: Contract, day: date) -> Tariff:
    return Tariff.objects.get(pk=terms_on(contract, day).tariff_id)


def _lock(contract: Contract) -> None:
    backlog.lock_members([contract.pk])
    contract.refresh_from_db()


def _set_consent(contract: Contract, *, given: bool) -> None:
    if contract.quarter_hour_consent != given:
        contract.quarter_hour_consent = given
        contract.save(update_fields=["quarter_hour_consent"])


def _need_membership(contract: Contract, group: Group, today: date) -> None:
    if not _ahead(contract, today).filter(group=group).exists():
        raise RefusedError(message("The contract is not in this group, or is leaving it today."))


def _check_limit(contract: Contract, limit_kwh: Decimal | None) -> None:
    if limit_kwh is None:
        return
    if contract.metering_point.direction == Direction.FEED_IN:
        raise RefusedError(message("Only a consumer can set a limit."))
    if not _is_between(limit_kwh, Decimal(0), models.HIGHEST_LIMIT, places=3):
        raise RefusedError(
            message(
                "A limit must be from 0 to %(highest)s kWh, with at most three decimals.",
                highest=models.HIGHEST_LIMIT,
            )
        )


def _is_between(value: Decimal, lowest: Decimal, highest: Decimal, *, places: int) -> bool:
    return value.is_finite() and lowest <= value <= highest and value == round(value, places)
