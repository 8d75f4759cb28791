"""Reads what the customer is sent, and holds every order against it. It never asks the product's decision."""

import re
from collections import defaultdict
from datetime import date, timedelta
from decimal import Decimal

from django.utils import translation

from billing.invoicing.corrections import open_flags
from billing.invoicing.models import Invoice, LedgerEntry
from billing.payments.models import PaymentPlan
from billing.payments.ordering import bank_day
from contracts.document_store.models import Document
from exchange.correspondence.invoice_pdf.summary import in_a_sentence

DEBIT = re.compile(r"We will debit ([\d,.]+)")
TRANSFER = re.compile(r"Please transfer|are still open, and stay due")


class Witness:
    def __init__(self):
        self.last_read = 0
        self.to_transfer = set()  # the ids of entries that the customer was last asked to transfer
        self.debits = defaultdict(Decimal)  # announced, by day
        self.instalments = set()  # the amounts that were announced for every month
        self.debited = defaultdict(Decimal)  # by the days of the invoice that it was for

    def read_the_post(self):
        for document in Document.objects.filter(pk__gt=self.last_read).order_by("pk"):
            self.last_read = document.pk
            if document.dispatch != "none":
                getattr(self, f"_read_{document.kind}", lambda document: None)(document)

    def see_orders(self, orders):
        self.see_nothing_flagged(order.item for order in orders)
        for order in (order for order in orders if order.is_debit):
            item = order.item
            assert order.plan_id or item.pk not in self.to_transfer, f"{item} is asked for twice"
            is_monthly = (
                item.kind == "instalment"
                and order.amount in self.instalments
                and order.day == bank_day(item.due_on)
            )
            assert is_monthly or order.amount <= self.debits[order.day], f"{item} is debited without notice"
            if item.invoice and not order.plan_id:
                left = item.amount - self.debited[item.invoice.period]
                assert order.amount <= left or self._was_lowered(item.invoice), f"{item} is debited again"

    def see_nothing_flagged(self, entries):
        flagged = set(open_flags().values_list("invoice", flat=True))
        assert not [entry for entry in entries if entry.invoice_id in flagged], (
            "a flagged invoice moves money"
        )

    def see_booked(self, orders):
        for order in orders:
            if order.item.invoice and order.is_debit and not order.plan_id:
                self.debited[order.item.invoice.period] += order.amount

    def see_returned(self, order):
        self.debited.clear()
        order.refresh_from_db()
        if not order.may_repeat and not order.plan_id:
            self.to_transfer.add(order.item_id)
        elif order.may_repeat:
            self.to_transfer.clear()  # its letter says that all it had paid will be debited again
        self.read_the_post()

    def _was_lowered(self, invoice):
        """Then the money went back or elsewhere, and may rightly be asked for again."""
        same_start = Invoice.objects.filter(
            cancels=None, first_day__lte=invoice.last_day, last_day__gte=invoice.first_day
        )
        history = [(each.period, each.payable, each.issued_on) for each in same_start.order_by("pk")]
        cancelled_on = [
            each.cancellation.issued_on for each in same_start.order_by("pk") if hasattr(each, "cancellation")
        ]
        amounts = [amount for _, amount, _ in history]
        is_one_for_one = {period for period, *_ in history} == {invoice.period}
        return (
            not is_one_for_one or amounts != sorted(amounts) or cancelled_on != [on for *_, on in history[1:]]
        )

    def _read_invoice(self, document):
        invoice = Invoice.objects.get(number=document.data["number"])
        with translation.override("en"):
            said = in_a_sentence(invoice)
        if found := DEBIT.search(said):
            assert not TRANSFER.search(said)
            self.debits[bank_day(invoice.due_on)] += Decimal(found[1].replace(",", ""))
        elif TRANSFER.search(said):
            self.to_transfer.add(invoice.entry.pk)

    def _read_instalment_plan(self, document):
        if document.data["mandate"]:
            self.instalments.add(Decimal(document.data["plan"]["amount"]))

    def _read_new_account(self, document):
        if document.data["debited"] and document.data["instalment"]:
            self.instalments.add(Decimal(document.data["instalment"]))

    def _read_debit_notice(self, document):
        for item in document.data["items"]:
            self.debits[date.fromisoformat(item["due_on"])] += Decimal(item["amount"])
        if document.data["instalment"]:
            self.instalments.add(Decimal(document.data["instalment"]))

    def _read_payment_plan(self, document):
        for rate in (rate for column in document.data["rate_columns"] for rate in column):
            if document.data["mandate"]:
                self.debits[bank_day(date.fromisoformat(rate["due_on"]))] += Decimal(rate["amount"])
        self.to_transfer -= {entry.pk for entry in self._entries(document)}

    def _read_plan_broken(self, document):
        plan = PaymentPlan.objects.get(pk=document.key.rpartition(":")[2])
        self.to_transfer |= {entry.pk for entry in plan.items.all()}

    def _read_reminder(self, document):
        entries = self._entries(document)
        self.see_nothing_flagged(entries)
        for item in document.data["items"]:
            assert date.fromisoformat(item["due_on"]) + timedelta(5) < document.date, "reminded too early"
        self.to_transfer |= {entry.pk for entry in entries}

    _read_last_reminder = _read_reminder

    def _read_payment_request(self, document):
        self.see_nothing_flagged(self._entries(document))
        self.to_transfer |= {entry.pk for entry in self._entries(document)}

    def _entries(self, document):
        named = {(item["kind"], item["reference"], item["day"]) for item in document.data["items"]}
        return [e for e in LedgerEntry.objects.all() if (e.kind, e.reference, str(e.day)) in named]
