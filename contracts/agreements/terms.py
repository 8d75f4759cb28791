"""A contract's terms on a day: its changes so far, laid over each other."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import OuterRef, Q, Subquery

from common.periods import FOREVER
from contracts.agreements.models import Contract, Mandate, TermsChange
from contracts.tariffs.models import BillingInterval


class Terms(NamedTuple):
    valid_from: date
    tariff_id: int = 0
    billing: str = BillingInterval.ANNUAL.value
    e_communication: bool = False
    direct_debit: bool = False
    kombi: bool = False
    mandate_id: int | None = None
    promise_id: int | None = None
    grid: str = ""
    feed_in_ct: Decimal | None = None
    feed_in_vat: str = ""
    supply_contract_id: int | None = None
    prices_of: date | None = None


class MandateDays(NamedTuple):
    signed: date
    ended: date | None


_NO_TERMS = Terms(date.min)
_STORED = (*Terms._fields, "unlinked")
_ON_CONTRACT = ("grid", "feed_in_ct", "feed_in_vat", "supply_contract_id")


def load_terms(contract_ids: Collection[int]) -> dict[int, list[Terms]]:
    """Each contract's terms, oldest first, in one query."""
    if not contract_ids:
        return {}
    changes, opening = defaultdict(list), {}
    rows = TermsChange.objects.filter(contract__in=contract_ids)
    columns = ("contract_id", *(f"contract__{name}" for name in _ON_CONTRACT), *_STORED)
    for pk, grid, price, vat, linked, *change in rows.values_list(*columns):
        opening[pk] = Terms(date.min, grid=grid, feed_in_ct=price, feed_in_vat=vat, supply_contract_id=linked)
        changes[pk].append(change)
    return {pk: laid_over(changes[pk], opening.get(pk, _NO_TERMS)) for pk in contract_ids}


def timeline_of(contract: Contract, changes: Iterable[TermsChange]) -> list[Terms]:
    """The terms that these rows give, which need not be saved."""
    opening = _NO_TERMS._replace(**{name: getattr(contract, name) for name in _ON_CONTRACT})
    in_order = sorted(changes, key=lambda change: change.valid_from)
    return laid_over(([getattr(change, name) for name in _STORED] for change in in_order), opening)


def laid_over(changes: Iterable[Sequence[object]], opening: Terms = _NO_TERMS) -> list[Terms]:
    """`changes` are oldest first, and hold the fields of `Terms` in their order, and then `unlinked`."""
    timeline, terms, our_grid = [], opening, Contract.Grid.CALCULATED.value
    for change in changes:
        pairs = zip(_STORED, change, strict=False)
        given: dict[str, Any] = {name: value for name, value in pairs if value not in (None, "")}
        if given.pop("unlinked", False):
            given["supply_contract_id"] = None
        prices_of = given.pop("prices_of", None)
        if "tariff_id" in given:  # naming the same tariff again is no new promise
            is_same = given["tariff_id"] == terms.tariff_id
            given["promise_id"] = terms.promise_id if is_same else given.get("promise_id")
            given["prices_of"] = terms.prices_of if is_same else prices_of
        if terms.grid and terms.grid != Contract.Grid.SEPARATE:
            our_grid = terms.grid
        if given.get("grid") == TermsChange.GRID_THROUGH_SUPPLIER:
            given["grid"] = our_grid
        terms = terms._replace(**given)
        timeline.append(terms)
    return timeline


def load_mandate_days(timelines: Iterable[Sequence[Terms]]) -> dict[int, MandateDays]:
    ids = {terms.mandate_id for timeline in timelines for terms in timeline if terms.mandate_id}
    if not ids:
        return {}
    rows = Mandate.objects.filter(pk__in=ids).values_list("pk", "signed", "ended", "proof")
    # An account without a mandate counts as one that ends as it begins.
    return {
        pk: MandateDays(signed, signed if proof == Mandate.Proof.NONE else ended)
        for pk, signed, ended, proof in rows
    }


def as_billed(timeline: Sequence[Terms], mandates: Mapping[int, MandateDays]) -> Sequence[Terms]:
    """The terms with direct debit off from the end of a mandate until another is signed and in use.

    A contract that never had a mandate keeps what was entered.
    """
    used = [mandate for terms in timeline if (mandate := mandates.get(terms.mandate_id or 0))]
    if not any(mandate.ended for mandate in used):
        return timeline
    days = {terms.valid_from for terms in timeline}
    days |= {day for mandate in used for day in mandate if day and day > timeline[0].valid_from}
    billed, has_ended = [], False
    for day in sorted(days):
        terms = in_force(timeline, day)
        if mandate := mandates.get(terms.mandate_id or 0):
            has_ended = (mandate.ended or FOREVER) <= day or (has_ended and day < mandate.signed)
        billed.append(terms._replace(valid_from=day, direct_debit=terms.direct_debit and not has_ended))
    return billed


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
