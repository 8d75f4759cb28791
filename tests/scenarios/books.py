from collections import defaultdict
from decimal import Decimal

from billing.invoicing.models import Invoice, LedgerEntry, OpenItem, Settlement
from billing.payments.models import Order


def assert_books_agree():
    """Ledger, open items and documents, each worked out again from the rows."""
    entries = {entry.pk: entry for entry in LedgerEntry.objects.all()}
    left = {pk: entry.amount for pk, entry in entries.items()}
    for settlement in Settlement.objects.all():
        left[settlement.debit_id] -= settlement.amount
        left[settlement.credit_id] += settlement.amount
    assert {pk: amount for pk, amount in left.items() if amount} == dict(
        OpenItem.objects.values_list("pk", "amount")
    )
    assert all(0 <= amount / entries[pk].amount <= 1 for pk, amount in left.items() if amount)

    # Invoices and cancellations have put on an account what the standing invoices leave to pay.
    charged, expected, billed_until = defaultdict(Decimal), defaultdict(Decimal), {}
    for invoice in Invoice.objects.standing().order_by("first_day").prefetch_related("lines"):
        assert sum(line.net for line in invoice.lines.all()) == invoice.net
        assert invoice.first_day.toordinal() - 1 == billed_until.get(
            invoice.contract_id, invoice.first_day.toordinal() - 1
        )
        billed_until[invoice.contract_id] = invoice.last_day.toordinal()
        expected[invoice.contract_id] += invoice.gross - invoice.instalments
    for entry in entries.values():
        if entry.kind in ("invoice", "cancellation"):
            charged[entry.contract_id] += entry.amount
    assert {pk: amount for pk, amount in charged.items() if amount} == {
        pk: a for pk, a in expected.items() if a
    }

    deducted = sum(invoice.instalments for invoice in Invoice.objects.standing())
    assert deducted <= sum(entry.amount for entry in entries.values() if entry.kind == "instalment")
    numbers = sorted(Invoice.objects.values_list("number", flat=True))
    for prefix in {number[:-6] for number in numbers}:
        counted = [int(number[-6:]) for number in numbers if number.startswith(prefix)]
        assert counted == list(range(1, len(counted) + 1))
    under_way = list(Order.objects.filter(state="submitted", plan=None).values_list("item", flat=True))
    assert len(under_way) == len(set(under_way))
