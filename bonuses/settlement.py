"""Brings bonus accounts up to date: works out what should stand in them, and posts the difference.

So a purchase that arrives late, a cancelled one or a changed end needs no rule of its own, and doing
it twice adds nothing.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction

from billing.invoicing.ledger import lock_contracts
from bonuses import arithmetic
from bonuses.accounts import open_accounts, past_end
from bonuses.holdings import Holding, allowance_of, load_holdings, promised_benefit
from bonuses.models import BonusAccount, BonusEntry, Purchase, Waiver, WashCard
from common.money import ZERO
from contracts.agreements.models import Contract

Kind = BonusEntry.Kind


class _Item(NamedTuple):
    account_id: int
    kind: str
    purchase_id: int | None = None


class _Value(NamedTuple):
    day: date
    amount: Decimal = ZERO
    quantity: Decimal = ZERO


def lock_customers(customer_ids: Collection[int]) -> None:
    """All their contracts, because a benefit can be shared between them."""
    lock_contracts(
        list(Contract.including_void.filter(customer__in=customer_ids).values_list("pk", flat=True))
    )


@transaction.atomic
def settle(customer_ids: Collection[int], *, on: date) -> set[int]:
    """Returns the ids of these customers' purchases that meet their benefit's conditions."""
    lock_customers(customer_ids)
    contracts = Contract.including_void.filter(customer__in=customer_ids).select_related("metering_point")
    contracts = contracts.prefetch_related("metering_point__changes")
    holdings = load_holdings(contracts)
    open_accounts(holdings, on=on)
    accounts = list(
        BonusAccount.objects.filter(contract__in=list(holdings)).select_related("contract", "benefit")
    )
    for account in accounts:
        account.benefit = promised_benefit(account, holdings[account.contract_id])
    allowances = {account.pk: allowance_of(account, holdings[account.contract_id]) for account in accounts}
    due = dict(_discounts(accounts, allowances, holdings))
    due |= {
        _Item(account.pk, Kind.CREDIT): _Value(days.start, account.credit)
        for account in accounts
        if account.benefit.is_credit and not account.provisional and (days := allowances[account.pk].days)
    }
    due |= dict(_reclaims(accounts, due, on=on))
    _post(due, accounts, on=on)
    _note_ends(accounts, on=on)
    return {item.purchase_id for item in due if item.purchase_id}


def _discounts(
    accounts: Sequence[BonusAccount],
    allowances: Mapping[int, arithmetic.Allowance],
    holdings: Mapping[int, Sequence[Holding]],
) -> Iterator[tuple[_Item, _Value]]:
    held, bought = defaultdict(list), defaultdict(list)
    for account in accounts:
        held[account.contract.customer_id].append(allowances[account.pk])
    rows = Purchase.objects.filter(contract__in=list(holdings), cancelled=False).values_list(
        "contract__customer",
        "card__valid_from",
        "card__valid_until",
        "day",
        "goods",
        "quantity",
        "contract",
        "pk",
    )
    for customer, first, last, day, goods, quantity, contract, pk in rows:
        is_valid = first is not None and first <= day <= (last or day)
        bought[customer].append(arithmetic.Purchase(day, goods, quantity, contract, pk, is_valid))
    for customer, purchases in bought.items():
        for award in arithmetic.awards(purchases, held[customer]):
            item = _Item(award.allowance.key, Kind.DISCOUNT, award.purchase.key)
            yield item, _Value(award.purchase.day, award.amount, award.quantity)


def _reclaims(
    accounts: Sequence[BonusAccount], earned: Mapping[_Item, _Value], *, on: date
) -> Iterator[tuple[_Item, _Value]]:
    given: dict[int, Decimal] = defaultdict(Decimal)
    for item, value in earned.items():
        given[item.account_id] += value.amount
    ended = {account.contract_id for account in accounts if past_end(account.contract, on=on)}
    if not ended:
        return
    waived = dict(Waiver.objects.standing().filter(contract__in=ended).values_list("contract", "day"))
    cards_sent = dict(WashCard.objects.filter(contract__in=ended).values_list("contract", "sent_on"))
    for account in accounts:
        if not (account.benefit.reclaimable and (end := past_end(account.contract, on=on))):
            continue
        amount = arithmetic.unearned(given[account.pk], year=account.period, last_day=end)
        if account.benefit.is_credit and (cards_sent.get(account.contract_id) or date.max) > end:
            # Without a card nothing was given in advance: the partner only owes less.
            yield _Item(account.pk, Kind.LAPSE), _Value(end, -amount)
            continue
        yield _Item(account.pk, Kind.RECLAIM), _Value(end, -amount)
        if account.contract_id in waived:
            yield _Item(account.pk, Kind.WAIVER), _Value(max(end, waived[account.contract_id]), amount)


def _post(due: Mapping[_Item, _Value], accounts: Sequence[BonusAccount], *, on: date) -> None:
    posted: dict[_Item, _Value] = {}
    revisions: dict[_Item, int] = defaultdict(int)
    entries = BonusEntry.objects.filter(account__contract__in={account.contract_id for account in accounts})
    for account_id, kind, purchase_id, day, amount, quantity in entries.values_list(
        "account", "kind", "purchase", "day", "amount", "quantity"
    ):
        item = _Item(account_id, kind, purchase_id)
        so_far = posted.get(item, _Value(day))
        posted[item] = _Value(day, so_far.amount + amount, so_far.quantity + quantity)
        revisions[item] += 1
    new = []
    for item, latest in (posted | dict(due)).items():
        should, has = due.get(item, _Value(latest.day)), posted.get(item, _Value(latest.day))
        amount, quantity = should.amount - has.amount, should.quantity - has.quantity
        if amount or quantity:
            change = {"day": should.day, "amount": amount, "quantity": quantity}
            new.append(BonusEntry(**item._asdict(), **change, revision=revisions[item], posted_on=on))
    BonusEntry.objects.bulk_create(new)


def _note_ends(accounts: Sequence[BonusAccount], *, on: date) -> None:
    changed = [account for account in accounts if account.settled_end != past_end(account.contract, on=on)]
    for account in changed:
        account.settled_end = past_end(account.contract, on=on)
    BonusAccount.objects.bulk_update(changed, ["settled_end"])
