"""Steps that take back what was entered at the meter."""

from typing import Any

from django import forms
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import day_estimates
from common.framework import formats
from common.framework.ways_back import TAKES_BACK
from common.messages import Message, message
from common.periods import DAY
from contracts.agreements import meter_entries
from contracts.metering.doubts import register_unit
from contracts.metering.models import EstimatedDay, Reading
from contracts.metering.readings import in_order
from web.office.admin_actions.preview import ContractStep, PreviewedAtOnce, shown_effect

_OF_AN_EXCHANGE = (Reading.Reason.REMOVAL, Reading.Reason.INSTALL)


class WhichForm(forms.Form):
    def __init__(self, *args: Any, choices: dict[Any, str], label: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        rows = {str(row.pk): row for row in choices}
        self.fields["which"] = forms.TypedChoiceField(
            label=label, coerce=rows.__getitem__, choices=[(row.pk, text) for row, text in choices.items()]
        )


class UndoStep(ContractStep):
    """Takes back one of the contract's rows: the one whose id the step has remembered as `row`, or any."""

    way_back = TAKES_BACK
    form_class = WhichForm
    button = _("Take back")
    label: Any = ""

    def candidates(self) -> dict[Any, str]:
        """The rows with their descriptions, the latest first."""
        raise NotImplementedError

    @property
    def facts(self) -> dict[str, Any]:
        return self.taking_back.facts if self.taking_back else {}

    def _choices(self) -> dict[Any, str]:
        found = self.candidates().items()
        return {row: text for row, text in found if not self.taking_back or row.pk == self.facts.get("row")}

    def applies(self) -> bool:
        return bool(self._choices())

    def why_not(self) -> Message:
        return message("There is nothing of this kind left to take back.")

    def form_options(self) -> dict[str, Any]:
        return {"choices": self._choices(), "label": self.label}


def _described(reading: Reading, unit: str) -> str:
    return f"{reading} {unit}, {reading.get_reason_display()}, {reading.get_origin_display()}"


class TakeBackReading(UndoStep):
    slug = "undo-reading"
    title = _("Take back a reading")
    intro = _("It stays visible and counts no more. Invoices that rest on it are flagged for correction.")
    permission = "metering.change_reading"
    label = _("Reading")

    def candidates(self) -> dict[Any, str]:
        point = self.target.metering_point
        return {
            reading: _described(reading, register_unit(point))
            for reading in reversed(in_order(point))
            if reading.reason not in _OF_AN_EXCHANGE
            and (self.taking_back or reading.day in self.target.period)
        }

    def perform(self, data: dict[str, Any]) -> str:
        reading = meter_entries.take_back_entry(
            data["which"], on=self.today, version=self.facts.get("version")
        )
        if reading.taken_back_on:
            return gettext("The reading is taken back.")
        return gettext("The reading is %s again.") % formats.number(reading.value)


class TakeBackThisReading(PreviewedAtOnce[Reading]):
    slug = "undo"
    title, intro, button = TakeBackReading.title, TakeBackReading.intro, TakeBackReading.button
    permission = TakeBackReading.permission
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.target.taken_back_on is None

    def why_not(self) -> Message:
        return message("This was taken back already")

    def preview(self, data: dict[str, Any]) -> str:
        contract = meter_entries.supplied_on(self.target.meter.metering_point, self.target.day)
        if contract is None:
            return gettext("No contract runs on that day.")
        return shown_effect(contract, lambda: self.perform(data), on=self.today)

    def perform(self, data: dict[str, Any]) -> str:
        meter_entries.take_back_entry(self.target, on=self.today)
        if contract := meter_entries.supplied_on(self.target.meter.metering_point, self.target.day):
            self.concerns(contract)
        return gettext("The reading is taken back.")


class TakeBackExchange(UndoStep):
    slug = "undo-exchange"
    title = _("Take back a meter exchange")
    intro = _("The old meter counts on. The two readings stay visible and count no more.")
    permission = "metering.change_reading"
    label = _("Meter exchange")

    def candidates(self) -> dict[Any, str]:
        return {
            reading: gettext("Meter %(meter)s, installed on %(day)s")
            % {"meter": reading.meter.number, "day": formats.short_date(reading.day)}
            for reading in reversed(in_order(self.target.metering_point))
            if reading.reason == Reading.Reason.INSTALL
            and (self.taking_back or reading.day - DAY in self.target.period)
        }

    def perform(self, data: dict[str, Any]) -> str:
        facts = {name: self.facts[name] for name in ("versions", "was_smart") if name in self.facts}
        meter_entries.take_back_exchange(data["which"], on=self.today, **facts)
        return gettext("The meter exchange is taken back.")


class _DaysForm(forms.Form):
    def __init__(self, *args: Any, estimates: list[EstimatedDay], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choices = [(e.pk, f"{formats.short_date(e.day)}: {formats.number(e.kwh, 3)} kWh") for e in estimates]
        self.fields["days"] = forms.TypedMultipleChoiceField(
            label=_("Estimated days"), coerce=int, choices=choices, widget=forms.CheckboxSelectMultiple
        )


class TakeBackEstimatedDays(ContractStep):
    slug = "undo-days"
    title = _("Take back estimated days")
    intro = _("The days are missing again. Invoices that rest on them are flagged for correction.")
    permission = "metering.change_reading"
    button = UndoStep.button
    way_back = TAKES_BACK

    @property
    def form_class(self) -> type[forms.BaseForm]:  # type: ignore[override]
        return forms.Form if self.taking_back else _DaysForm

    def _estimates(self) -> list[EstimatedDay]:
        own = day_estimates.estimates_of(self.target)
        return [e for e in own if not self.taking_back or e.pk in self.taking_back.facts["days"]]

    def applies(self) -> bool:
        return self.target.metering_point.smart_meter and bool(self._estimates())

    def why_not(self) -> Message:
        return message("There is nothing of this kind left to take back.")

    def form_options(self) -> dict[str, Any]:
        return {} if self.taking_back else {"estimates": self._estimates()}

    def perform(self, data: dict[str, Any]) -> str:
        ids = self.taking_back.facts["days"] if self.taking_back else data["days"]
        count = day_estimates.take_back_estimates(self.target, ids, on=self.today)
        text = ngettext("%s estimated day is taken back.", "%s estimated days are taken back.", count)
        return text % count


STEPS = [TakeBackReading, TakeBackExchange, TakeBackEstimatedDays]
