"""Cancels an invoice and issues it again to another name or address, with nothing else changed."""

from datetime import date
from typing import Any

from django.db import transaction

from billing.invoicing import corrections, ledger, posting
from billing.invoicing.drafting import LINE_FIELDS
from billing.invoicing.models import Invoice, InvoiceFlag, OpenItem, Replacement
from billing.invoicing.snapshot import recipient_of
from common.framework.bulk import as_json, insert
from common.messages import Message, RefusedError, message
from contracts.agreements.addressing import addressee_of
from contracts.agreements.models import Contract

_SHOWN = ("name", "partner", "care_of", "street", "postcode", "city", "is_estate", "vat_number")


def todays_recipient(invoice: Invoice) -> dict[str, Any]:
    contract = Contract.including_void.select_related("customer").get(pk=invoice.contract_id)
    return recipient_of(contract.customer, addressee_of(contract))


def obstacle(invoice: Invoice, recipient: dict[str, Any]) -> Message | None:
    printed = invoice.snapshot["recipient"]
    if not Invoice.objects.standing().filter(pk=invoice.pk).exists():
        return message("%(invoice)s is cancelled, or is a cancellation", invoice=invoice.number)
    if invoice.contract.customer.anonymised_on:
        return message("Customer %(number)s is anonymised", number=invoice.contract.customer.number)
    if all((printed.get(name) or "") == (recipient.get(name) or "") for name in _SHOWN):
        return message("It has this name and address already. Change them on the customer or contract first.")
    if corrections.open_flags().filter(invoice=invoice).exists():
        return message(
            "Its facts have changed. Correct it first: a new invoice has today's name and address."
        )
    return None


@transaction.atomic
def readdress(invoice: Invoice, recipient: dict[str, Any], *, on: date) -> Invoice:
    """Returns the new invoice. Its lines are copied, not calculated, and payments move over to it."""
    ledger.lock_contracts([invoice.contract_id])
    if reason := obstacle(invoice, recipient):
        raise RefusedError(reason)
    unpaid = corrections.unpaid_and_not_with_the_bank(invoice.contract, [invoice], on=on)
    due_on = OpenItem.objects.filter(pk=invoice.entry.pk).values_list("due_on", flat=True).first()
    note = {"readdressed": {"is_settled": not unpaid}}
    cancellations = corrections.cancel(
        [invoice], on=on, shown={"is_readdressed": True, "recipient": recipient}
    )
    new = _copy(invoice, {"recipient": recipient, **note}, on=on)
    entry = posting.ledger_entry(new)
    ledger.post_correction(cancellations, [entry], due_on=invoice.due_on)
    if due_on:
        OpenItem.objects.filter(pk=entry.pk).update(due_on=due_on)
    InvoiceFlag.objects.filter(invoice=invoice, cleared_at=None).update(invoice=new)
    return Invoice.objects.get(pk=new.pk)


def _copy(old: Invoice, shown: dict[str, Any], *, on: date) -> Invoice:
    revisions = Invoice.objects.filter(contract=old.contract_id, first_day=old.first_day, cancels=None)
    new = Invoice(
        **{name: getattr(old, name) for name in (*corrections.KEPT, *corrections.AMOUNTS, "due_on")},
        issued_on=on,
        snapshot=old.snapshot | shown | {"replaces": posting.named(old), "also_replaces": []},
    )
    new.revision = revisions.count()
    lines = [
        [as_json(line.working) if name == "working" else getattr(line, name) for name in LINE_FIELDS]
        for line in old.lines.all()
    ]
    posting.store([new], [lines])
    insert([Replacement(old=old, new=new)])
    return new
