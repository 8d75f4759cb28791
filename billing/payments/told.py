"""Reads what customers were told into their accounts' statuses. `announcing` writes it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments.models import Announcement, Way
from common.periods import FOREVER

if TYPE_CHECKING:
    from billing.payments.account_status import AccountStatus


def last_told(entry_ids: Iterable[int]) -> dict[int, Announcement]:
    announcements = Announcement.objects.filter(entry__in=entry_ids).order_by("pk")
    return {told.entry_id: told for told in announcements if told.entry_id}


def add_announcements(statuses: dict[int, "AccountStatus"]) -> None:
    for pk, told in last_told(
        OpenItem.objects.filter(contract__in=statuses).values_list("pk", flat=True)
    ).items():
        statuses[told.contract_id].told[pk] = told
    general = Announcement.objects.filter(contract__in=statuses, entry=None).order_by("told_on", "pk")
    columns = ("contract", "plan", "way", "amount", "told_on", "mandate_reference")
    by_contract = defaultdict(list)
    for told in general.values_list(*columns, named=True):
        by_contract[told.contract].append(told)
    for pk, status in statuses.items():
        _note_instalments(status, [told for told in by_contract[pk] if not told.plan])
        if plan := status.progress and status.progress.plan:
            its = [(told.mandate_reference, told.told_on) for told in by_contract[pk] if told.plan == plan.pk]
            named = (
                day for name, day in its or [("", plan.granted_on)] if status.names_the_mandate(name, day)
            )
            status.plan_named_on = next(named, None)


def _note_instalments(status: "AccountStatus", announcements: Sequence[Any]) -> None:
    """`announcements` are those about all instalments, oldest first."""
    for told in announcements:
        if told.way != Way.DEBIT:
            status.debited_instalments, status.instalments_named_on = {}, {}
            continue
        former = {its: min(until, told.told_on) for its, until in status.debited_instalments.items()}
        status.debited_instalments = former | {told.amount: FOREVER}
        if status.names_the_mandate(told.mandate_reference, told.told_on):
            status.instalments_named_on.setdefault(told.amount, told.told_on)
    # Direct debit stays chosen when a mandate ends, but the customer is asked to transfer until the next.
    for entry in (item.entry for item in status.items if item.entry.kind == LedgerEntry.Kind.INSTALMENT):
        ways = [told.way for told in announcements if told.told_on <= entry.day]
        if ways[-1:] == [Way.TRANSFER] and status.mandate and entry.day < status.mandate.signed:
            status.requested_without_debit.add(entry.pk)
