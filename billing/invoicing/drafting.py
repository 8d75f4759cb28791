"""Works out the invoices that are due for a batch of contracts. Stores nothing."""

import json
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.db import DatabaseError, InterfaceError
from django.db.models import Sum

from billing.invoicing.loading import LoadedContract, has_period_due, load_values
from billing.invoicing.models import Invoice, InvoiceLine, LedgerEntry
from billing.invoicing.price_outlook import current_price
from billing.invoicing.snapshot import recipient_of, snapshot
from billing.invoicing.stationery import Stationery
from common.framework.bulk import as_json
from common.messages import message
from common.money import round_cents, total
from common.periods import Period
from contracts.agreements.addressing import load_addressees
from contracts.agreements.models import Contract, Mandate
from contracts.agreements.terms import in_force
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Supplier
from engine.bill import Bill, calculate
from engine.holds import CannotBillError, Reason
from engine.schedule import Due, Occasion, due_period

logger = logging.getLogger(__name__)

PAYMENT_TERM = timedelta(days=14)
TOO_LARGE_TO_STORE = Decimal(10) ** 8

LINE_FIELDS = (
    *("position", "kind", "component", "label", "first_day", "last_day"),
    *("quantity", "unit", "unit_price", "net", "working"),
)


class Instalment(NamedTuple):
    day: date
    towards: date
    amount: Decimal
    vat: Decimal


@dataclass
class Draft:
    """An invoice that has no number yet."""

    invoice: Invoice
    bill: Bill

    def line_values(self) -> Iterator[tuple[Any, ...]]:
        """In the order of `LINE_FIELDS`, with the working as JSON text."""
        for position, line in enumerate(self.bill.lines, start=1):
            yield (
                *(position, str(line.kind), line.component, line.label, line.period.start, line.period.last),
                *(line.quantity, str(line.unit), line.unit_price, line.net, as_json(line.working)),
            )

    def as_if_stored(self) -> tuple[Invoice, list[InvoiceLine]]:
        """For a preview: unsaved rows that read just like stored ones."""
        self.invoice.snapshot = json.loads(as_json(self.invoice.snapshot))
        lines = [InvoiceLine(**dict(zip(LINE_FIELDS, values, strict=True))) for values in self.line_values()]
        for line in lines:
            line.working = json.loads(line.working)
        return self.invoice, lines


@dataclass
class Outcome:
    """A contract's drafts, oldest first, and what holds the next one."""

    account: LoadedContract
    drafts: list[Draft] = field(default_factory=list)
    hold: CannotBillError | None = None


def draft_invoices(accounts: Sequence[LoadedContract], catalogue: Catalogue, *, on: date) -> list[Outcome]:
    """Each account's facts count its drafts as billed afterwards."""
    due = [account for account in accounts if has_period_due(account, on=on)]
    load_values(due, until=on)
    drafter = _Drafter(due, catalogue, on)
    return [drafter.outcome(account) for account in accounts]


@contextmanager
def holding_only_this(account: LoadedContract) -> Iterator[None]:
    """Turns any fault in one contract's data into a hold, so that the other contracts go on."""
    try:
        if not account.facts.terms or account.facts.terms[0].valid_from > account.facts.start:
            raise CannotBillError(
                Reason.MISSING_PRICE, message("The contract has no tariff from its first day")
            )
        yield
    except (CannotBillError, DatabaseError, InterfaceError):
        raise
    except Exception as error:
        logger.exception("Contract with id %s could not be billed", account.row.pk)
        detail = message("Unexpected error (%(kind)s); the log has more", kind=type(error).__name__)
        raise CannotBillError(Reason.ERROR, detail) from error


def check_issuer(supplier: Supplier) -> None:
    if lacking := supplier.lacks_for_invoicing:
        detail = message("%(supplier)s lacks %(what)s", supplier=supplier.name, what=lacking[0])
        raise CannotBillError(Reason.MISSING_ISSUER, detail)


def _check_producer(account: LoadedContract, period: Period) -> None:
    """A credit note stands in for the producer's own invoice, so it needs their number (UStG § 11(1a))."""
    customer, contract = account.row.customer, account.facts
    statuses = {status for _, status in contract.vat_spells(period)} if contract.feed_in else set()
    if Contract.FeedInVat.REVERSE_CHARGE in statuses and not customer.vat_number:
        detail = message(
            "Customer %(customer)s has no VAT number, which a credit note with reverse charge needs",
            customer=customer.number,
        )
        raise CannotBillError(Reason.MISSING_ISSUER, detail)


def _check_not_reopened(account: LoadedContract) -> None:
    """A final invoice has settled instalments and deferred free days; a later one would repeat that."""
    if account.closed_on and account.closed_on < (account.row.end or date.max):
        detail = message(
            "The contract goes on after its final invoice of the days until %(day)s; correct that invoice",
            day=account.closed_on,
        )
        raise CannotBillError(Reason.ERROR, detail)


class _Drafter:
    def __init__(self, due: Sequence[LoadedContract], catalogue: Catalogue, on: date) -> None:
        self.catalogue, self.on, self.stationery = catalogue, on, Stationery()
        self.mandates = Mandate.objects.in_bulk({t.mandate_id for a in due for t in a.terms if t.mandate_id})
        self.addressees = load_addressees(account.row for account in due)
        self.instalments: dict[int, list[Instalment]] = defaultdict(list)
        if due:
            self._load_instalments(due)

    def _load_instalments(self, due: Sequence[LoadedContract]) -> None:
        earliest = min(account.facts.open_from for account in due)
        requested = LedgerEntry.objects.filter(
            contract__in=[a.row.pk for a in due], towards__gte=earliest, reversal=None
        )
        # Summed, because an entry that moves instalments to later months is not one of its own.
        sums = requested.values_list("contract", "day", "towards").annotate(Sum("amount"), Sum("vat"))
        for contract_id, day, towards, amount, vat in sums.order_by("towards", "day"):
            self.instalments[contract_id].append(
                Instalment(day, towards, round_cents(amount), round_cents(vat))
            )

    def outcome(self, account: LoadedContract) -> Outcome:
        outcome, contract = Outcome(account), account.facts
        try:
            with holding_only_this(account):
                _check_not_reopened(account)
                while due := due_period(contract, on=self.on):
                    outcome.drafts.append(self._draft(account, due))
                    contract.billed = [*contract.billed, due.period]
        except CannotBillError as hold:
            outcome.hold = hold
        return outcome

    def _draft(self, account: LoadedContract, due: Due) -> Draft:
        row, period = account.row, due.period
        bill = calculate(account.facts, period, self.catalogue.reference)
        if any(max(abs(line.quantity), abs(line.unit_price)) >= TOO_LARGE_TO_STORE for line in bill.lines):
            raise CannotBillError(Reason.ERROR, message("A quantity or price has more than eight digits"))
        check_issuer(self.catalogue.suppliers[row.supplier_id])
        _check_producer(account, period)
        deducted = [
            instalment
            for instalment in self.instalments[row.pk]
            if instalment.towards in period
            or (due.occasion is Occasion.FINAL and instalment.towards >= period.stop)
        ]
        shown = self._shown(account, due, bill)
        shown["instalments"] = [{"day": i.day, "amount": i.amount, "vat": i.vat} for i in deducted]
        invoice = Invoice(
            supplier_id=row.supplier_id,
            contract_id=row.pk,
            occasion=due.occasion.value,
            is_credit_note=account.facts.feed_in,
            revision=account.revisions.get(period.start, 0),
            issued_on=self.on,
            due_on=self.on + PAYMENT_TERM,
            first_day=period.start,
            last_day=period.last,
            kwh=bill.kwh,
            net=bill.net,
            vat_percent=bill.vat_percent,
            vat=bill.vat,
            gross=bill.gross,
            instalments=total(instalment.amount for instalment in deducted),
            instalments_vat=total(instalment.vat for instalment in deducted),
            snapshot=shown,
        )
        return Draft(invoice, bill)

    def _shown(self, account: LoadedContract, due: Due, bill: Bill) -> dict[str, Any]:
        supplier = self.catalogue.suppliers[account.row.supplier_id]
        shown = snapshot(account, bill, self.catalogue, mandate=self._mandate(account))
        shown["issuer"]["brand"] = self.stationery.brand_id(supplier)
        return shown | {
            "recipient": recipient_of(account.row.customer, self.addressees[account.row.pk]),
            "current_price": current_price(account.facts, bill, self.catalogue.reference, on=self.on),
            "information_sheet": self.stationery.information_sheet(account, due, supplier, on=self.on),
        }

    def _mandate(self, account: LoadedContract) -> Mandate | None:
        terms = in_force(account.terms, self.on)
        mandate = self.mandates.get(terms.mandate_id) if terms.direct_debit or account.facts.feed_in else None
        if not mandate or (mandate.ended and mandate.ended <= self.on):
            return None
        return mandate if account.facts.feed_in or mandate.allows_debit else None
