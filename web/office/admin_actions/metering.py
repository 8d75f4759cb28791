"""Steps at the meter."""

from datetime import date
from typing import Any

from django import forms
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import readings
from billing.invoicing.operations import bill_contracts
from common.framework import formats
from common.framework.forms import DayField, NumberField
from common.periods import DAY
from contracts.agreements import meter_entries
from contracts.metering.models import MeteringPoint, Reading
from contracts.metering.readings import latest_reading, meter_on
from contracts.tariffs.models import Commodity
from web.office.admin_actions.preview import ContractStep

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


class MeterStep(ContractStep):
    permission = "metering.add_reading"

    @property
    def point(self) -> MeteringPoint:
        return self.target.metering_point

    def details(self) -> str:
        last = latest_reading(self.point, until=self.today)
        if last is None:
            return ""
        shown = {
            "meter": last.meter.number,
            "value": formats.number(last.value),
            "day": formats.short_date(last.day),
        }
        return format_html("<p>{}</p>", gettext("Meter %(meter)s last showed %(value)s, on %(day)s.") % shown)

    def preview(self, data: dict[str, Any]) -> str:
        return format_html("{}{}", self._if_lower(data), super().preview(data))

    def _if_lower(self, data: dict[str, Any]) -> str:
        """A digit left out looks like a meter that has run over, and would be billed as one."""
        value, day = data.get("value", data.get("last_value")), data.get("day", data.get("removed_on"))
        last = latest_reading(self.point, until=day - DAY) if day and day > date.min else None
        if value is None or last is None or value >= last.value:
            return ""
        if data.get("meter_number") not in (None, "", last.meter.number):
            return ""
        text = gettext("%(value)s is less than the reading of %(day)s, %(last)s. Please check it.")
        shown = {
            "value": formats.number(value),
            "last": formats.number(last.value),
            "day": formats.short_date(last.day),
        }
        return format_html('<p class="attention" role="alert">{}</p>', text % shown)

    # Released names
    def refuse_future(self, data: dict[str, Any], name: str = "day") -> None:
        meter_entries.refuse_future(data[name], on=self.today)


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

    def form_options(self) -> dict[str, Any]:
        return {"point": self.point, "initial": {"day": min(self.today - DAY, self.target.end or self.today)}}

    def perform(self, data: dict[str, Any]) -> str:
        meter_entries.enter_reading(self.target, on=self.today, **data)
        return _after_mending(self, gettext("The reading is stored."))


class EstimateForm(forms.Form):
    day = DayField(label=_("Date"))
    reason = forms.ChoiceField(label=_("Occasion"), choices=[c for c in REASONS if c[0] != "start"])


class EstimateReading(MeterStep):
    slug = "estimate"
    title = _("Estimate a reading")
    intro = _("From last year's use and the load profile. The invoice marks the reading as estimated.")
    form_class = EstimateForm

    def applies(self) -> bool:
        return meter_on(self.point, self.today) is not None

    def form_options(self) -> dict[str, Any]:
        end = self.target.end
        is_over = end is not None and end < self.today
        return {"initial": {"day": end, "reason": "end"} if is_over else {"day": self.today - DAY}}

    def perform(self, data: dict[str, Any]) -> str:
        reading = readings.estimate_reading(self.target, on=self.today, **data)
        return _after_mending(self, gettext("The estimated reading is %s.") % formats.number(reading.value))


class ExchangeForm(MeterForm):
    removed_on = DayField(label=_("The old meter's last day"))
    last_value = register_field(_("Its last register"))
    new_number = forms.CharField(label=_("The new meter's number"), max_length=40)
    first_value = register_field(_("Its first register"), initial=0)
    digits = forms.IntegerField(
        label=_("Its digits before the decimal mark"), min_value=3, max_value=10, required=False
    )
    smart = forms.BooleanField(label=_("It is a smart meter"), required=False)


class ExchangeMeter(MeterStep):
    slug = "exchange"
    title = _("Exchange the meter")
    form_class = ExchangeForm

    def applies(self) -> bool:
        return meter_on(self.point, self.today) is not None

    def form_options(self) -> dict[str, Any]:
        return {"point": self.point, "initial": {"removed_on": self.today - DAY}}

    def perform(self, data: dict[str, Any]) -> str:
        meter_entries.enter_exchange(self.target, on=self.today, **data)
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

    def applies(self) -> bool:
        return self.today in self.target.period

    def form_options(self) -> dict[str, Any]:
        return {"point": self.point, "initial": {"day": self.today - DAY}}

    def perform(self, data: dict[str, Any]) -> str:
        invoice = readings.read_and_issue_interim(self.target, on=self.today, **data)
        return gettext("Invoice %s is issued.") % invoice.number


class BillNow(ContractStep):
    slug = "bill"
    title = _("Bill now")
    intro = _("Issues what is due for this contract today, without waiting for the next run.")
    permission = "billing.add_billrun"

    def perform(self, data: dict[str, Any]) -> str:
        [outcome] = bill_contracts([self.target.pk], on=self.today).outcomes
        held = f" {formats.translated(outcome.hold.detail)}." if outcome.hold else ""
        return gettext("Invoices issued: %s.") % len(outcome.drafts) + held


def _after_mending(step: MeterStep, done: str) -> str:
    if step.target.holds.exists():
        hint = gettext("The hold clears with the next run if nothing else is missing.")
        return f"{done} {hint}"
    return done
