"""What a contract was promised, and mending a promise that was entered wrongly."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from simple_history.utils import bulk_update_with_history

from common.framework.bulk import chunks
from common.framework.signals import Change, facts_changed
from common.messages import RefusedError, message
from common.periods import FOREVER, Period
from contracts.agreements.models import Contract, TermsChange
from contracts.agreements.terms import in_force, load_terms, terms_on
from contracts.tariffs.models import PackagePromise, Promise, Tariff

_BATCH = 500
_MENDED = message("What the contract was promised was mended")


def promised_on(contract: Contract, day: date) -> Promise:
    """Returns the terms of the tariff that the contract has on `day`, as they were when it took it."""
    terms = terms_on(contract, day)
    if terms.promise_id:
        return Promise.objects.get(pk=terms.promise_id)
    return Promise.of(Tariff.objects.get(pk=terms.tariff_id))


@transaction.atomic
def mend_promise(contract: Contract, *, day: date, for_all: bool = False, **terms: Any) -> int:
    """Replaces `terms` in the promise that holds on `day`, and returns for how many contracts.

    `for_all` reaches every contract with the very same promise, as after a slip in the tariff.
    """
    _lock(Contract.objects.filter(pk=contract.pk))
    wrong = promised_on(contract, day)
    right = wrong.but(**terms)
    if right == wrong:
        raise RefusedError(message("Nothing was changed"))
    timeline = load_terms([contract.pk])[contract.pk]
    held = in_force(timeline, day)
    its_days = [
        t.valid_from for t in timeline if (t.tariff_id, t.promise_id) == (held.tariff_id, held.promise_id)
    ]
    rows = contract.changes.filter(valid_from__in=its_days, tariff__isnull=False)
    if for_all:
        rows |= TermsChange.objects.filter(promise=wrong)
    contract_ids = _lock(Contract.objects.filter(pk__in=rows.values("contract")))
    for ids in chunks(contract_ids, _BATCH):
        changes = list(rows.filter(contract__in=ids))
        for change in changes:
            change.promise = right
        bulk_update_with_history(changes, TermsChange, ["promise"])
        for since in {change.valid_from for change in changes}:
            _tell([change.contract_id for change in changes if change.valid_from == since], since)
    return len(contract_ids)


@transaction.atomic
def mend_package(contract: Contract, *, for_all: bool = False) -> list[int]:
    """Gives the contract its package's terms of today, and returns the ids of all that got them.

    `bonuses.operations.mend_package` calls this, and brings the bonus accounts along.
    """
    _lock(Contract.objects.filter(pk=contract.pk))
    contract.refresh_from_db()
    if contract.bonus_package is None:
        raise RefusedError(message("The contract has no bonus package"))
    right = PackagePromise.of(contract.bonus_package)
    if right == contract.package_promise:
        raise RefusedError(message("Nothing was changed"))
    alike = Contract.objects.filter(bonus_package=right.package, package_promise=contract.package_promise)
    contract_ids = _lock(alike if for_all else alike.filter(pk=contract.pk))
    for ids in chunks(contract_ids, _BATCH):
        contracts = list(Contract.objects.filter(pk__in=ids))
        for each in contracts:
            each.package_promise = right
        bulk_update_with_history(contracts, Contract, ["package_promise"])
        if not contract.package_promise or right.free_days != contract.package_promise.free_days:
            _tell(ids, date.min)
    return contract_ids


def promises_around(contract: Contract, *, for_all: bool) -> dict[tuple[str, int], int | None]:
    """The id of the promise of each row that mending one of the contract's may reach, by model and id."""
    changes, contracts = contract.changes.all(), Contract.objects.filter(pk=contract.pk)
    if for_all:
        changes = TermsChange.objects.filter(tariff__in=changes.values("tariff"))
        contracts = Contract.objects.filter(bonus_package=contract.bonus_package_id or 0)
    return {
        (name, pk): promise_id
        for name, rows in (("promise", changes), ("package_promise", contracts))
        for pk, promise_id in rows.values_list("pk", name)
    }


@transaction.atomic
def restore_promise(field: str, row_ids: Sequence[int], *, mended: int, former: int | None) -> list[int]:
    """Gives the rows that still have the `mended` promise the `former` one. Returns their contracts' ids."""
    model: Any = TermsChange if field == "promise" else Contract
    owner, restored = "contract_id" if model is TermsChange else "pk", []
    for ids in chunks(row_ids, _BATCH):
        still_mended = model.objects.filter(pk__in=ids, **{field: mended})
        contract_ids = _lock(Contract.objects.filter(pk__in=still_mended.values(owner)))
        rows = list(still_mended)
        for row in rows:
            setattr(row, f"{field}_id", former)
        bulk_update_with_history(rows, model, [field])
        if contract_ids:
            _tell(contract_ids, date.min)
        restored += contract_ids
    return restored


def _lock(contracts: QuerySet[Contract]) -> list[int]:
    return list(contracts.select_for_update(no_key=True).order_by("pk").values_list("pk", flat=True))


def _tell(contract_ids: list[int], since: date) -> None:
    change = Change(period=Period(since, FOREVER), cause=_MENDED, contract_ids=contract_ids)
    facts_changed.send(Promise, changes=[change])
