"""What an early end would take back, for telling a customer before they give notice."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from bonuses import arithmetic
from bonuses.holdings import load_holdings
from bonuses.models import Benefit, BonusEntry, Waiver, WashCard
from common.money import ZERO, round_cents, total
from common.periods import contract_year, contract_year_number
from contracts.agreements.models import Contract


@dataclass(frozen=True)
class Reclaim:
    """`amount` is gross and as things stand: what is bought until the last day adds to it."""

    partner: str
    benefits: list[Benefit]
    days_not_supplied: int
    amount: Decimal


def reclaim_for(contract: Contract, *, last_day: date) -> Reclaim | None:
    """None if an end on that day could take nothing back. Stores nothing."""
    if last_day < contract.start:
        return None
    number = contract_year_number(contract.start, last_day)
    year = contract_year(contract.start, number)
    held = load_holdings([contract])[contract.pk]
    benefits = [each.benefit for each in held if each.benefit.reclaimable and each.days & year]
    if not benefits or last_day == year.last or Waiver.objects.standing().filter(contract=contract).exists():
        return None
    given = (_given(contract, benefit, year=number, until=last_day) for benefit in benefits)
    return Reclaim(
        partner=benefits[0].package.partner.name,
        benefits=benefits,
        days_not_supplied=(year.last - last_day).days,
        amount=total(arithmetic.unearned(amount, year=year, last_day=last_day) for amount in given),
    )


def _given(contract: Contract, benefit: Benefit, *, year: int, until: date) -> Decimal:
    accounts = contract.bonus_accounts.filter(benefit=benefit.pk)
    if not benefit.is_credit:
        discounts = BonusEntry.objects.filter(
            account__in=accounts.filter(year=year), kind=BonusEntry.Kind.DISCOUNT, day__lte=until
        )
        return round_cents(discounts.aggregate(sum=Sum("amount", default=ZERO))["sum"])
    # Without a card nothing is given in advance. A year that has not begun is taken to be like the last.
    card = WashCard.objects.filter(contract=contract).first()
    account = accounts.filter(year__lte=year).order_by("year").last()
    has_card = card is not None and (card.sent_on or card.due_on or date.max) <= until
    return account.credit if account and has_card else ZERO
