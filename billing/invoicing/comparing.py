"""Sets an invoice against the one before, and the forecast against the latest. Cancelled ones never count."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from billing.invoicing.models import InstalmentPlan, Invoice
from billing.invoicing.outlook import ContractOutlook
from common.periods import Period
from contracts.metering.models import Reading
from engine import comparison, prices
from engine.comparison import Cause, Priced, YearOnYear
from engine.facts import GridMode
from engine.holds import CannotBillError
from engine.lines import Kind, Line, Unit


@dataclass(frozen=True)
class Side:
    """`invoice` is None for the forecast."""

    invoice: Invoice | None
    priced: Priced
    tariff: str
    lacks_grid: bool  # on some days the operator bills the customer
    is_estimated: bool = False


@dataclass(frozen=True)
class Change:
    before: Side
    after: Side

    @cached_property
    def parts(self) -> dict[Cause, Decimal]:
        return comparison.split(self.before.priced, self.after.priced)


def change_to(invoice: Invoice) -> Change | None:
    """None for a first invoice, and for one that does not stand."""
    if invoice.status != Invoice.Status.ISSUED:
        return None
    earlier = Invoice.objects.standing().filter(contract=invoice.contract_id, last_day__lt=invoice.first_day)
    before = earlier.order_by("last_day").last()
    return Change(_side(before), _side(invoice)) if before else None


def plan_behind(invoice: Invoice) -> InstalmentPlan | None:
    """The last one that was set during its days. Its estimate is the forecast that the customer was told."""
    if invoice.status != Invoice.Status.ISSUED or not invoice.instalments:
        return None
    plans = InstalmentPlan.objects.filter(contract=invoice.contract_id, set_on__lte=invoice.last_day)
    return plans.order_by("pk").last()


class Trend:
    """Where a contract's use and cost are going. What cannot be compared is None."""

    def __init__(self, outlook: ContractOutlook) -> None:
        self._outlook = outlook
        self._invoices = Invoice.objects.standing().filter(contract=outlook.contract).order_by("-last_day")

    @cached_property
    def last_change(self) -> Change | None:
        return Change(self._latest[1], self._latest[0]) if len(self._latest) > 1 else None

    @cached_property
    def next_change(self) -> Change | None:
        if not (self._latest and (coverage := self._outlook.coverage)):
            return None
        bill, contract, tariff = coverage.bill, self._outlook.facts, self._latest[0].tariff
        with suppress(CannotBillError):
            tariff = prices.agreements(contract, bill.period)[-1].tariff.name
        ahead = Priced(bill.period, bill.kwh, bill.lines, bill.vat_percent, bill.gross)
        lacks_grid = any(mode is GridMode.SEPARATE for _days, mode in contract.grid_spells(bill.period))
        return Change(self._latest[0], Side(None, ahead, tariff, lacks_grid))

    @cached_property
    def use(self) -> YearOnYear | None:
        """As invoiced and, after that, as far as it is measured."""
        uses = [
            (Period.inclusive(*map(date.fromisoformat, (month["from"], month["to"]))), Decimal(month["kwh"]))
            for months in self._invoices.reverse().values_list("snapshot__months", flat=True)
            for month in months
        ]
        if measured := self._outlook.measured:
            uses += [(month, measured.kwh(month)) for month in measured.period.months()]
        return comparison.year_on_year(uses)

    @cached_property
    def _latest(self) -> list[Side]:
        return [_side(invoice) for invoice in self._invoices.prefetch_related("lines")[:2]]


def priced(invoice: Invoice) -> Priced:
    lines = [
        Line(
            Kind(line.kind),
            line.component,
            Period.inclusive(line.first_day, line.last_day),
            line.quantity,
            Unit(line.unit),
            line.unit_price,
            line.net,
        )
        for line in invoice.lines.all()
    ]
    return Priced(invoice.period, invoice.kwh, lines, invoice.vat_percent, invoice.gross)


def _side(invoice: Invoice) -> Side:
    shown = invoice.snapshot["contract"]
    origins = {reading["origin"] for days in invoice.snapshot["metering"] for reading in days["readings"]}
    return Side(
        invoice,
        priced(invoice),
        shown["tariff"],
        lacks_grid=bool(shown.get("grid_separate")) or shown["grid"] == GridMode.SEPARATE,
        is_estimated=Reading.Origin.ESTIMATED in origins,
    )
