"""A contract's terms on a day: its changes so far, laid over each other."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import OuterRef, Q, Subquery

from contracts.agreements.models import Contract, TermsChange
from contracts.tariffs.models import BillingInterval


class Terms(NamedTuple):
    valid_from: date
    tariff_id: int = 0
    billing: str = BillingInterval.ANNUAL.value
    e_communication: bool = False
    direct_debit: bool = False
    kombi: bool = False
    mandate_id: int | None = None


def load_terms(contract_ids: Collection[int]) -> dict[int, list[Terms]]:
    """Each contract's terms, oldest first, in one query."""
    changes = defaultdict(list)
    for contract_id, *change in TermsChange.objects.filter(contract__in=contract_ids).values_list(
        "contract_id", *Terms._fields
    ):
        changes[contract_id].append(change)
    return {contract_id: laid_over(changes[contract_id]) for contract_id in contract_ids}


def laid_over(changes: Iterable[Sequence[object]]) -> list[Terms]:
    """`changes` are oldest first, and hold the fields of `Terms` in their order."""
    timeline = [Terms(date.min)]
    for change in changes:
        pairs = zip(timeline[-1], change, strict=True)
        timeline.append(Terms._make(old if new in (None, "") else new for old, new in pairs))
    return timeline[1:]


def in_force(timeline: Sequence[Terms], day: date) -> Terms:
    """Before the contract's start, those with which it will begin."""
    return next((terms for terms in reversed(timeline) if terms.valid_from <= day), timeline[0])


def terms_on(contract: Contract, day: date) -> Terms:
    return in_force(load_terms([contract.pk])[contract.pk], day)


def term_on(field: str, day: date, *, contract: str = "pk") -> Subquery:
    """For annotations: one term (`tariff`, `tariff__name`, `billing`, …) as it holds on `day`."""
    name = field.partition("__")[0]
    is_set = ~Q(billing="") if name == "billing" else Q((f"{name}__isnull", False))
    start = "start" if contract == "pk" else f"{contract}__start"
    begun = Q(valid_from__lte=day) | Q(valid_from__lte=OuterRef(start))
    changes = TermsChange.objects.filter(is_set, begun, contract=OuterRef(contract))
    return Subquery(changes.order_by("-valid_from").values(field)[:1])
