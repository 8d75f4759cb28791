from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from common.messages import message
from common.money import ZERO, net_price, round_half_up, round_price
from common.periods import DAY, months_after
from engine.holds import CannotBillError, Reason
from engine.price_rules import Price, PriceRule


def free_days_percent(days: int) -> Decimal:
    """The discount as the product sheets print it."""
    return round_half_up(Decimal(days) * 100 / 365, places=2)


@dataclass(frozen=True)
class BasePrice:
    """EUR a month before reductions, as the sheet quotes it. The net price follows from what is left."""

    full: Decimal
    quoted_gross: bool
    e_communication: Decimal = ZERO
    direct_debit: Decimal = ZERO

    def price(self, *, e_communication: bool, direct_debit: bool) -> Price:
        earned = {
            "e_communication": self.e_communication if e_communication else ZERO,
            "direct_debit": self.direct_debit if direct_debit else ZERO,
        }
        quoted = self.full - sum(earned.values())
        working = {
            "rule": "base",
            "full": self.full,
            "quoted_gross": self.quoted_gross,
            "reductions": {option: amount for option, amount in earned.items() if amount},
        }
        return Price(net_price(quoted) if self.quoted_gross else round_price(quoted), working)

    def exceeds(self, other: "BasePrice") -> bool:
        """With any choice of options, since a customer may change them later."""
        choices = [{"e_communication": a, "direct_debit": b} for a in (False, True) for b in (False, True)]
        return any(self.price(**choice).value > other.price(**choice).value for choice in choices)


@dataclass(frozen=True, eq=False)
class PriceVersion:
    valid_from: date
    rule: PriceRule
    base: BasePrice
    rise_needs_notice: bool = False

    def is_dearer_than(self, other: "PriceVersion", *, feed_in: bool) -> bool:
        """Whether a customer can be worse off in any part, however much better off in another."""
        rule, its_rule = self.rule, other.rule
        is_worse = its_rule.can_exceed(rule) if feed_in else rule.can_exceed(its_rule)
        return is_worse or self.base.exceeds(other.base)


@dataclass(frozen=True, eq=False)
class Tariff:
    code: str
    name: str
    versions: tuple[PriceVersion, ...]  # oldest first
    gas: bool = False
    feed_in: bool = False
    setup_fee: Decimal = ZERO
    free_days: int = 0
    free_days_deferred: bool = False
    free_days_need_binding: bool = False
    kombi_percent: Decimal = ZERO
    guarantee_months: int = 0
    guarantee_until: date | None = None
    successor: "Tariff | None" = None
    successor_after_months: int = 12
    binding_months: int = 0
    customer_notice_weeks: int = 2
    supplier_notice_weeks: int = 8

    def version_on(self, day: date) -> PriceVersion:
        """The first version also serves the days before it, since an imported book may be older."""
        if not self.versions:
            raise CannotBillError(Reason.MISSING_PRICE, message("%(tariff)s has no prices", tariff=self.name))
        return next((v for v in reversed(self.versions) if v.valid_from <= day), self.versions[0])

    def guarantee_stop(self, start: date) -> date:
        """The first day on which a new price version reaches a contract that began on `start`."""
        by_date = self.guarantee_until + DAY if self.guarantee_until else start
        return max(by_date, months_after(start, self.guarantee_months))

    def takeover(self, signed: date) -> date | None:
        return months_after(signed, self.successor_after_months) if self.successor else None
