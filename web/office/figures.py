"""Customers, kWh, revenue and arrears by month."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Count, F, Max, Q, QuerySet, Sum
from django.db.models.functions import Greatest

from billing.invoicing.models import Invoice, LedgerEntry, Settlement
from common.framework.locks import lock_until_commit
from common.money import round_cents, round_half_up, total
from common.periods import DAY, Period, month_start
from contracts.agreements.models import Contract
from web.office.models import MonthlyFigures

MONTHS = 12


def last_entry_id() -> int:
    return int(LedgerEntry.objects.aggregate(last=Max("pk", default=0))["last"])


def refresh_figures(*, on: date, now: datetime) -> None:
    """kWh and net revenue count in the month of their invoice. Customers and arrears are at a month's end."""
    mark = last_entry_id()
    months = Period(month_start(on, 1 - MONTHS), on + DAY).months()
    supply = Invoice.objects.filter(is_credit_note=False, issued_on__gte=months[0].start)
    kwh, revenue = _by_day(supply, F("issued_on"), "kwh"), _by_day(supply, F("issued_on"), "net")
    owed = _by_day(LedgerEntry.objects.filter(amount__gt=0), F("due_on"), "amount")
    paid = _by_day(Settlement.objects.all(), Greatest("debit__due_on", "day"), "amount")
    running = {
        f"month{n}": Count("customer", distinct=True, filter=Q(start__lte=m.last) & ~Q(end__lt=m.last))
        for n, m in enumerate(months)
    }
    customers = Contract.objects.aggregate(**running)
    figures = [
        MonthlyFigures(
            month=month.start,
            customers=customers[f"month{n}"],
            kwh=round_half_up(_within(kwh, month), places=0),
            revenue=round_cents(_within(revenue, month)),
            arrears=round_cents(
                _within(owed, Period(date.min, month.last)) - _within(paid, Period(date.min, month.last))
            ),
            last_entry_id=mark,
            made_at=now,
        )
        for n, month in enumerate(months)
    ]
    with transaction.atomic():
        lock_until_commit("office.figures")
        MonthlyFigures.objects.all().delete()
        MonthlyFigures.objects.bulk_create(figures)


def _by_day(rows: QuerySet[Any], day: Any, field: str) -> dict[date, Decimal]:
    return dict(rows.annotate(on=day).values_list("on").annotate(Sum(field)).order_by())


def _within(amounts: dict[date, Decimal], period: Period) -> Decimal:
    return total(amount for day, amount in amounts.items() if day in period)
