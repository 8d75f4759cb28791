"""The accountant's reports. None has a row of totals, so that any column can be summed."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise

from django.db.models import F, Q
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from billing.accounting.chart import Chart
from billing.accounting.models import Account
from billing.accounting.postings import BATCH, Tax, postings
from billing.invoicing.models import LedgerEntry, OpenItem, Settlement
from common.framework.bulk import chunks
from common.framework.exports import Cell, Export
from common.messages import RefusedError, message
from common.money import VAT_PERCENT, ZERO, round_cents
from common.periods import FOREVER, Period, month_start
from contracts.tariffs.models import Supplier

AGES = (0, 30, 60, 90)  # the most days overdue in each column but the last


def days(first: date, last: date) -> Period:
    if not first <= last < FOREVER:
        raise RefusedError(message("These days are no period: the last must not be before the first."))
    return Period.inclusive(first, last)


def journal(period: Period, *, supplier: Supplier | None = None) -> Export:
    """A row for each posting, between the customers' account and another."""
    headings = [
        *(_("Date"), _("Entry"), _("Supplier"), _("Contract"), _("Customer"), _("Kind"), _("Reference")),
        *(_("Debit account"), _("Credit account"), _("Amount"), _("Account name"), _("For VAT")),
    ]
    return Export(
        name=file_name("journal", supplier, period.start, period.last),
        headings=headings,
        rows=_journal_rows(period, supplier),
    )


def _journal_rows(period: Period, supplier: Supplier | None) -> Iterator[Sequence[Cell]]:
    chart, suppliers, kinds = Chart(), _supplier_names(), _kind_names()
    taxes = {tax.value: str(tax.label) for tax in Tax}
    for entry, parts in postings(period, supplier):
        supplier_id = entry.contract__supplier
        receivables = chart.account(Account.Purpose.RECEIVABLES, supplier_id=supplier_id)
        for part in parts:
            other = chart.account(part.purpose, supplier_id=supplier_id)
            debit, credit = (receivables, other) if part.amount > 0 else (other, receivables)
            yield (
                *(entry.day, entry.id, suppliers[supplier_id], entry.contract__number),
                *(entry.contract__customer__name, kinds[entry.kind], entry.reference),
                *(debit.number, credit.number, abs(part.amount), other.name, taxes.get(part.tax)),
            )


def vat_summary(period: Period, *, supplier: Supplier | None = None) -> Export:
    """By supplier and month. VAT on an instalment is owed when it is requested, paid or not."""
    headings = [
        *(_("Supplier"), _("Month"), _("For VAT"), _("Net"), _("VAT owed")),
        *(_("VAT declared before"), _("Reverse-charge VAT, owed and deductible")),
    ]
    return Export(
        name=file_name("vat", supplier, period.start, period.last),
        headings=headings,
        rows=_vat_rows(period, supplier),
    )


def _vat_rows(period: Period, supplier: Supplier | None) -> Iterator[Sequence[Cell]]:
    suppliers = _supplier_names()
    sums: dict[tuple[int, date, str], list[Decimal]] = defaultdict(lambda: [round_cents(ZERO)] * 2)
    for entry, parts in postings(period, supplier):
        for part in parts:
            if part.tax:
                sums[entry.contract__supplier, month_start(entry.day), part.tax][part.is_vat] += part.amount
    for key in sorted(sums, key=lambda key: (suppliers[key[0]], key[1], Tax.values.index(key[2]))):
        (supplier_id, month, tax), (net, vat) = key, sums[key]
        owed, before = (None, vat) if tax == Tax.TAKEN_OVER else (vat, None)
        reverse = round_cents(-net * VAT_PERCENT / 100) if tax == Tax.REVERSE_CHARGE else None
        yield suppliers[supplier_id], f"{month:%Y-%m}", Tax(tax).label, net, owed, before, reverse


def open_items(*, on: date, supplier: Supplier | None = None) -> Export:
    """As they stood at the end of that day, each also in the column of its age. Credits are negative."""
    ages = [_("%(first)s to %(last)s days") % {"first": a + 1, "last": b} for a, b in pairwise(AGES)]
    headings = [
        *(_("Supplier"), _("Contract"), _("Customer"), _("Kind"), _("Reference"), _("Date"), _("Due on")),
        *(capfirst(_("open amount")), _("Not overdue"), *ages, _("Over %(days)s days") % {"days": AGES[-1]}),
    ]
    return Export(
        name=file_name("open-items", supplier, on), headings=headings, rows=_open_rows(on, supplier)
    )


def _open_rows(on: date, supplier: Supplier | None) -> Iterator[Sequence[Cell]]:
    amounts, suppliers, kinds = open_amounts(on), _supplier_names(), _kind_names()
    entries = (
        LedgerEntry.objects.filter(contract__supplier=supplier) if supplier else LedgerEntry.objects.all()
    )
    columns = ("contract__supplier", "contract__number", "due_on", "pk", "contract__customer__name", "kind")
    rows = [
        row
        for ids in chunks(amounts, BATCH)
        for row in entries.filter(pk__in=ids).values_list(*columns, "reference", "day")
    ]
    for supplier_id, contract, due_on, pk, customer, kind, reference, day in sorted(rows):
        by_age: list[Cell] = [None] * (len(AGES) + 1)
        by_age[bisect_left(AGES, (on - due_on).days)] = amounts[pk]
        yield (
            suppliers[supplier_id],
            contract,
            customer,
            kinds[kind],
            reference,
            day,
            due_on,
            amounts[pk],
            *by_age,
        )


def open_amounts(on: date) -> dict[int, Decimal]:
    """By entry id: today's open items with every later settlement undone, read in one statement."""
    later = Settlement.objects.filter(Q(day__gt=on) | Q(debit__day__gt=on) | Q(credit__day__gt=on))
    parts = (
        OpenItem.objects.filter(entry__day__lte=on)
        .values_list("entry", "amount")
        .union(
            later.filter(debit__day__lte=on).values_list("debit", "amount"),
            later.filter(credit__day__lte=on).values_list("credit", -F("amount")),
            all=True,
        )
    )
    amounts: dict[int, Decimal] = defaultdict(Decimal)
    for pk, amount in parts.iterator(BATCH):
        amounts[pk] += round_cents(amount)
    return {pk: amount for pk, amount in amounts.items() if amount}


def file_name(report: str, supplier: Supplier | None, *days: date) -> str:
    return "-".join([report, *([supplier.code] if supplier else []), *map(str, days)])


def _supplier_names() -> dict[int, str]:
    return dict(Supplier.objects.values_list("pk", "name"))


def _kind_names() -> dict[str, str]:
    return {kind.value: str(kind.label) for kind in LedgerEntry.Kind}
