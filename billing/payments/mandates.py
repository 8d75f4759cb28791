"""Bank accounts and mandates: storing and changing them, and the expiry of unused mandates."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, datetime

from django.db import transaction
from django.utils import timezone
from simple_history.utils import bulk_update_with_history

from billing.invoicing import ledger
from billing.payments import announcing, letters, recalling, sepa
from billing.payments.account_confirmation import confirm_account
from billing.payments.account_status import BATCH, lapsed, status_of
from billing.payments.models import Way
from common.framework.bulk import chunks
from common.framework.validators import validate_bic
from common.identifiers import compact
from common.legal_periods import UNUSED_MANDATE
from common.messages import RefusedError, message
from common.periods import FOREVER, months_after
from contracts.agreements import operations
from contracts.agreements.mandate_wording import notice_days_agreed_in
from contracts.agreements.models import Contract, Customer, Mandate
from contracts.agreements.terms import in_force, load_terms, terms_on
from contracts.tariffs.models import Supplier

_Proof = Mandate.Proof


def add_online_mandate(
    customer: Customer,
    *,
    creditor: Supplier,
    wording: str,
    given_at: datetime,
    iban: str,
    holder: str,
    bic: str = "",
) -> Mandate:
    """For a contract that is about to be signed. `wording` is the text that the customer agreed to."""
    mandate = _unsaved(customer, creditor, iban=iban, holder=holder, bic=bic, on=timezone.localdate(given_at))
    return _register(_given_online(mandate, wording, given_at))


@transaction.atomic
def change_account(
    contract: Contract, *, iban: str, holder: str, on: date, direct_debit: bool | None = None, bic: str = ""
) -> Mandate:
    """A clerk's step: a mandate signed on paper and used from `on`, which a letter confirms.

    `direct_debit` also switches that on or off; off, the account only takes credits. After the contract's
    end only the account changes. The same account with another BIC keeps its mandate. A bad IBAN or BIC
    raises `ValidationError`.
    """
    ledger.lock_contracts([contract.pk])
    contract.refresh_from_db()
    new = _unsaved(contract.customer, contract.supplier, iban=iban, holder=holder, bic=bic, on=on)
    new.proof = _Proof.NONE if direct_debit is False else _Proof.PAPER
    return _one_at_least(_put_to_use(new, {contract: direct_debit}))[0]


@transaction.atomic
def change_accounts(
    contracts: Iterable[Contract],
    *,
    iban: str,
    holder: str,
    on: date,
    authorised: Mapping[Contract, str],
    bic: str = "",
) -> list[Mandate]:
    """A customer's own change, for any of their contracts: one mandate and one letter for each creditor.

    `authorised` are the contracts to be debited, each with the wording that the customer agreed to.
    The others are not debited from `on`. Contracts for which nothing changes are left alone.
    """
    ids = {contract.pk for contract in contracts}
    ledger.lock_contracts(ids)
    stored = Contract.including_void.filter(pk__in=ids).select_related("customer", "supplier").order_by("pk")
    if len({contract.customer_id for contract in stored}) > 1:
        raise RefusedError(message("These contracts are not one customer's."))
    by_creditor: dict[tuple[Customer, Supplier], dict[Contract, bool | None]] = defaultdict(dict)
    for contract in stored:
        by_creditor[contract.customer, contract.supplier][contract] = contract in authorised
    changed = []
    for (customer, creditor), wishes in by_creditor.items():
        new = _unsaved(customer, creditor, iban=iban, holder=holder, bic=bic, on=on)
        if wordings := [authorised[contract] for contract in wishes if contract in authorised]:
            _given_online(new, wordings[0], timezone.now())
        changed += _put_to_use(new, wishes)
    return _one_at_least(changed)


def _unsaved(
    customer: Customer, creditor: Supplier, *, iban: str, holder: str, bic: str, on: date
) -> Mandate:
    return Mandate(
        customer=customer,
        creditor=creditor,
        proof=_Proof.NONE,
        iban=compact(iban),
        bic=compact(bic),
        holder=" ".join(holder.split()),
        signed=on,
    )


def _given_online(mandate: Mandate, wording: str, given_at: datetime) -> Mandate:
    if not wording.strip():
        raise RefusedError(message("A mandate needs the wording that the customer agreed to."))
    mandate.proof, mandate.wording, mandate.given_at = _Proof.ONLINE, wording, given_at
    mandate.agreed_notice_days = notice_days_agreed_in(wording)
    return mandate


@transaction.atomic
def _register(new: Mandate) -> Mandate:
    operations.register_mandate(new)
    if cause := sepa.obstacle(new):
        raise RefusedError(cause)
    return new


def _one_at_least(changed: list[Mandate]) -> list[Mandate]:
    if not changed:
        raise RefusedError(message("The contract uses this account already."))
    return changed


def contracts_using(mandate: Mandate, *, on: date) -> list[Contract]:
    """On that day, or from their start if that is later."""
    named = Contract.objects.filter(changes__mandate=mandate).distinct().order_by("pk")
    return [c for c in named if terms_on(c, max(on, c.start)).mandate_id == mandate.pk]


def keep_for_credits(mandate: Mandate, contracts: Collection[Contract], *, on: date) -> None:
    """Ends the mandate. Its contracts keep the account without one. The caller holds their locks."""
    for supplier in {contract.supplier for contract in contracts}:
        account = {"iban": mandate.iban, "holder": mandate.holder, "bic": mandate.bic}
        new = _register(_unsaved(mandate.customer, supplier, **account, on=on))
        for contract in (contract for contract in contracts if contract.supplier == supplier):
            day = min(max(on, contract.start), contract.end or FOREVER)
            _use(contract, new, day=day, direct_debit=None if on > day else False)
    mandate.ended = on
    mandate.save(update_fields=["ended"])


def _use(contract: Contract, mandate: Mandate, *, day: date, direct_debit: bool | None) -> None:
    operations.change_terms(contract, valid_from=day, mandate=mandate, direct_debit=direct_debit)
    for later in contract.changes.filter(valid_from__gt=day, mandate__isnull=False):
        later.mandate = mandate
        later.save(update_fields=["mandate"])


def _put_to_use(new: Mandate, wishes: Mapping[Contract, bool | None]) -> list[Mandate]:
    """`wishes` say of each contract whether it is debited; None leaves that. Returns what has changed."""
    on, changing, former, mended = new.signed, {}, [], []
    for contract, wish in wishes.items():
        day = min(max(on, contract.start), contract.end or FOREVER)
        current = status_of(contract, on=max(on, day)).mandate
        switch = None if on > day or wish == terms_on(contract, day).direct_debit else wish
        if current and switch is None and _serves(current, new, for_debits=bool(wish)):
            mended += _mend_bic(current, new.bic)
        else:
            changing[contract] = (day, switch)
            former += [current] if current else []
    if not changing:
        return mended
    _register(new)
    for contract, (day, switch) in changing.items():
        _use(contract, new, day=day, direct_debit=switch)
    for mandate in set(former):
        if not any(_users([mandate.pk], on=on)):
            mandate.ended = on
            mandate.save(update_fields=["ended"])
    confirm_account(new, list(changing))
    return [new, *mended]


def _serves(current: Mandate, new: Mandate, *, for_debits: bool) -> bool:
    is_same = (current.iban, current.holder) == (new.iban, new.holder)
    return is_same and not current.suspended_on and (current.allows_debit or not for_debits)


def _mend_bic(mandate: Mandate, bic: str) -> list[Mandate]:
    if bic in ("", mandate.bic):
        return []
    validate_bic(bic)
    mandate.bic = bic
    mandate.save(update_fields=["bic"])
    return [mandate]


@transaction.atomic
def resume(mandate: Mandate) -> None:
    """Lifts the suspension that a blocked debit has caused."""
    mandate.refresh_from_db(from_queryset=Mandate.objects.select_for_update(no_key=True))
    if not mandate.suspended_on:
        raise RefusedError(message("This mandate is not suspended."))
    mandate.suspended_on = None
    mandate.save(update_fields=["suspended_on"])


@transaction.atomic
def suspend(mandate: Mandate, *, since: date, on: date) -> None:
    """Takes `resume` back."""
    ledger.lock_contracts([contract.pk for contract in contracts_using(mandate, on=on)])
    mandate.suspended_on = since
    mandate.save(update_fields=["suspended_on"])
    recalling.recall_orders(recalling.unsent().filter(mandate=mandate, amount__gt=0), on=on)


def expire_unused(*, on: date) -> int:
    """Ends the mandates not used for too long, and tells those who still pay by them. Returns how many."""
    old = Mandate.objects.exclude(proof=_Proof.NONE).filter(
        ended=None, signed__lte=months_after(on, -UNUSED_MANDATE.months)
    )
    count = 0
    for mandate_ids in chunks(list(old.order_by("pk").values_list("pk", flat=True)), BATCH):
        with transaction.atomic():
            mandates = old.select_for_update(no_key=True).order_by("pk").in_bulk(mandate_ids)
            expired = {pk: mandates[pk] for pk in lapsed(mandates.values(), on=on)}
            for mandate in expired.values():
                mandate.ended = on
            bulk_update_with_history(list(expired.values()), Mandate, ["ended"], batch_size=200)
            running = [(c, pk) for c, pk in _users(expired, on=on) if (c.end or FOREVER) >= on]
            announcing.record(announcing.about_instalments(c.pk, Way.TRANSFER, on=on) for c, _ in running)
            letters.send((letters.mandate_expired(contract, expired[pk]) for contract, pk in running), on=on)
        count += len(expired)
    return count


def _users(mandate_ids: Collection[int], *, on: date) -> Iterator[tuple[Contract, int]]:
    """The contracts whose terms name one of these mandates on that day, each with its id."""
    contracts = Contract.objects.filter(changes__mandate__in=mandate_ids).select_related(
        "customer", "supplier"
    )
    by_id = {contract.pk: contract for contract in contracts}
    for pk, timeline in load_terms(by_id).items():
        if (mandate_id := in_force(timeline, on).mandate_id) and mandate_id in mandate_ids:
            yield by_id[pk], mandate_id
