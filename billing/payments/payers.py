"""Decides whose payment a transfer is. Where its text leaves a doubt, amount, payer or account must agree."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import keys, sepa
from billing.payments.account_status import BATCH
from billing.payments.booking import Receipt
from billing.payments.models import BankTransaction
from billing.payments.references import Reading, References
from common.framework.bulk import chunks
from common.money import total
from contracts.agreements.models import Contract, Mandate, NameChange, Party

_LONGEST_NAME = 200
_DAY, _MONTH = r"(?:0[1-9]|[12]\d|3[01])", r"(?:0[1-9]|1[0-2])"


@dataclass
class _Known:
    """What a payment for a contract can be recognised by."""

    supplier_id: int
    names: list[str]
    accounts: set[str] = field(default_factory=set)
    owed: dict[int, Decimal] = field(default_factory=dict)  # by ledger entry

    def is_payer(self, transaction: BankTransaction) -> bool:
        return transaction.iban in self.accounts or any(_same_name(transaction.name, n) for n in self.names)

    def owes(self, amount: Decimal) -> bool:
        return amount in self.owed.values() or amount == total(self.owed.values())


def receipts(transactions: Sequence[BankTransaction], supplier_ids: Collection[int]) -> list[Receipt]:
    """For those whose contract is certain. `supplier_ids` own the account, if any does."""
    references, found = References(), []
    for batch in chunks(transactions, BATCH):
        mentions = references.find(transaction.searched_text for transaction in batch)
        by_account = _contracts_by_account({transaction.iban for transaction in batch if transaction.iban})
        possible = {pk for one in mentions.values() for reading in one.readings for pk in reading.possible}
        known = _load(possible.union(*by_account.values()))
        for transaction in batch:
            named = mentions[transaction.searched_text]
            pk = _contract_of(
                transaction, named.readings, known, payers=by_account.get(transaction.iban, set())
            )
            if pk and (not supplier_ids or known[pk].supplier_id in supplier_ids):
                found.append(Receipt(transaction, pk, transaction.amount, named.entries))
    return found


def likely_meant_for_another(booked: Mapping[BankTransaction, int]) -> dict[BankTransaction, int]:
    """Of transfers and their contracts, those whose text and payer's name both point to another contract."""
    mentions, found = References().find(transaction.searched_text for transaction in booked), {}
    possible = {text: {pk for r in one.readings for pk in r.possible} for text, one in mentions.items()}
    known = _load(set(booked.values()).union(*possible.values()))
    for transaction, contract_id in booked.items():
        candidates = (possible[transaction.searched_text] | {contract_id}) & set(known)
        own = {pk for pk in candidates if any(_same_name(transaction.name, n) for n in known[pk].names)}
        if own and contract_id not in own:
            found[transaction] = min(own)
    return found


def _contract_of(
    transaction: BankTransaction,
    readings: Sequence[Reading],
    known: Mapping[int, _Known],
    *,
    payers: set[int],
) -> int | None:
    """`payers` are the contracts of the customers who have a mandate for the paying account."""
    if not readings:
        return None
    # Each number in the text must be able to mean the contract.
    limiting = [reading for reading in readings if not reading.is_crowded] or readings
    possible = set(known).intersection(*(reading.possible for reading in limiting))
    named = {pk for reading in readings for pk in reading.contracts} & possible
    own = {pk for pk in possible if known[pk].is_payer(transaction)}
    if own:
        by_account = {pk for pk in own if transaction.iban in known[pk].accounts} or own
        owing = {pk for pk in by_account if known[pk].owes(transaction.amount)}
        # Among one payer's contracts, none is a stranger's, and the number counts by the letter.
        return _only(by_account) or _only(owing) or _only((owing or by_account) & named)
    # Many owe the same, so an amount cannot vouch for what may be no contract's number at all.
    telling = [reading for reading in readings if not _may_be_chance(reading, transaction)]
    if not payers and any(len(reading.possible) == 1 and not reading.is_weak for reading in telling):
        return _only(named)
    if all(reading.is_crowded for reading in telling):
        return None
    pk = _only({pk for pk in possible | payers if pk in known and known[pk].owes(transaction.amount)})
    return pk if pk in named else None


def _may_be_chance(reading: Reading, transaction: BankTransaction) -> bool:
    """Its digits may be the amount, a date near the payment's, or another kind of number."""
    if not (digits := reading.bare_digits):
        return reading.may_be_chance
    amount, paid_in = transaction.amount, transaction.booked_on.year
    year = f"(?:20)?(?:{'|'.join(f'{(paid_in + offset) % 100:02}' for offset in (-1, 0, 1))})"
    is_a_date = re.fullmatch(f"{_DAY}?{_MONTH}{year}|{year}{_MONTH}{_DAY}?", digits)
    is_the_amount = digits.lstrip("0") in (f"{amount * 100:.0f}", f"{amount:.0f}")
    return bool(is_a_date or is_the_amount or reading.may_be_chance)


def _only(contract_ids: set[int]) -> int | None:
    return min(contract_ids) if len(contract_ids) == 1 else None


def _same_name(payer: str, known: str) -> bool:
    """In any order and spelling of umlauts. One may have more words, such as a title or a spouse."""
    if not payer:
        return False
    one, other = (set(re.findall(r"\w+", sepa.plain(name, _LONGEST_NAME).upper())) for name in (payer, known))
    return bool(one) and (one == other or (len(one & other) >= 2 and (one <= other or other <= one)))


def _contracts_by_account(accounts: Collection[str]) -> dict[str, set[int]]:
    found = defaultdict(set)
    contracts = Contract.objects.filter(customer__mandates__iban__in=accounts)
    for account, pk in contracts.values_list("customer__mandates__iban", "pk"):
        found[account].add(pk)
    return found


def _load(contract_ids: Collection[int]) -> dict[int, _Known]:
    known = {}
    for ids in chunks(contract_ids, 10 * BATCH):
        contracts = Contract.objects.filter(pk__in=ids)
        for pk, supplier_id, name in contracts.values_list("pk", "supplier", "customer__name"):
            known[pk] = _Known(supplier_id, [name])
        mandates = Mandate.objects.filter(customer__contracts__in=contracts).exclude(iban="")
        for pk, account, holder in mandates.values_list("customer__contracts", "iban", "holder"):
            known[pk].accounts.add(account)
            known[pk].names.append(holder)
        parties = Party.objects.filter(contract__in=contracts).exclude(role=Party.Role.ADDRESSEE)
        for pk, name, account in parties.exclude(name="").values_list("contract", "name", "iban"):
            known[pk].names.append(name)
            known[pk].accounts.update(filter(None, [account]))
        renamed = NameChange.objects.filter(customer__contracts__in=contracts)
        for pk, name in renamed.values_list("customer__contracts", "former_name"):
            known[pk].names.append(name)
        paid = LedgerEntry.objects.filter(
            contract__in=contracts, key__startswith=keys.TRANSFER, reversal=None
        )
        for pk, account in paid.values_list("contract", "bookings__transaction__iban").distinct():
            if account:
                known[pk].accounts.add(account)
        items = OpenItem.objects.filter(contract__in=contracts, amount__gt=0)
        for pk, entry_id, amount in items.values_list("contract", "pk", "amount"):
            known[pk].owed[entry_id] = amount
    return known
