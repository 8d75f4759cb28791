"""How far a change reaches. That of a dated row begins on the first day on which a bill sees it.

A row that only confirms what held anyway, or only names another bank account, reaches no invoice.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import chain

from django.db.models import Exists, OuterRef, Q

from billing.invoicing.models import InvoiceLine
from common.periods import Period, years_after
from contracts.agreements import terms as dated_terms
from contracts.agreements.models import Contract, Mandate, TermsChange
from contracts.agreements.terms import MandateDays, Terms
from contracts.metering.models import PointChange

Since = Mapping[int, date]  # by contract id


def of_terms(old: TermsChange | None, new: TermsChange | None) -> Since:
    """`old` is None for a row that is added, and `new` for one that is deleted."""
    rows = [row for row in (old, new) if row]
    since = {}
    for contract in Contract.objects.filter(
        pk__in=[row.contract_id for row in rows], invoices__isnull=False
    ).distinct():
        others = list(contract.changes.exclude(pk=rows[0].pk or 0))
        before, after = (
            dated_terms.timeline_of(
                contract, [*others, row] if row and row.contract_id == contract.pk else others
            )
            for row in (old, new)
        )
        mandates = dated_terms.load_mandate_days([before, after])
        if day := first_difference(*(dated_terms.as_billed(terms, mandates) for terms in (before, after))):
            since[contract.pk] = day
    return since


def of_mandate(old: Mandate | None, new: Mandate | None) -> Since:
    if old is None or new is None:  # one that is in use is neither
        return {}
    timelines = dated_terms.load_terms(set(old.changes.values_list("contract", flat=True)))
    before = dated_terms.load_mandate_days(timelines.values())
    after = {**before, old.pk: MandateDays(new.signed, new.ended if new.allows_debit else new.signed)}
    days = {
        pk: first_difference(dated_terms.as_billed(terms, before), dated_terms.as_billed(terms, after))
        for pk, terms in timelines.items()
    }
    return {pk: day for pk, day in days.items() if day}


def of_point(old: PointChange | None, new: PointChange | None) -> Since:
    rows = [row for row in (old, new) if row]
    contracts = Contract.objects.filter(metering_point__in=[row.metering_point_id for row in rows])
    since = {}
    for contract in contracts.filter(invoices__isnull=False).distinct().select_related("metering_point"):
        point = contract.metering_point
        others = list(point.changes.exclude(pk=rows[0].pk or 0))
        days = sorted({max(row.valid_from, contract.start) for row in (*others, *rows)})
        seen = []
        for row in (old, new):
            point.assume_changes([*others, row] if row and row.metering_point_id == point.pk else others)
            seen.append([(contract.site_on(day), point.is_smart_on(day)) for day in days])
        if differing := [day for day, before, after in zip(days, *seen, strict=True) if before != after]:
            since[contract.pk] = differing[0]
    return since


def first_difference(before: Sequence[Terms], after: Sequence[Terms]) -> date | None:
    """The first day on which two timelines give different bills."""

    def billed(timeline: Sequence[Terms], day: date) -> Terms | None:
        if not timeline or day < timeline[0].valid_from:
            return None
        return dated_terms.in_force(timeline, day)._replace(valid_from=day, mandate_id=None)

    days = sorted({terms.valid_from for terms in chain(before, after)})
    return next((day for day in days if billed(before, day) != billed(after, day)), None)


def reaching_back_to(days: Period) -> Q:
    """Later invoices that rest on these days' kWh, for deferred free days or a feed-in allowance."""
    lines = InvoiceLine.objects.filter(invoice=OuterRef("pk"))
    deferred = lines.filter(first_day__lt=days.stop, last_day__gte=days.start)
    within_a_year = Q(first_day__gte=days.stop, first_day__lt=years_after(days.stop))
    return within_a_year & (Exists(deferred) | Exists(lines.filter(component="feed_in_linked")))
