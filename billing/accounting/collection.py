"""Claims that a collection agency pursues: handing over, its file, the money that it collects, the end."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils.translation import gettext as _

from billing.accounting import claims, keys
from billing.invoicing import ledger, write_offs
from billing.invoicing.lineage import Lineage
from billing.invoicing.models import Handover, LedgerEntry, OpenItem
from billing.payments import booking, dunning, recalling
from billing.payments.account_status import BATCH, status_of
from billing.payments.models import Reminder
from common.framework.bulk import chunks
from common.framework.exports import Cell, Export
from common.messages import RefusedError, message
from common.money import ZERO, round_cents, total
from contracts.agreements.models import Contract


def can_be_handed_over(contract: Contract, *, on: date) -> list[OpenItem]:
    """What is overdue and undisputed. The status counts what an agency has already as disputed."""
    status = status_of(contract, on=on)
    return [item for item in claims.free_debts(status) if item.pk not in status.disputed and item.due_on < on]


@transaction.atomic
def hand_over(contract: Contract, entry_ids: Collection[int], *, agency: str, on: date) -> Handover:
    items = claims.take_hold_of(contract, entry_ids, on=on)
    if not set(items) <= set(can_be_handed_over(contract, on=on)):
        raise RefusedError(
            message("Only what is overdue, undisputed and not with an agency can be handed over.")
        )
    handover = contract.handovers.create(agency=agency, amount=total(i.amount for i in items), handed_on=on)
    handover.items.set(entry_ids)
    dunning.close_if_void(contract, on=on)
    return handover


@transaction.atomic
def end(handover: Handover, *, on: date) -> None:
    """What is still open is debited or dunned again. Its dunning case goes on where it was."""
    ledger.lock_contracts([handover.contract_id])
    if not Handover.objects.running().filter(pk=handover.pk).update(ended_on=on):
        raise RefusedError(message("The agency no longer has this case."))
    dunning.revive(handover.contract, since=handover.handed_on, on=on)


def unpaid(handovers: Sequence[Handover]) -> dict[Handover, dict[LedgerEntry, Decimal]]:
    """What stands for their items today and is not paid, written off or not. Oldest due first."""
    contract_ids = {handover.contract_id for handover in handovers}
    lineage, owed = Lineage(contract_ids), defaultdict[LedgerEntry, Decimal](Decimal)
    for item in OpenItem.objects.filter(contract__in=contract_ids, amount__gt=0).select_related("entry"):
        owed[item.entry] += item.amount
    for write_off in write_offs.standing(contract_ids):
        if write_off.written_off:
            owed[write_off.written_off] -= write_off.amount
    entries, found = {entry.pk: entry for entry in owed}, {}
    for handover in handovers:
        its = [entries[pk] for pk in lineage.current(e.pk for e in handover.items.all()) if pk in entries]
        found[handover] = {entry: owed[entry] for entry in sorted(its, key=lambda e: (e.due_on, e.pk))}
    return found


@transaction.atomic
def record_collected(handover: Handover, *, amount: Decimal, receipt: str, on: date) -> LedgerEntry:
    """What the customer paid to the agency, before its commission. It pays the case's items first."""
    ledger.lock_contracts([handover.contract_id])
    if amount <= 0 or amount != round_cents(amount):
        raise RefusedError(message("A payment is a positive amount in whole cents."))
    same = LedgerEntry.objects.filter(contract=handover.contract_id, key__startswith=keys.AGENCY)
    if same.filter(reference__iexact=receipt, reversal=None).exists():
        raise RefusedError(message("Receipt %(receipt)s is recorded already.", receipt=receipt))
    key = f"{keys.AGENCY}{handover.contract_id}:{same.count() + 1}"
    entry = booking.payment(handover.contract_id, amount, key=key, on=on, reference=receipt)
    ledger.post([entry], meant_for={key: [item.pk for item in unpaid([handover])[handover]]})
    return entry


def collected(contract: Contract) -> QuerySet[LedgerEntry]:
    return contract.entries.filter(key__startswith=keys.AGENCY, reversal=None).order_by("-pk")


@transaction.atomic
def take_back_collected(entry: LedgerEntry, *, on: date) -> None:
    ledger.lock_contracts([entry.contract_id])
    recalling.recall_items([entry.pk], on=on)
    if not collected(entry.contract).exclude(open_item__in_transit=True).filter(pk=entry.pk).exists():
        raise RefusedError(message("This entry cannot be cancelled."))
    ledger.post([booking.reversal(entry, on=on, reference=entry.reference)])


def agency_file(handovers: QuerySet[Handover], *, on: date) -> Export:
    """A row for each unpaid item, with what an agency needs and no more: no bank account, no use.

    A case that is paid in full stays in it, so that the agency learns of that.
    """
    headings = [
        *(_("Collection agency"), _("Handed over on"), _("Supplier"), _("Contract"), _("Customer number")),
        *(_("Name"), _("Street"), _("Postcode"), _("City"), _("E-mail address"), _("Phone")),
        *(_("Kind"), _("Reference"), _("Date"), _("Due on"), _("Amount"), _("Unpaid"), _("Last reminder")),
    ]
    return Export(name=f"collection-{on}", headings=headings, rows=_rows(handovers))


def _rows(handovers: QuerySet[Handover]) -> Iterator[Sequence[Cell]]:
    cases = handovers.select_related("contract__customer", "contract__supplier").prefetch_related("items")
    for batch in chunks(cases.order_by("pk").iterator(BATCH), BATCH):
        reminders = Reminder.objects.filter(case__contract__in=[handover.contract_id for handover in batch])
        reminded = dict(reminders.values_list("case__contract").annotate(Max("day")).order_by())
        for handover, items in unpaid(batch).items():
            contract, who = handover.contract, handover.contract.customer
            for entry, amount in (items or dict.fromkeys(handover.items.all(), ZERO)).items():
                yield (
                    *(
                        handover.agency,
                        handover.handed_on,
                        contract.supplier.name,
                        contract.number,
                        who.number,
                    ),
                    *(who.name, who.street, who.postcode, who.city, who.email, who.phone),
                    *(
                        entry.get_kind_display(),
                        entry.reference,
                        entry.day,
                        entry.due_on,
                        entry.amount,
                        amount,
                    ),
                    reminded.get(contract.pk),
                )
