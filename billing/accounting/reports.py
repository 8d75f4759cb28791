"""The accountant's reports. None has a row of totals, so that any column can be summed."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.db.models import F, Max, Min, Q
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from billing.accounting.as_closed import by_closing, names_on
from billing.accounting.models import Account
from billing.accounting.postings import BATCH, Tax, booked_entries, postings, totals
from billing.invoicing.models import LedgerEntry, OpenItem, Settlement
from billing.invoicing.models.ledger import booked_in, booking_day
from common.framework.bulk import chunks
from common.framework.exports import Cell, Export
from common.messages import RefusedError, message
from common.money import VAT_PERCENT, ZERO, round_cents
from common.periods import DAY, FOREVER, Period, month_start
from contracts.tariffs.models import Supplier

AGES = (0, 30, 60, 90)  # the most days overdue in each column but the last


def days(first: date, last: date) -> Period:
    if not first <= last < FOREVER:
        raise RefusedError(message("These days are no period: the last must not be before the first."))
    return Period.inclusive(first, last)


def journal(period: Period, *, supplier: Supplier | None = None, window: slice = slice(None)) -> Export:
    """A row for each posting, between the customers' account and another. `window` counts entries."""
    headings = [
        *(_("Date"), _("Entry"), _("Supplier"), _("Contract"), _("Customer"), _("Kind"), _("Reference")),
        *(_("Debit account"), _("Credit account"), _("Amount"), _("Account name"), _("For VAT")),
        _("Dated on a closed day"),
    ]
    return Export(
        name=file_name("journal", supplier, period.start, period.last),
        headings=headings,
        rows=_journal_rows(period, supplier, window),
    )


def _journal_rows(period: Period, supplier: Supplier | None, window: slice) -> Iterator[Sequence[Cell]]:
    kinds, taxes = _kind_names(), {tax.value: str(tax.label) for tax in Tax}
    skipped, stop = window.start or 0, window.stop
    for part_of_period, names in by_closing(period):
        for entry, parts in postings(part_of_period, supplier, names, slice(skipped, stop)):
            supplier_id = entry.contract__supplier
            receivables = names.chart.account(Account.Purpose.RECEIVABLES, supplier_id=supplier_id)
            for part in parts:
                other = names.chart.account(part.purpose, supplier_id=supplier_id)
                debit, credit = (receivables, other) if part.amount > 0 else (other, receivables)
                yield (
                    *(entry.booked, entry.id, names.suppliers[supplier_id], entry.contract__number),
                    *(entry.contract__customer__name, kinds[entry.kind], entry.reference),
                    *(debit.number, credit.number, abs(part.amount), other.name, taxes.get(part.tax)),
                    None if entry.day == entry.booked else entry.day,
                )
        if stop is not None:
            passed = booked_entries(part_of_period, supplier).count()
            skipped, stop = max(skipped - passed, 0), max(stop - passed, 0)


def account_sums(period: Period, *, supplier: Supplier | None = None) -> Export:
    """The journal summed by account."""
    sums: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for part_of_period, names in by_closing(period):
        for supplier_id, part in totals(part_of_period, supplier):
            for purpose, amount in (
                (Account.Purpose.RECEIVABLES.value, part.amount),
                (part.purpose, -part.amount),
            ):
                account = names.chart.account(purpose, supplier_id=supplier_id)
                sums[account.number, account.name] += amount
    return Export(
        name=file_name("accounts", supplier, period.start, period.last),
        headings=[
            _("Account number"),
            _("Account name"),
            pgettext("account", "Debit"),
            pgettext("account", "Credit"),
        ],
        rows=[
            (*account, *((amount, None) if amount >= 0 else (None, -amount)))
            for account, amount in sorted(sums.items())
        ],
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
    sums: dict[tuple[str, int, date, str], list[Decimal]] = defaultdict(lambda: [round_cents(ZERO)] * 2)
    for month in _months_with_entries(period):
        suppliers = names_on(month.last).suppliers
        for pk, part in totals(month, supplier):
            if part.tax:
                sums[suppliers[pk], pk, month.start, part.tax][part.is_vat] += part.amount
    for key in sorted(sums, key=lambda key: (*key[:3], Tax.values.index(key[3]))):
        (name, _pk, first, tax), (net, vat) = key, sums[key]
        owed, before = (None, vat) if tax == Tax.TAKEN_OVER else (vat, None)
        reverse = round_cents(-net * VAT_PERCENT / 100) if tax == Tax.REVERSE_CHARGE else None
        yield name, f"{first:%Y-%m}", str(Tax(tax).label), net, owed, before, reverse


def _months_with_entries(period: Period) -> Sequence[Period]:
    span = booked_entries(period, None).aggregate(first=Min(booking_day()), last=Max(booking_day()))
    if span["first"] is None:
        return []
    return Period(
        max(month_start(span["first"]), period.start), min(month_start(span["last"], 1), period.stop)
    ).months()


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
    amounts, names, kinds = open_amounts(on), names_on(on), _kind_names()
    entries = (
        LedgerEntry.objects.filter(contract__supplier=supplier) if supplier else LedgerEntry.objects.all()
    )
    columns = ("contract__supplier", "contract__number", "due_on", "pk", "contract__customer__name", "kind")
    rows: list[tuple[Any, ...]] = []
    kept: dict[int, str] = {}
    for ids in chunks(amounts, BATCH):
        rows += (batch := entries.filter(pk__in=ids).values_list(*columns, "reference", "day", "contract"))
        kept |= names.customers({row[-1] for row in batch})
    for supplier_id, contract, due_on, pk, customer, kind, reference, day, contract_id in sorted(rows):
        by_age: list[Cell] = [None] * (len(AGES) + 1)
        by_age[bisect_left(AGES, (on - due_on).days)] = amounts[pk]
        yield (
            names.suppliers[supplier_id],
            contract,
            kept.get(contract_id, customer),
            kinds[kind],
            reference,
            day,
            due_on,
            amounts[pk],
            *by_age,
        )


def open_amounts(on: date) -> dict[int, Decimal]:
    """By entry id: today's open items with every later settlement undone, read in one statement."""
    so_far, since = Period.inclusive(date.min, on), Period(on + DAY, FOREVER)
    later = Settlement.objects.filter(
        Q(day__gt=on) | booked_in(since, "debit__") | booked_in(since, "credit__")
    )
    parts = (
        OpenItem.objects.filter(booked_in(so_far, "entry__"))
        .values_list("entry", "amount")
        .union(
            later.filter(booked_in(so_far, "debit__")).values_list("debit", "amount"),
            later.filter(booked_in(so_far, "credit__")).values_list("credit", -F("amount")),
            all=True,
        )
    )
    amounts: dict[int, Decimal] = defaultdict(Decimal)
    for pk, amount in parts.iterator(BATCH):
        amounts[pk] += round_cents(amount)
    return {pk: amount for pk, amount in amounts.items() if amount}


def file_name(report: str, supplier: Supplier | None, *days: date) -> str:
    return "-".join([report, *([supplier.code] if supplier else []), *map(str, days)])


def _kind_names() -> dict[str, str]:
    return {kind.value: str(kind.label) for kind in LedgerEntry.Kind}
