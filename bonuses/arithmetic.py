"""What purchases earn, and what an early end takes back. Amounts are gross; nothing here knows Django."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from common.money import ZERO, round_cents, round_half_up, total
from common.periods import Period

UNLIMITED = Decimal("Infinity")


class Terms(NamedTuple):
    """A benefit's effect and caps in one contract year. Rates are in ct a litre or kilogram."""

    rate: Decimal = ZERO
    cap: Decimal | None = None
    rate_beyond: Decimal = ZERO
    credit: Decimal = ZERO
    money_cap: Decimal | None = None


class Tier(NamedTuple):
    """Terms from a yearly use on. Without a commodity they hold for both."""

    from_kwh: int
    commodity: str
    terms: Terms


def whole_kwh(kwh: Decimal) -> int:
    return int(round_half_up(kwh, places=0))


def terms_for(tiers: Iterable[Tier], *, kwh: Decimal, commodity: str) -> Terms:
    """Those of the highest tier reached. Below the lowest, a benefit gives nothing."""
    reached = [t for t in tiers if t.from_kwh <= whole_kwh(kwh) and t.commodity in ("", commodity)]
    return max(reached, key=lambda tier: tier[:2]).terms if reached else Terms()


@dataclass(frozen=True)
class Allowance:
    """One benefit in one contract year. `days` are those of `year` on which the contract gives it."""

    key: int
    contract: int
    since: date
    package: int
    benefit: int
    goods: str
    year: Period
    days: Period | None
    terms: Terms
    needs_card: bool = False
    once_per_customer: bool = False

    @property
    def purse(self) -> Hashable:
        """The benefits of a package that have a cap in money reach it together."""
        return self.key if self.terms.money_cap is None else (self.contract, self.package, self.year)


class Purchase(NamedTuple):
    """Purchases count in the order of these fields, whatever the order in which they became known."""

    day: date
    goods: str
    quantity: Decimal
    contract: int
    key: int
    on_valid_card: bool = True


class Award(NamedTuple):
    """`quantity` is the part of the purchase that lies within the caps."""

    purchase: Purchase
    allowance: Allowance
    quantity: Decimal
    amount: Decimal


class Tally:
    """What one customer has been given so far."""

    def __init__(self) -> None:
        self._quantities: dict[int, list[tuple[date, int, Decimal]]] = defaultdict(list)
        self._money: dict[Hashable, Decimal] = defaultdict(Decimal)

    def add(self, allowance: Allowance, *, day: date, quantity: Decimal, amount: Decimal) -> None:
        if quantity:
            self._quantities[allowance.benefit].append((day, allowance.key, quantity))
        self._money[allowance.purse] += amount

    def used(self, allowance: Allowance) -> Decimal:
        return total(
            quantity
            for day, key, quantity in self._quantities[allowance.benefit]
            if key == allowance.key or (allowance.once_per_customer and day in allowance.year)
        )

    def money_left(self, allowance: Allowance) -> Decimal:
        cap = allowance.terms.money_cap
        return UNLIMITED if cap is None else max(cap - self._money[allowance.purse], ZERO)

    def left(self, allowance: Allowance) -> Decimal:
        """The quantity that still earns the full rate."""
        terms = allowance.terms
        by_quantity = UNLIMITED if terms.cap is None else max(terms.cap - self.used(allowance), ZERO)
        return min(by_quantity, self.money_left(allowance) * 100 / terms.rate) if terms.rate else ZERO

    def award(self, purchase: Purchase, allowance: Allowance) -> Award:
        """The running total is rounded, not each purchase, so that odd cents cannot add up past a cap."""
        terms, before = allowance.terms, self._money[allowance.purse]
        within = min(purchase.quantity, self.left(allowance))
        exact = (within * terms.rate + (purchase.quantity - within) * terms.rate_beyond) / 100
        exact = min(round_half_up(exact, places=10), self.money_left(allowance))
        within = round_half_up(within, places=3)
        self.add(allowance, day=purchase.day, quantity=within, amount=exact)
        return Award(purchase, allowance, within, round_cents(before + exact) - round_cents(before))


def awards(purchases: Iterable[Purchase], allowances: Sequence[Allowance]) -> list[Award]:
    """For all purchases and allowances of one customer. A purchase that meets no condition has none."""
    tally, result = Tally(), []
    for purchase in sorted(purchases):
        held = {a.benefit for a in allowances if (a.contract, a.goods) == (purchase.contract, purchase.goods)}
        allowance = in_force(allowances, contract=purchase.contract, benefits=held, on=purchase.day)
        if allowance and (purchase.on_valid_card or not allowance.needs_card):
            result.append(tally.award(purchase, allowance))
    return result


def in_force(
    allowances: Iterable[Allowance], *, contract: int, benefits: Collection[int], on: date
) -> Allowance | None:
    """Of several, the one with the best terms, and then that of the oldest contract."""
    running = [
        a
        for a in allowances
        if a.benefit in benefits
        and a.days
        and on in a.days
        and (a.once_per_customer or a.contract == contract)
    ]
    return min(running, key=_rank, default=None)


def _rank(allowance: Allowance) -> tuple[Decimal, Decimal, date, int]:
    terms = allowance.terms
    return -terms.rate, -(UNLIMITED if terms.cap is None else terms.cap), allowance.since, allowance.contract


def unearned(given: Decimal, *, year: Period, last_day: date) -> Decimal:
    """The part of a year's benefit that falls on the days after a contract's last."""
    days_not_supplied = min(max((year.last - last_day).days, 0), year.days)
    return round_cents(Fraction(given) * days_not_supplied / year.days)
