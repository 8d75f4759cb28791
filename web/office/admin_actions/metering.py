"""Steps at the meter."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.template.loader import render_to_string
from django.utils.html import escape, format_html
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import day_estimates, operations, readings, run_outlook
from common.framework import formats
from common.framework.forms import DayField, NumberField
from common.framework.ways_back import Undo
from common.messages import Message, message
from common.money import total
from common.periods import DAY
from contracts.agreements import meter_entries
from contracts.agreements.models import Contract
from contracts.metering.doubts import reading_doubts, reading_help, register_unit
from contracts.metering.models import MeteringPoint, Reading
from contracts.metering.readings import meter_on
from contracts.tariffs.models import Commodity
from contracts.tariffs.naming import in_words, spelled_out
from web.office.admin_actions.bill_undoing import remember_invoices
from web.office.admin_actions.preview import ContractStep, PreviewedAtOnce

REASONS = [(value, label) for value, label in Reading.Reason.choices if value not in ("removal", "install")]


def register_field(label: Any, **options: Any) -> NumberField:
    return NumberField(label=label, min_value=0, max_digits=14, decimal_places=4, small=False, **options)


class MeterForm(forms.Form):
    """Asks for a conversion factor only where there is gas."""

    factor = NumberField(
        label=_("Conversion factor, kWh per m³"), min_value=1, max_value=20, decimal_places=6
    )

    def __init__(self, *args: Any, point: MeteringPoint, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        factor = self.fields.pop("factor")
        if point.commodity == Commodity.GAS:
            factor.required = False
            self.fields["factor"] = factor
        for name in self.fields.keys() & {"value", "last_value"}:
            last = reading_help(point, until=date.max)
            self.fields[name].help_text = f"{escape(last)} {self.fields[name].help_text}".strip()
        if "first_value" in self.fields:
            self.fields["first_value"].help_text = gettext("In %s.") % register_unit(point)


class MeterStep(ContractStep):
    permission = "metering.add_reading"

    @property
    def point(self) -> MeteringPoint:
        return self.target.metering_point

    def form_options(self) -> dict[str, Any]:
        """A hold's remedy brings its own entries in the address."""
        return {"point": self.point, "initial": self.usual_entries() | self.request.GET.dict()}

    def usual_entries(self) -> dict[str, Any]:
        return {}

    def doubts_about(self, value: Decimal | None, *, day: date, **reading: Any) -> Iterator[Message]:
        return reading_doubts(self.point, day=day, value=value, annual_kwh=self.target.annual_kwh, **reading)

    def remember_reading(self, reading: Reading) -> None:
        self.remember(row=reading.pk, version=meter_entries.version_of(reading))

    # Released names
    def refuse_future(self, data: dict[str, Any], name: str = "day") -> None:
        meter_entries.refuse_future(data[name], on=self.today)


class _AtAMeter(MeterStep):
    def applies(self) -> bool:
        return meter_on(self.point, self.today) is not None

    def why_not(self) -> Message:
        return message("No meter with readings is known here. Enter a reading with its meter number first.")


class ReadingForm(MeterForm):
    day = DayField(label=_("Date"))
    value = register_field(_("Register"))
    reason = forms.ChoiceField(label=_("Occasion"), choices=REASONS, initial="annual")
    origin = forms.ChoiceField(label=_("Origin"), choices=Reading.Origin.choices)
    meter_number = forms.CharField(
        label=_("Meter number"), max_length=40, required=False, help_text=_("Empty for the installed meter.")
    )


class EnterReading(MeterStep):
    slug = "reading"
    title = _("Enter a reading")
    intro = _("A reading with the date and occasion of a stored one corrects it.")
    form_class = ReadingForm
    way_back = Undo("undo-reading")

    def usual_entries(self) -> dict[str, Any]:
        return {"day": min(self.today - DAY, self.target.end or self.today)}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        known = set(self.point.meters.values_list("number", flat=True))
        if known and data["meter_number"] not in {"", *known}:
            yield message(
                "Meter %(meter)s is not known here, and would be added.", meter=data["meter_number"]
            )
        reading = {name: data.get(name) for name in ("reason", "meter_number", "factor")}
        yield from self.doubts_about(data["value"], day=data["day"], **reading)

    def perform(self, data: dict[str, Any]) -> str:
        self.remember_reading(meter_entries.enter_reading(self.target, on=self.today, **data))
        return _after_mending(self, gettext("The reading is stored."))


class EstimateForm(forms.Form):
    day = DayField(label=_("Date"))
    reason = forms.ChoiceField(label=_("Occasion"), choices=[c for c in REASONS if c[0] != "start"])


class EstimateReading(_AtAMeter):
    slug = "estimate"
    title = _("Estimate a reading")
    intro = _("From last year's use and the load profile. The invoice marks the reading as estimated.")
    form_class = EstimateForm
    way_back = Undo("undo-reading")

    def why_not(self) -> Message:
        if self.point.smart_meter:
            return message("A smart meter has no reading to estimate from. Use “Estimate missing days”.")
        return super().why_not()

    def details(self) -> str:
        return format_html("<p>{}</p>", reading_help(self.point, until=self.today))

    def form_options(self) -> dict[str, Any]:
        day, reason = readings.reading_awaited(self.target, on=self.today)
        return {"initial": {"day": day, "reason": reason, **self.request.GET.dict()}}

    def preview(self, data: dict[str, Any]) -> str:
        effect = super().preview(data)
        value, _factor = readings.expected_register(self.target, day=data["day"])
        return format_html("<p><strong>{}</strong></p>{}", self._estimated(value), effect)

    def perform(self, data: dict[str, Any]) -> str:
        reading = readings.estimate_reading(self.target, on=self.today, **data)
        self.remember_reading(reading)
        return _after_mending(self, self._estimated(reading.value))

    def _estimated(self, value: Decimal) -> str:
        return (
            gettext("The estimated reading is %s.") % f"{formats.number(value)} {register_unit(self.point)}"
        )


class _DaysForm(forms.Form):
    first_day = DayField(label=_("First day"))
    last_day = DayField(label=_("Last day"), help_text=_("Days with usable values stay as they are."))


class EstimateDays(MeterStep):
    slug = "estimate-days"
    title = _("Estimate missing days")
    intro = _(
        "For a smart meter's days that are missing, incomplete or unreliable (L3). The invoice marks them as "
        "estimated. Real values replace the estimate when they come, and flag the invoice."
    )
    form_class = _DaysForm
    way_back = Undo("undo-days")

    def applies(self) -> bool:
        return self.point.smart_meter and self.target.start < self.today

    def why_not(self) -> Message:
        return message("This contract has no past day with a smart meter.")

    def form_options(self) -> dict[str, Any]:
        days = day_estimates.days_awaited(self.target, on=self.today)
        return {"initial": {"first_day": days.start, "last_day": days.last, **self.request.GET.dict()}}

    def preview(self, data: dict[str, Any]) -> str:
        days = day_estimates.propose_days(self.target, on=self.today, **data)
        shown = {"days": days, "kwh": total(day.kwh for day in days)}
        return format_html(
            "{}{}", render_to_string("web/office/estimated_days.html", shown), super().preview(data)
        )

    def perform(self, data: dict[str, Any]) -> str:
        days = day_estimates.estimate_days(self.target, on=self.today, **data)
        self.remember(days=[day.pk for day in days])
        text = ngettext("%s day is estimated.", "%s days are estimated.", len(days))
        return _after_mending(self, text % len(days))


class ExchangeForm(MeterForm):
    removed_on = DayField(label=_("The old meter's last day"))
    last_value = register_field(_("Its last register"))
    new_number = forms.CharField(label=_("The new meter's number"), max_length=40)
    first_value = register_field(_("Its first register"), initial=0)
    digits = forms.IntegerField(
        label=_("Its digits before the decimal mark"), min_value=3, max_value=10, required=False
    )
    smart = forms.BooleanField(label=_("It is a smart meter"), required=False)


class ExchangeMeter(_AtAMeter):
    slug = "exchange"
    title = _("Exchange the meter")
    form_class = ExchangeForm
    way_back = Undo("undo-exchange")

    def usual_entries(self) -> dict[str, Any]:
        return {"removed_on": self.today - DAY}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        day, factor = data["removed_on"], data.get("factor")
        return self.doubts_about(data["last_value"], day=day, reason="removal", factor=factor)

    def perform(self, data: dict[str, Any]) -> str:
        meter_entries.refuse_future(data["removed_on"], on=self.today)
        installed_on = data["removed_on"] + DAY
        was_smart = self.point.is_smart_on(installed_on)
        meter = meter_entries.enter_exchange(self.target, on=self.today, **data)
        both = meter_entries.exchange_readings(meter.readings.get(day=installed_on, reason="install"))
        versions = {reading.reason: meter_entries.version_of(reading) for reading in both}
        self.remember(row=both[0].pk, versions=versions, was_smart=was_smart)
        return gettext("The meter is exchanged.")


class InterimForm(MeterForm):
    day = DayField(label=_("Last day"))
    value = register_field(
        _("Register"), required=False, help_text=_("Not needed with a smart meter or a stored reading.")
    )


class IssueInterim(MeterStep):
    slug = "interim"
    title = _("Interim invoice")
    permission = "contracts.change_contract"
    button = _("Issue the invoice")
    form_class = InterimForm
    way_back = Undo("undo-interim")

    def applies(self) -> bool:
        return self.today in self.target.period

    def why_not(self) -> Message:
        return message("The contract does not run on %(day)s", day=self.today)

    def usual_entries(self) -> dict[str, Any]:
        return {"day": self.today - DAY}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        return self.doubts_about(data["value"], day=data["day"], reason="interim", factor=data.get("factor"))

    def perform(self, data: dict[str, Any]) -> str:
        invoice = readings.read_and_issue_interim(self.target, on=self.today, **data)
        self.remember(row=self.target.interim_requests.get(last_day=data["day"]).pk)
        if data["value"] is not None:
            own = Reading.objects.filter(meter__metering_point=self.point, day=data["day"], reason="interim")
            reading = own.latest("pk")
            self.remember(reading=reading.pk, version=meter_entries.version_of(reading))
        return gettext("Invoice %s is issued.") % invoice.number


class BillNow(PreviewedAtOnce[Contract], ContractStep):
    slug = "bill"
    title = _("Bill now")
    intro = _("Issues what is due for this contract today, without waiting for the next run.")
    permission = "billing.add_billrun"
    way_back = Undo("undo-bill")

    def doubts(self, data: dict[str, Any]) -> Iterable[Message]:
        return map(in_words, run_outlook.doubts_due(self.target, on=self.today))

    def preview(self, data: dict[str, Any]) -> str:
        count = len(operations.preview([self.target.pk], on=self.today).drafts)
        none = "" if count else format_html("<p><strong>{}</strong></p>", gettext("No invoice is issued."))
        return format_html("{}{}", none, super().preview(data))

    def perform(self, data: dict[str, Any]) -> str:
        billed = operations.bill_contracts([self.target.pk], on=self.today)
        remember_invoices(self, billed)
        [outcome] = billed.outcomes
        held = f" {spelled_out(outcome.hold.detail)}." if outcome.hold else ""
        return gettext("Invoices issued: %s.") % len(outcome.drafts) + held


def _after_mending(step: MeterStep, done: str) -> str:
    if step.target.holds.exists():
        hint = gettext("The hold clears with the next run if nothing else is missing.")
        return f"{done} {hint}"
    return done
