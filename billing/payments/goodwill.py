"""Credits and charges that a clerk enters by hand. Above a limit, a credit needs a second person."""

from datetime import date
from decimal import Decimal

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet

from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry
from billing.invoicing.operations import credit_goodwill
from billing.payments import asking, booking, dunning, keys, plans, recalling
from billing.payments.deadlines import pay_by
from billing.payments.models import CreditRequest
from common.messages import RefusedError, message
from common.money import ZERO, round_cents, total, vat_contained
from common.periods import years_after
from contracts.agreements.models import Contract
from contracts.users.models import User

_State = CreditRequest.State


def waiting() -> QuerySet[CreditRequest]:
    return CreditRequest.objects.filter(state=_State.WAITING)


def standing_credits(contract: Contract) -> QuerySet[LedgerEntry]:
    return contract.entries.filter(key__startswith=keys.GOODWILL, reversal=None)


def unapproved(contract: Contract, *, on: date) -> Decimal:
    """What counts towards the limit: the credits of twelve months that no second person has approved."""
    posted = standing_credits(contract).filter(day__gt=years_after(on, -1))
    posted = posted.exclude(key__in=contract.credit_requests.values("key"))
    return total(-entry.amount for entry in posted) + total(
        request.amount for request in waiting().filter(contract=contract)
    )


def needs_approval(contract: Contract, amount: Decimal, *, on: date) -> bool:
    return bool(unapproved(contract, on=on) + amount > settings.GOODWILL_APPROVAL_LIMIT)


@transaction.atomic
def enter(
    contract: Contract, *, amount: Decimal, text: str, on: date, key: str, by: User
) -> CreditRequest | None:
    """Posts the credit, or returns the request that waits. `key` is the caller's token against doubles."""
    ledger.lock_contracts([contract.pk])
    entry_key = f"{keys.GOODWILL}{key}"
    if request := CreditRequest.objects.filter(key=entry_key).first():
        return request
    if LedgerEntry.objects.filter(key=entry_key).exists():
        return None
    if not needs_approval(contract, amount, on=on):
        _credit(contract, amount=amount, text=text, on=on, key=key)
        return None
    if amount <= 0 or amount != round_cents(amount):
        raise RefusedError(message("A credit is above zero, in whole cents"))
    return contract.credit_requests.create(
        key=entry_key, amount=amount, text=text, entered_on=on, entered_by=by
    )


def _credit(contract: Contract, *, amount: Decimal, text: str, on: date, key: str) -> None:
    credit_goodwill(contract, amount=amount, text=text, on=on, key=key)
    dunning.close_if_void(contract, on=on)


@transaction.atomic
def approve(request: CreditRequest, *, on: date, by: User) -> None:
    if by.pk == request.entered_by_id:
        raise RefusedError(message("You have entered this credit, so somebody else must approve it."))
    _decide(request, _State.APPROVED, on=on, by=by)
    key = request.key.removeprefix(keys.GOODWILL)
    _credit(request.contract, amount=request.amount, text=request.text, on=on, key=key)


@transaction.atomic
def decline(request: CreditRequest, *, on: date, by: User | None = None) -> None:
    """Whoever has entered it may do this too."""
    _decide(request, _State.DECLINED, on=on, by=by)


def _decide(request: CreditRequest, state: str, *, on: date, by: User | None) -> None:
    ledger.lock_contracts([request.contract_id])
    if not waiting().filter(pk=request.pk).update(state=state, decided_on=on, decided_by=by):
        raise RefusedError(message("This credit is decided already."))
    request.refresh_from_db()


def take_back(credit: LedgerEntry, *, reason: str, on: date) -> None:
    """With its VAT. What it had paid is owed again, as is its payout. The caller holds the lock."""
    contract = credit.contract
    recalling.recall_items([credit.pk], on)
    before = asking.open_now(contract)
    is_on_its_way = contract.open_items.filter(pk=credit.pk, in_transit=True).exists()
    entry = booking.reversal(credit, on=on, reference=reason, kind=LedgerEntry.Kind.GOODWILL)
    entry.key = f"{keys.GOODWILL_BACK}{credit.pk}"
    ledger.post([entry])
    plans.revive(contract, since=credit.day)
    if (reopened := asking.grown_since(contract, before)) or is_on_its_way:
        asking.tell(
            contract,
            "credit_taken_back",
            on=on,
            asking_for=reopened,
            amount=-credit.amount,
            day=credit.day,
            text=reason,
            is_on_its_way=is_on_its_way,
        )


@transaction.atomic
def charge(
    contract: Contract, *, amount: Decimal, text: str, on: date, key: str, has_vat: bool = True
) -> LedgerEntry:
    """`amount` is gross. A letter asks for it. `key` is the caller's token against charging twice."""
    if amount <= 0 or amount != round_cents(amount):
        raise RefusedError(message("A charge is above zero, in whole cents."))
    ledger.lock_contracts([contract.pk])
    if posted := LedgerEntry.objects.filter(key=f"{keys.MANUAL_CHARGE}{key}").first():
        return posted
    entry = booking.fee(
        contract.pk, amount, key=f"{keys.MANUAL_CHARGE}{key}", on=on, due_on=pay_by(on), reference=text
    )
    entry.vat = vat_contained(amount) if has_vat else ZERO
    ledger.post([entry])
    asking.tell(contract, "charge", on=on, asking_for=[entry.pk], amount=amount, vat=entry.vat, text=text)
    return entry
