"""Steps that change a value from a day on, mend one that was wrong, or take a change back."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.db import models
from django.utils.text import capfirst
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.forms import DayField, NumberField
from common.messages import RefusedError, message
from common.periods import month_start
from contracts.agreements import amendments, sites
from contracts.agreements.models import Contract, TermsChange
from contracts.metering.models import PointChange
from contracts.tariffs.models import Commodity, Direction, GridArea
from web.office.admin_actions.preview import ContractStep
from web.office.admin_actions.reverting import REVERT, revertibly
from web.office.dated_values import describe

_AS_IT_IS = ("", _("stays as it is"))


class _ValuesForm(forms.Form):
    """An empty field stays as it is."""

    day = DayField(label=_("Valid from"))
    grid = forms.ChoiceField(
        label=_("Grid fees"), choices=[_AS_IT_IS, *Contract.Grid.choices], required=False
    )
    feed_in_ct = NumberField(
        label=_("Agreed feed-in price, net ct/kWh"),
        help_text=_("It counts only on a tariff whose price is agreed with each customer."),
        required=False,
        min_value=0,
        max_digits=9,
        decimal_places=4,
    )
    feed_in_vat = forms.ChoiceField(
        label=_("VAT on feed-in"), choices=[_AS_IT_IS, *Contract.FeedInVat.choices], required=False
    )
    supply_contract = forms.ModelChoiceField(
        Contract.objects.all(),
        label=_("Linked supply contract"),
        help_text=_("Its contract number."),
        to_field_name="number",
        widget=forms.TextInput,
        required=False,
    )
    unlinked = forms.BooleanField(label=_("No linked supply contract"), required=False)
    profile = forms.ChoiceField(label=_("Load profile"), required=False)
    grid_area = forms.ModelChoiceField(
        GridArea.objects.all(), label=_("Grid area"), empty_label=_AS_IT_IS[1], required=False
    )
    smart_meter = forms.TypedChoiceField(
        label=_("Smart meter"),
        choices=[_AS_IT_IS, ("yes", _("Yes")), ("no", _("No"))],
        coerce=lambda answer: answer == "yes",
        required=False,
    )
    weather_station = forms.ChoiceField(label=_("Weather station"), required=False)

    def __init__(self, *args: Any, contract: Contract, mending: bool = False, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields: dict[str, Any] = self.fields
        stations = sites.weather_stations()
        for name, values in (("profile", sites.profiles_with_weights()), ("weather_station", stations)):
            fields[name].choices = [_AS_IT_IS, *((value, value) for value in sorted(values))]
        point = contract.metering_point
        is_feed_in = point.direction == Direction.FEED_IN
        left_out = ["grid"] if is_feed_in else ["feed_in_ct", "feed_in_vat", "supply_contract", "unlinked"]
        if point.commodity != Commodity.GAS:
            left_out.append("weather_station")
        if mending:
            left_out.append("smart_meter")  # its first day is on the metering point's page
            fields["day"].label = _("A day on which the value is wrong")
        for name in left_out:
            del fields[name]

    def clean(self) -> None:
        if self.cleaned_data.get("unlinked") and self.cleaned_data.get("supply_contract"):
            self.add_error("unlinked", gettext("Give a contract or end the link, not both."))


def _given(data: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Returns the values that were entered for the contract, and those for its metering point."""
    values = {name: value for name, value in data.items() if value not in (None, "")}
    if data.get("unlinked"):
        values["supply_contract"] = None
    of_contract = {name: values[name] for name in TermsChange.ALSO_ON_CONTRACT if name in values}
    of_point = {name: values[name] for name in PointChange.NAMES if name in values}
    if not (of_contract or of_point):
        raise RefusedError(message("Nothing was changed"))
    return of_contract, of_point


class ChangeValues(ContractStep):
    slug = "values"
    title = _("Change grid, metering point or feed-in from a day on")
    intro = _("The days before keep what they have. An empty field stays as it is.")
    form_class = _ValuesForm
    way_back = REVERT

    def form_options(self) -> dict[str, Any]:
        return {
            "contract": self.target,
            "initial": {"day": max(month_start(self.today, 1), self.target.start)},
        }

    def perform(self, data: dict[str, Any]) -> str:
        of_contract, of_point = _given(data)
        if data["day"] not in self.target.period:  # the metering point's other days are another tenant's
            raise RefusedError(message("The contract does not run on %(day)s", day=data["day"]))
        with revertibly(self):
            if of_contract:
                amendments.change_values(self.target, valid_from=data["day"], **of_contract)
            if of_point:
                sites.change_site(self.target.metering_point, valid_from=data["day"], **of_point)
        return gettext("The terms change on %s.") % formats.short_date(data["day"])


class MendValues(ContractStep):
    slug = "mend-values"
    title = _("Mend a wrong value")
    intro = _(
        "The right value replaces the wrong one on all the days on which that held: from the start, or from "
        "the change that brought it. An empty field stays as it is."
    )
    form_class = _ValuesForm
    way_back = REVERT

    def form_options(self) -> dict[str, Any]:
        return {"contract": self.target, "mending": True, "initial": {"day": self.target.start}}

    def perform(self, data: dict[str, Any]) -> str:
        of_contract, of_point = _given(data)
        with revertibly(self):
            amendments.mend_values(self.target, day=data["day"], **of_contract)
            sites.mend_site(self.target, day=data["day"], **of_point)
        return gettext("The value was mended.")


def _changes_to_take_back(contract: Contract) -> Iterator[tuple[str, models.Model, str]]:
    """Each with its key in the form: the row's id, and the value's name where the row has several."""
    for change in contract.changes.all():
        names = amendments.terms_to_take_back(change)
        for name in names:
            yield f"{change.pk}:{name}" if len(names) > 1 else str(change.pk), change, name
    for at_point in contract.metering_point.all_changes:
        if at_point.valid_from < contract.period.stop:
            for name in at_point.names:
                yield f"point:{at_point.pk}:{name}", at_point, name


class ChangeChoiceForm(forms.Form):
    def __init__(self, *args: Any, contract: Contract, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        changes: dict[str, Any] = {key: (row, name) for key, row, name in _changes_to_take_back(contract)}
        self.fields["change"] = forms.TypedChoiceField(
            label=_("Change"),
            coerce=changes.__getitem__,
            choices=[
                (key, f"{formats.short_date(row.valid_from)} – {capfirst(describe(row, name))}")
                for key, (row, name) in sorted(changes.items(), key=lambda item: item[1][0].valid_from)
            ],
        )


class TakeBackChange(ContractStep):
    slug = "undo-terms"
    title = _("Take back a change")
    intro = _("The value from before holds on. Other changes of the same day stay.")
    form_class = ChangeChoiceForm
    way_back = REVERT

    def applies(self) -> bool:
        return any(_changes_to_take_back(self.target))

    def form_options(self) -> dict[str, Any]:
        return {"contract": self.target}

    def perform(self, data: dict[str, Any]) -> str:
        change, name = data["change"]
        with revertibly(self):
            if isinstance(change, PointChange):
                sites.take_back_site_change(change, name)
            else:
                amendments.take_back_change(self.target, change, name)
        return gettext("The change was taken back.")
