"""What clears a hold, cause by cause. A link brings along all that the hold knows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext as _

from billing.invoicing import day_estimates, operations, readings
from billing.invoicing.models import Hold, Invoice
from common.framework.forms import NumberField
from common.messages import Message, RefusedError
from common.periods import DAY, years_after
from contracts.metering.models import Reading
from contracts.tariffs.facts import rate_facts
from contracts.tariffs.models import GridArea, Rate, Series
from contracts.tariffs.models.rates import UNITS_OF_COMPONENT
from contracts.tariffs.naming import period_start
from engine.facts import Site
from engine.holds import Reason
from web.office.admin_actions.preview import taken_back


@dataclass(frozen=True)
class Remedy:
    text: str
    permission: str
    url: str


def _link(text: str, permission: str, route: str, *args: int, **entries: object) -> Remedy:
    query = {name: str(value) for name, value in entries.items() if value is not None}
    return Remedy(text, permission, reverse(f"admin:{route}", args=args, query=query))


class _Case:
    """One method for each cause. `values` are those of the hold's message."""

    def __init__(self, hold: Hold, values: dict[str, Any], *, on: date) -> None:
        self.hold, self.contract, self.values, self.on = hold, hold.contract, values, on
        self.point = self.contract.metering_point

    def _step(
        self, text: str, slug: str, permission: str = "metering.add_reading", **entries: object
    ) -> Remedy:
        return _link(text, permission, f"contracts_contract_{slug}", self.contract.pk, **entries)

    def _upload(self) -> Remedy:
        return _link(_("Import a file"), "imports.add_fileimport", "imports_fileimport_upload")

    def _finds_the_use(self, estimate: Callable[[], object]) -> bool:
        """Tries it out."""
        with taken_back():
            try:
                estimate()
            except RefusedError:
                return False
            [outcome] = operations.preview([self.contract.pk], on=self.on).outcomes
        return bool(outcome.drafts) or not outcome.hold or outcome.hold.reason != Reason.MISSING_CONSUMPTION

    def days_missing(self) -> Iterator[Remedy]:
        yield self._upload()
        awaited = day_estimates.days_awaited(self.contract, on=self.on)
        days = {"first_day": min(awaited.start, self.values["day"]), "last_day": awaited.last}
        if self._finds_the_use(lambda: day_estimates.estimate_days(self.contract, on=self.on, **days)):
            yield self._step(_("Estimate missing days"), "estimate-days", **days)

    def group_waits(self) -> Iterator[Remedy]:
        yield self._upload()

    def opening_reading_missing(self) -> Iterator[Remedy]:
        day = self.values["day"]
        place = {"day": day, "reason": "start"} if day == self.contract.start else self._closing(day - DAY)
        yield self._step(_("Enter a reading"), "reading", **place)
        yield self._upload()

    def _closing(self, day: date) -> dict[str, Any]:
        return {"day": day, "reason": "end" if day == self.contract.end else "interim"}

    def closing_reading_missing(self) -> Iterator[Remedy]:
        return self._read_or_estimate(self._closing(self.values["day"]))

    def annual_reading_missing(self) -> Iterator[Remedy]:
        return self._read_or_estimate({"day": years_after(self.values["day"]) - DAY, "reason": "annual"})

    def _read_or_estimate(self, place: dict[str, Any]) -> Iterator[Remedy]:
        yield self._step(_("Enter a reading"), "reading", **place)
        if self._finds_the_use(lambda: readings.estimate_reading(self.contract, on=self.on, **place)):
            yield self._step(_("Estimate a reading"), "estimate", **place)
        yield self._upload()

    def exchange_missing(self) -> Iterator[Remedy]:
        own = Reading.objects.filter(meter__metering_point=self.point)
        installed = own.filter(meter__number=self.values["new"], reason="install").first()
        removed = own.filter(meter__number=self.values["old"], reason="removal").first()
        known = {"removed_on": removed.day, "last_value": _plain(removed)} if removed else {}
        known |= {"removed_on": installed.day - DAY, "first_value": _plain(installed)} if installed else {}
        yield self._step(_("Exchange the meter"), "exchange", **known, new_number=self.values["new"])
        yield self._upload()

    def factor_missing(self) -> Iterator[Remedy]:
        own = Reading.objects.filter(meter__metering_point=self.point, day=self.values["day"], factor=None)
        for reading in own.exclude(reason__in=["start", "install"])[:1]:
            text = _("Enter the conversion factor")
            yield _link(text, "metering.change_reading", "metering_reading_change", reading.pk)

    def site_is_wrong(self) -> Iterator[Remedy]:
        yield self._step(_("Mend a wrong value"), "mend-values", "contracts.change_contract")

    def share_missing(self) -> Iterator[Remedy]:
        yield from self._add_value(_("Enter the share"), f"profile:{self.values['profile']}", "month")

    def temperature_missing(self) -> Iterator[Remedy]:
        yield from self._add_value(_("Enter the temperature"), f"temperature:{self.values['station']}", "day")

    def price_missing(self) -> Iterator[Remedy]:
        yield from self._add_value(_("Enter a price"), self.values["series"], "day")

    def _add_value(self, text: str, code: str, key: str) -> Iterator[Remedy]:
        period, series = self.values[key], Series.objects.filter(code=code).first()
        resolution = "day" if isinstance(period, date) else "quarter" if "Q" in period else "month"
        if series:
            place = {"series": series.pk, "resolution": resolution, "start": period_start(period)}
            yield _link(text, "tariffs.add_seriesvalue", "tariffs_seriesvalue_add", **place)
        yield self._upload()

    def index_is_wrong(self) -> Iterator[Remedy]:
        values = Series.objects.get(code=self.values["series"]).values.filter(resolution="month")
        for value in values.filter(start=period_start(self.values["month"]) or date.min):
            text = _("Correct the value")
            yield _link(text, "tariffs.change_seriesvalue", "tariffs_seriesvalue_change", value.pk)

    def version_missing(self) -> Iterator[Remedy]:
        changes = self.contract.changes.exclude(tariff=None)
        if "tariff" in self.values:
            changes = changes.filter(tariff__name=self.values["tariff"])
        else:
            changes = changes.filter(valid_from__lt=self.values["day"])
        if change := changes.order_by("valid_from").last():
            entries = {"tariff": change.tariff_id, "valid_from": change.valid_from}
            text = _("Add a price version")
            yield _link(text, "tariffs.add_priceversion", "tariffs_priceversion_add", **entries)

    def readings_in_doubt(self) -> Iterator[Remedy]:
        read = Reading.objects.filter(meter__metering_point=self.point, day__gte=self.hold.first_day)
        if read.exists():
            text, route = _("Correct or take back a reading"), "metering_reading_changelist"
            yield _link(text, "metering.change_reading", route, q=self.point.number)
        yield self._upload()

    def values_in_doubt(self) -> Iterator[Remedy]:
        yield self._upload()

    def above_the_forecast(self) -> Iterator[Remedy]:
        yield from self.readings_in_doubt()
        yield self._step(_("Raise the yearly forecast"), "change", "contracts.change_contract")

    def rate_missing(self) -> Iterator[Remedy]:
        return self._add_rate(self.values["day"])

    def rate_ran_out(self) -> Iterator[Remedy]:
        return self._add_rate(self.values["day"] + DAY)

    def _add_rate(self, day: date) -> Iterator[Remedy]:
        """Like the place's rate before it, up to the year's end or the next one."""
        component, area = self.values["component"], GridArea.objects.get(code=self.values["area"])
        alike = [
            rate
            for rate in Rate.objects.filter(commodity=self.point.commodity, component=component)
            if rate_facts(rate).applies(self._site_on(day))
        ]
        before = max((r for r in alike if r.first_day < day), key=lambda r: r.first_day, default=None)
        stops = [date(day.year + 1, 1, 1), *(rate.first_day for rate in alike if rate.first_day > day)]
        entries: dict[str, Any] = {"area": area.pk, "unit": UNITS_OF_COMPONENT.get(component, ["ct/kWh"])[0]}
        if before:
            copied = ("area", "first_postcode", "last_postcode", "applies_to", "unit")
            entries = {name: before.serializable_value(name) for name in copied}
        entries |= {"commodity": self.point.commodity, "component": component}
        entries |= {"first_day": day, "last_day": min(stops) - DAY}
        yield _link(_("Enter a rate"), "tariffs.add_rate", "tariffs_rate_add", **entries)
        yield self._upload()

    def _site_on(self, day: date) -> Site:
        return Site(self.values["area"], self.point.postcode, self.contract.site_on(day).profile)

    def operators_invoice_missing(self) -> Iterator[Remedy]:
        last_day = day_estimates.days_awaited(self.contract, on=self.on).last
        entries = {"contract": self.contract.pk, "first_day": self.values["day"], "last_day": last_day}
        text = _("Add the grid operator's invoice")
        yield _link(text, "billing.add_operatorinvoice", "billing_operatorinvoice_add", **entries)
        yield self._upload()

    def operators_invoice_too_long(self) -> Iterator[Remedy]:
        for invoice in self.contract.operator_invoices.filter(number=self.values["invoice"]):
            text = _("Correct the grid operator's invoice")
            yield _link(text, "billing.change_operatorinvoice", "billing_operatorinvoice_change", invoice.pk)

    def supplier_incomplete(self) -> Iterator[Remedy]:
        text = _("Complete the supplier")
        yield _link(text, "tariffs.change_supplier", "tariffs_supplier_change", self.contract.supplier_id)

    def vat_number_missing(self) -> Iterator[Remedy]:
        text = _("Enter the customer's VAT number")
        yield _link(
            text, "contracts.change_customer", "contracts_customer_contact", self.contract.customer_id
        )

    def reopened(self) -> Iterator[Remedy]:
        for final in Invoice.objects.standing().filter(contract=self.contract, last_day=self.values["day"]):
            text = _("Recalculate and correct")
            yield _link(text, "office.change_contracttocorrect", "billing_invoice_correct", final.pk)


# By how the hold's message begins, since that is all that a stored hold knows of its cause.
CAUSES: dict[str, Callable[[_Case], Iterator[Remedy]]] = {
    "Days without complete meter values": _Case.days_missing,
    "%(day)s has an unreliable substitute value": _Case.days_missing,
    "The sharing groups still wait": _Case.group_waits,
    "No reading for the beginning": _Case.opening_reading_missing,
    "No reading for the end": _Case.closing_reading_missing,
    "No annual reading": _Case.annual_reading_missing,
    "Meter %(old)s needs a removal reading": _Case.exchange_missing,
    "The gas reading of": _Case.factor_missing,
    "Load profile %(profile)s gives no weight": _Case.site_is_wrong,
    "The metering point has a heating profile": _Case.site_is_wrong,
    "Load profile %(profile)s has no share": _Case.share_missing,
    "Weather station %(station)s has no temperature": _Case.temperature_missing,
    "The use from": _Case.readings_in_doubt,
    "Meter %(meter)s has two readings": _Case.readings_in_doubt,
    "%(day)s: %(doubt)s": _Case.values_in_doubt,
    "%(kwh)s kWh in %(days)s days": _Case.above_the_forecast,
    "%(series)s has no value": _Case.price_missing,
    "%(series)s lacks daily prices": _Case.price_missing,
    "%(series)s is not above zero": _Case.index_is_wrong,
    "%(tariff)s has no prices": _Case.version_missing,
    "The tariff has no price before": _Case.version_missing,
    "The contract has no agreed feed-in price": _Case.site_is_wrong,
    "No rate for": _Case.rate_missing,
    "The rate for": _Case.rate_ran_out,
    "No invoice of the grid operator": _Case.operators_invoice_missing,
    "The grid operator's invoice": _Case.operators_invoice_too_long,
    "%(supplier)s lacks": _Case.supplier_incomplete,
    "Customer %(customer)s has no VAT number": _Case.vat_number_missing,
    "The contract goes on after its final invoice": _Case.reopened,
}


def remedies_for(hold: Hold, *, on: date) -> list[Remedy]:
    """None for a fault that only a developer can find."""
    detail = Message.from_json(hold.detail)
    if isinstance(cause := detail.values.get("missing"), Message):  # in days that are billed already
        detail = cause
    case = _Case(hold, dict(detail.values), on=on)
    return [r for start, find in CAUSES.items() if detail.template.startswith(start) for r in find(case)]


def _plain(reading: Reading) -> str:
    """As a field for figures shows it."""
    return str(NumberField().prepare_value(reading.value))
