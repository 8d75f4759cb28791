from collections import defaultdict
from datetime import date
from decimal import Decimal

from billing.invoicing.models import Invoice
from common.periods import DAY, Period, month_start
from contracts.agreements.models import Contract
from contracts.metering.models import IntervalDay


def use_by_month(contract: Contract, period: Period) -> dict[date, Decimal]:
    """By first of the month: as invoiced and, after that, as measured. Unknown months are absent."""
    kwh: dict[date, Decimal] = defaultdict(Decimal)
    open_from = contract.start
    invoices = Invoice.objects.standing().filter(contract=contract, last_day__gte=period.start)
    for last_day, months in invoices.values_list("last_day", "snapshot__months"):
        open_from = max(open_from, last_day + DAY)
        for month in months:
            if (day := date.fromisoformat(month["from"])) in period:
                kwh[month_start(day)] += Decimal(month["kwh"])
    measured = IntervalDay.objects.filter(
        metering_point=contract.metering_point_id,
        day__gte=max(open_from, period.start),
        day__lt=min(period.stop, contract.period.stop),
    )
    for day, value in measured.values_list("day", "kwh"):
        kwh[month_start(day)] += value
    return dict(kwh)
