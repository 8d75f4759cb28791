"""Keeps what customers were told about their items, so that each amount is asked for in one way only."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.invoicing.signals import Posting
from billing.payments.account_status import AccountStatus, load_statuses
from billing.payments.decisions import decide
from billing.payments.models import Announcement, PaymentPlan, Way, Why
from billing.payments.told import last_told
from common.framework.bulk import insert
from common.money import ZERO
from contracts.agreements.models import Mandate


def about_item(item: OpenItem, way: Way, *, on: date, due_on: date | None) -> Announcement:
    return Announcement(
        contract_id=item.contract_id, entry_id=item.pk, told_on=on, way=way, amount=item.amount, due_on=due_on
    )


def about_debit(item: OpenItem, mandate: Mandate, amount: Decimal, *, on: date, due_on: date) -> Announcement:
    told = about_item(item, Way.DEBIT, on=on, due_on=due_on)
    told.amount, told.mandate_reference = amount, mandate.reference
    return told


def about_instalments(
    contract_id: int, way: Way, *, on: date, amount: Decimal = ZERO, mandate_reference: str = ""
) -> Announcement:
    """A debit is announced for one amount and mandate. A transfer is asked for whatever the amount."""
    return Announcement(
        contract_id=contract_id, told_on=on, way=way, amount=amount, mandate_reference=mandate_reference
    )


def about_plan(plan: PaymentPlan, mandate: Mandate, *, on: date) -> Announcement:
    """Its parts are debited under this mandate."""
    return Announcement(
        contract_id=plan.contract_id,
        plan=plan,
        told_on=on,
        way=Way.DEBIT,
        amount=plan.total,
        mandate_reference=mandate.reference,
    )


def record(announcements: Iterable[Announcement]) -> None:
    insert(list(announcements))


def announce_invoices(posting: Posting, **kwargs: Any) -> None:
    """Stores, for their documents to show, what is decided about new invoices as they are posted."""
    statuses = load_statuses(posting.contract_ids, on=posting.on)
    entries: dict[int, list[LedgerEntry]] = {pk: [] for pk in statuses}
    for entry in posting.entries:
        entries[entry.contract_id].append(entry)
    replaced = [
        old for new in posting.entries for old in statuses[new.contract_id].lineage.predecessors(new.pk)
    ]
    asked = {pk: told for pk, told in last_told(replaced).items() if told.way == Way.TRANSFER}
    announcements: list[Announcement] = []
    for pk, status in statuses.items():
        announcements += _of_invoices(status, entries[pk], posting, asked)
        announcements += _of_reopened_items(status, entries[pk], posting)
    record(announcements)


def _of_invoices(
    status: AccountStatus,
    entries: Sequence[LedgerEntry],
    posting: Posting,
    asked: Mapping[int, Announcement],
) -> Iterator[Announcement]:
    """`asked` are the replaced invoices that the customer was last told to transfer."""
    items = {item.pk: item for item in status.items}
    unpaid, due = dict(posting.unpaid), {}
    for pk in unpaid.keys() & asked.keys():
        unpaid[pk], due[pk] = _what_stays_due(asked[pk], unpaid[pk], on=posting.on)
    for entry in entries:
        item = items.get(entry.pk) or OpenItem(
            entry=entry, contract=status.contract, due_on=entry.due_on, amount=ZERO
        )
        carried, days = ZERO, []
        for old in status.lineage.predecessors(entry.pk):
            if (taken := min(unpaid.get(old, ZERO), item.amount - carried)) > 0:
                carried, unpaid[old] = carried + taken, unpaid[old] - taken
                days.append(due.get(old))
            # A later run bills the days of an invoice that was cancelled without a successor.
            if old in asked and (taken > 0 or not posting.is_correction):
                status.told.setdefault(item.pk, asked[old])
        announcement = _on_invoice(status, item, entry)
        if carried:
            announcement.difference = item.amount - carried
            if announcement.why != Why.PLAN:
                announcement.earlier_due_on = max(filter(None, days), default=None)
        yield announcement


def _what_stays_due(told: Announcement, unpaid: Decimal, *, on: date) -> tuple[Decimal, date | None]:
    """What is overdue keeps its day through a second correction; a difference not yet due moves on."""
    earlier, difference = told.earlier_due_on, told.difference or ZERO
    if earlier and unpaid > difference and (not difference or earlier < on <= (told.due_on or on)):
        return unpaid - difference, earlier
    return unpaid, told.due_on


def _of_reopened_items(
    status: AccountStatus, entries: Sequence[LedgerEntry], posting: Posting
) -> Iterator[Announcement]:
    """A cancellation demands nothing: what it leaves to pay waits for the next invoice to ask for it."""
    for item in status.items:
        told = status.told.get(item.pk)
        if item.in_transit or not (item.pk in posting.reopened or (told and not told.way)):
            continue
        if not entries:
            if item.amount > 0:
                yield Announcement(
                    contract=status.contract, entry_id=item.pk, told_on=posting.on, amount=item.amount
                )
            continue
        old = posting.reopened.get(item.pk)
        entry = next((new for new in entries if old in status.lineage.predecessors(new.pk)), entries[-1])
        if item.amount < 0 or not (told and told.way == Way.TRANSFER):
            way = Way.PAYOUT if item.amount < 0 else Way.DEBIT
            status.told[item.pk] = about_item(item, way, on=posting.on, due_on=None)
        yield _on_invoice(status, item, entry)


def _on_invoice(status: AccountStatus, item: OpenItem, entry: LedgerEntry) -> Announcement:
    decision = decide(status, item)
    announcement = about_item(item, decision.way, on=entry.day, due_on=entry.day + PAYMENT_TERM)
    announcement.invoice_id, announcement.why = entry.invoice_id, decision.why
    announcement.waits_for = decision.waits_for or ""
    if status.mandate and decision.way != Way.TRANSFER:
        announcement.iban, announcement.mandate_reference = status.mandate.iban, status.mandate.reference
    return announcement


def debit_instead(status: AccountStatus, entry_ids: Collection[int], *, on: date) -> None:
    """These items, though a transfer was asked for, are debited after a notice."""
    record(about_item(item, Way.DEBIT, on=on, due_on=None) for item in status.debts if item.pk in entry_ids)
