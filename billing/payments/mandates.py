"""A contract's bank account: changing it, and the expiry of unused mandates."""

from collections.abc import Collection, Iterator
from datetime import date

from django.db import transaction
from simple_history.utils import bulk_update_with_history

from billing.invoicing import instalments, ledger
from billing.payments import announcing, letters, sepa
from billing.payments.account_status import BATCH, MANDATE_LIFE_MONTHS, lapsed, status_of
from billing.payments.models import Way
from common.framework.bulk import chunks
from common.framework.validators import validate_bic
from common.identifiers import compact
from common.messages import RefusedError, message
from common.periods import FOREVER, months_after
from contracts.agreements import operations
from contracts.agreements.models import Contract, Mandate
from contracts.agreements.terms import in_force, load_terms, terms_on


@transaction.atomic
def change_account(
    contract: Contract, *, iban: str, holder: str, on: date, direct_debit: bool | None = None, bic: str = ""
) -> Mandate:
    """A new mandate, signed and used from `on`, which a letter confirms.

    `direct_debit` also switches that on or off. After the contract's end only the account changes.
    The same account with another BIC keeps its mandate. A bad IBAN or BIC raises `ValidationError`.
    """
    ledger.lock_contracts([contract.pk])
    contract.refresh_from_db()
    day = min(max(on, contract.start), contract.end or FOREVER)
    iban, bic, holder = compact(iban), compact(bic), " ".join(holder.split())
    before, current = terms_on(contract, day), status_of(contract, on=max(on, day)).mandate
    if on > day or direct_debit == before.direct_debit:
        direct_debit = None
    is_same = current and (current.iban, current.holder) == (iban, holder) and not current.suspended_on
    if current and is_same and direct_debit is None:
        return _with_bic(current, bic)
    mandate = operations.add_mandate(contract.customer, iban=iban, holder=holder, signed=on, bic=bic)
    if cause := sepa.obstacle(mandate):
        raise RefusedError(cause)
    change = operations.change_terms(contract, valid_from=day, mandate=mandate, direct_debit=direct_debit)
    for later in contract.changes.filter(valid_from__gt=day, mandate__isnull=False):
        later.mandate = mandate
        later.save(update_fields=["mandate"])
    if current and not any(_users([current.pk], on=on)):
        current.ended = on
        current.save(update_fields=["ended"])
    plan = instalments.current_plan(contract) if on <= day else None
    debited = terms_on(contract, change.valid_from).direct_debit
    if debited and plan:
        announcing.record([announcing.about_instalments(contract.pk, Way.DEBIT, on=on, amount=plan.amount)])
    letters.send(
        [letters.new_account(contract, mandate, debited=debited, instalment=plan.amount if plan else None)],
        on=on,
    )
    return mandate


def _with_bic(mandate: Mandate, bic: str) -> Mandate:
    if bic in ("", mandate.bic):
        raise RefusedError(message("The contract uses this account already."))
    validate_bic(bic)
    mandate.bic = bic
    mandate.save(update_fields=["bic"])
    return mandate


@transaction.atomic
def resume(mandate: Mandate) -> None:
    """Lifts the suspension that a blocked debit has caused."""
    mandate.refresh_from_db(from_queryset=Mandate.objects.select_for_update(no_key=True))
    if not mandate.suspended_on:
        raise RefusedError(message("This mandate is not suspended."))
    mandate.suspended_on = None
    mandate.save(update_fields=["suspended_on"])


def expire_unused(*, on: date) -> int:
    """Ends the mandates not used for 36 months, and tells those who still pay by them. Returns how many."""
    old = Mandate.objects.filter(ended=None, signed__lte=months_after(on, -MANDATE_LIFE_MONTHS))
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
