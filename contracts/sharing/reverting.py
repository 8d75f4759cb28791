"""Notes what a step does to a contract's sharing, so that just that can be taken back."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from django.db import transaction

from common.messages import RefusedError, message, refuse_if_any
from common.periods import DAY
from contracts.agreements import edits
from contracts.agreements.models import Contract
from contracts.sharing import backlog
from contracts.sharing.models import Membership
from contracts.sharing.operations import obstacles_to_joining

_FIELDS = ("group_id", "rank", "limit_kwh", "first_day", "last_day")


@contextmanager
def noting(contract: Contract) -> Iterator[dict[str, Any]]:
    """Fills the dictionary as the block ends, with what `revert` takes."""
    with transaction.atomic():
        backlog.lock_members([contract.pk])
        noted: dict[str, Any] = {"before": _state(contract)}
        with edits.noting_edits(contract) as terms:
            yield noted
        noted |= {"after": _state(contract), "terms": terms}


@transaction.atomic
def revert(contract: Contract, noted: dict[str, Any], *, today: date) -> None:
    """Groups, ranks, limits, consent and tariff are as before, also on the days that have passed since."""
    backlog.lock_members([contract.pk])
    if _state(contract) != noted["after"]:
        raise RefusedError(
            message("The contract’s sharing has changed since. Take the later step back first.")
        )
    edits.revert(contract, noted["terms"])
    if contract.quarter_hour_consent != noted["before"]["consent"]:
        contract.quarter_hour_consent = noted["before"]["consent"]
        contract.save(update_fields=["quarter_hour_consent"])
    _restore(contract, noted["before"]["memberships"], noted["after"]["memberships"])
    if today + DAY in contract.period and contract.memberships.on(today + DAY).exists():
        refuse_if_any(obstacles_to_joining(contract, today=today))


def _state(contract: Contract) -> dict[str, Any]:
    rows = Membership.objects.filter(contract=contract).values_list("pk", *_FIELDS)
    return {
        "consent": Contract.including_void.get(pk=contract.pk).quarter_hour_consent,
        "memberships": {
            str(pk): [value if value is None else str(value) for value in rest] for pk, *rest in rows
        },
    }


def _restore(contract: Contract, before: dict[str, Any], after: dict[str, Any]) -> None:
    """Rows that go stay in their history. Those that shrink are saved first, so that none clash."""
    for row in Membership.objects.filter(pk__in=after.keys() - before.keys()):
        row.delete()

    def grows(pk: str) -> bool:
        return pk not in after or bool((before[pk][-1] or str(date.max)) > (after[pk][-1] or str(date.max)))

    for pk in sorted((pk for pk in before if before[pk] != after.get(pk)), key=grows):
        row = Membership.objects.filter(pk=pk).first() or Membership(pk=int(pk), contract=contract)
        for name, value in zip(_FIELDS, before[pk], strict=True):
            field: Any = Membership._meta.get_field(name)
            setattr(row, name, field.to_python(value))
        row.save()
