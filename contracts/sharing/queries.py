"""What a member may see: its own settings and kWh, and of the others only how many there are."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from common.money import VAT_PERCENT, gross_price, round_cents, total
from common.periods import DAY, Period
from contracts.agreements.models import Contract
from contracts.sharing.facts import load_shared
from contracts.sharing.models import Group, Invitation, Membership, Share
from contracts.sharing.roster import load_seats
from contracts.tariffs.models import Direction
from engine import facts
from engine.discounts import percent_on
from engine.holds import CannotBillError
from engine.prices import energy_prices
from engine.reference import Reference


@dataclass(frozen=True)
class MyGroup:
    """`now` is None for a group that is joined at midnight, `upcoming` for one that is left then."""

    group: Group
    price_ct: Decimal  # gross for a consumer, net for a producer
    now: Membership | None
    upcoming: Membership | None
    producers: int
    consumers: int


@dataclass(frozen=True)
class GroupResult:
    """`amount` is what the kWh cost or earned in the group. `saved` compares that with the contract's own
    price after discounts; it can be negative, and is None while that price is unknown."""

    group: Group
    price_ct: Decimal
    kwh_by_day: Mapping[date, Decimal]
    amount: Decimal
    saved: Decimal | None

    @property
    def kwh(self) -> Decimal:
        return total(self.kwh_by_day.values())


@dataclass(frozen=True)
class Results:
    """Prices and euros are `gross` for a consumer. The days that are `waiting` are not counted."""

    gross: bool
    groups: list[GroupResult]
    waiting: list[date]

    @property
    def kwh(self) -> Decimal:
        return total(result.kwh for result in self.groups)

    @property
    def amount(self) -> Decimal:
        return total(result.amount for result in self.groups)

    @property
    def saved(self) -> Decimal | None:
        known = [result.saved for result in self.groups if result.saved is not None]
        return total(known) if len(known) == len(self.groups) else None


def price_for(contract: Contract, group: Group) -> Decimal:
    is_producer = contract.metering_point.direction == Direction.FEED_IN
    return group.price_ct if is_producer else gross_price(group.price_ct)


def groups_of(contract: Contract, *, today: date) -> list[MyGroup]:
    """In the order of tomorrow's ranks, then those that end today. Members are counted as of tomorrow."""
    since = max(today + DAY, contract.start)
    rows = Membership.objects.filter(contract=contract).since(today).select_related("group")
    mine = list(rows.order_by("first_day", "rank"))
    now = {row.group_id: row for row in mine if today in row.period}
    upcoming = {row.group_id: row for row in reversed(mine) if row.period.stop > since}
    ordered = sorted(upcoming.values(), key=lambda row: (max(row.first_day, since), row.rank))
    groups = {row.group_id: row.group for row in (*ordered, *now.values())}
    seats = load_seats(Membership.objects.filter(group__in=groups), Period.inclusive(since, since))
    count = Counter((seat.group_id, seat.producer) for seat in seats)
    return [
        MyGroup(g, price_for(contract, g), now.get(pk), upcoming.get(pk), count[pk, True], count[pk, False])
        for pk, g in groups.items()
    ]


def months_shared(contract: Contract) -> list[date]:
    """The first days of those in which something was matched, newest first."""
    return list(Share.objects.filter(contract=contract).dates("day", "month", order="DESC"))


def open_invitations(contract: Contract, *, today: date) -> QuerySet[Invitation]:
    """Those that the contract's customer has made."""
    made = Invitation.objects.open_on(today).filter(invited_by=contract.customer_id)
    return made.select_related("group").order_by("-pk")


def results_of(contract: Contract, period: Period, *, terms: facts.Contract, reference: Reference) -> Results:
    """What was shared and saved. `terms` are the contract's facts, as billing loads them."""
    shared = load_shared({contract.pk: period})[contract.pk]
    factor = 1 if terms.feed_in else 1 + VAT_PERCENT / 100
    own = _own_prices(terms, {day for kwh in shared.kwh.values() for day in kwh}, reference)
    results = []
    for group, kwh in shared.kwh.items():
        net, saved = total(kwh.values()) * group.price_ct / 100, None
        if own.keys() >= kwh.keys():
            otherwise = total(amount * own[day] for day, amount in kwh.items()) / 100
            saved = round_cents((net - otherwise if terms.feed_in else otherwise - net) * factor)
        by_day = dict(sorted(kwh.items()))
        results.append(
            GroupResult(group, price_for(contract, group), by_day, round_cents(net * factor), saved)
        )
    return Results(not terms.feed_in, results, shared.waiting)


def _own_prices(terms: facts.Contract, days: set[date], reference: Reference) -> dict[date, Decimal]:
    """Net ct for an unshared kWh, on the days whose price is known."""
    prices = {}
    for month in Period.inclusive(min(days), max(days)).months() if days else ():
        try:
            spans = energy_prices(terms, month, reference)
        except CannotBillError:
            continue
        for span in spans:
            for day in days.intersection(span.period):
                prices[day] = span.price.value * (100 - percent_on(terms, day)) / 100
    return prices
