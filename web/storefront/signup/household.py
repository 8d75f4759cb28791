"""The pages about the household: who, where, and which meter."""

from copy import copy
from datetime import date, timedelta
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.utils.text import format_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.fields import IdentifierFormField
from common.framework.formats import number, short_date, translated
from common.framework.forms import DayField
from common.framework.validators import validate_metering_point
from common.legal_periods import SWITCH
from common.periods import month_start, years_after
from contracts.tariffs.models import Commodity
from web.storefront.areas import area_of_metering_point, area_of_postcode
from web.storefront.fields import (
    COMMODITIES,
    AreaField,
    EmailField,
    LineField,
    PostcodeField,
    QuantityField,
    commodity_choices,
)
from web.storefront.signup.page import Page

POSTAL = ("postal_street", "postal_postcode", "postal_city")
PROFILES: dict[str, list[tuple[str, Any]]] = {
    Commodity.ELECTRICITY: [("H0", _("A household")), ("L0", _("A farm")), ("G0", _("A business"))],
    Commodity.GAS: [("HE", _("Heating a one-family house")), ("HM", _("Heating a flat or a larger house"))],
}


def _yes_or_no(label: Any, *choices: tuple[str, Any]) -> forms.Field:
    return forms.TypedChoiceField(label=label, choices=choices, coerce="yes".__eq__, widget=forms.RadioSelect)


def _phone(**options: Any) -> LineField:
    looks_right = RegexValidator(r"^\(?\+?[0-9 /().-]{5,}\Z", _("Please enter a number like 0660 1234567."))
    options |= {"autocomplete": "tel", "widget": forms.TelInput, "validators": [looks_right]}
    return LineField(label=_("Phone"), max_length=40, required=False, **options)


class AddressPage(Page):
    slug = "address"
    title = _("Your address")
    field_order = ["commodity", "annual_kwh", "street", "postcode", "city", *POSTAL]  # as on the page

    commodity = forms.ChoiceField(
        label=_("What shall we supply?"), choices=COMMODITIES, widget=forms.RadioSelect
    )
    name = LineField(label=_("First and last name"), max_length=200, autocomplete="name")
    email = EmailField(help_text=_("We send you a link to confirm it."))
    phone = _phone()
    street = LineField(label=_("Street, number and door"), max_length=200, autocomplete="street-address")
    postcode = PostcodeField()
    city = LineField(label=_("Town"), max_length=100, autocomplete="address-level2")
    annual_kwh = QuantityField(
        label=_("kWh a year"), min_value=1, help_text=_("From your last annual invoice. An estimate will do.")
    )
    postal_street = LineField(label=_("Street, number and door"), max_length=200, required=False)
    postal_postcode = PostcodeField(required=False, autocomplete="off")
    postal_city = LineField(label=_("Town"), max_length=100, required=False)

    def prepare(self) -> None:
        wanted = self.shop.listing(self.wishes.get("tariff", ""))
        self.fields["commodity"].widget.choices = choices = commodity_choices(self.shop.commodities)
        self.initial = {
            **{name: self.wishes.get(name) for name in ("name", "email", "phone")},
            "commodity": wanted.tariff.commodity if wanted else choices[0][0],
            "postcode": self.wishes.get("postcode"),
            "annual_kwh": self.wishes.get("kwh"),
        }

    @property
    def has_postal_address(self) -> bool:
        return any(self[name].value() for name in POSTAL)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if any(data.get(name) for name in POSTAL):
            for name in POSTAL:
                if data.get(name) == "":
                    self.add_error(name, _("Please complete the address for letters, or leave it empty."))
        if "commodity" in data:
            limits = [listing.tariff.max_annual_kwh for listing in self.shop.open_for(data["commodity"])]
            if not limits:
                self.add_error("commodity", _("We have no tariff for this at the moment."))
            elif data.get("annual_kwh", 0) > max(limits):
                text = gettext("Our tariffs are for at most %(kwh)s kWh a year.") % {
                    "kwh": number(max(limits))
                }
                self.add_error("annual_kwh", text)
        return data


class MeterPage(Page):
    """Looks at no customer's data, so that its answers are the same for every metering point."""

    slug = "meter"
    title = _("Your meter")
    is_either_or = True  # no field is marked as optional

    metering_point = IdentifierFormField(
        label=_("Metering point"),
        required=False,
        validators=[validate_metering_point],
        help_text=_(
            "It is on your last invoice or your grid contract, begins with AT and has 33 characters."
        ),
        widget=forms.TextInput(
            {"autocomplete": "off", "autocapitalize": "characters", "spellcheck": "false"}
        ),
    )
    meter_number = LineField(
        label=_("Meter number"), max_length=40, required=False, help_text=_("It is printed on the meter.")
    )
    phone = _phone(help_text=_("So that we can call you if something is unclear."))
    profile = forms.ChoiceField(label=_("What is it for?"))
    smart_meter = _yes_or_no(_("Is it a smart meter?"), ("yes", _("Yes")), ("no", _("No, or I do not know")))
    has_pv = forms.BooleanField(
        label=_("I have a PV system that feeds in"),
        required=False,
        help_text=_("Then give the metering point for what you draw. Feed-in has a contract of its own."),
    )
    moving_in = _yes_or_no(
        _("What brings you here?"), ("no", _("Change of supplier")), ("yes", _("Moving in"))
    )
    start = DayField(
        label=_("Wished first day of supply"),
        help_text=format_lazy(
            _("A change of supplier takes up to {weeks} weeks. The confirmation names the day that we plan."),
            weeks=SWITCH.weeks,
        ),
    )

    def prepare(self) -> None:
        commodity = self.application.commodity
        self.fields["profile"] = forms.ChoiceField(label=_("What is it for?"), choices=PROFILES[commodity])
        self.fields["grid_area"] = AreaField(
            self.shop.areas, help_text=_("We infer it from the metering point, or else from the postcode.")
        )
        self.order_fields(["metering_point", "meter_number", "phone", "grid_area"])
        if commodity != Commodity.ELECTRICITY:
            del self.fields["smart_meter"], self.fields["has_pv"]
        self.initial = {
            "grid_area": self.wishes.get("area"),
            "phone": self.application.phone,
            "moving_in": "yes" if self.wishes.get("occasion") == "move" else "no",
            "start": self.wishes.get("start") or self.usual_start,
        }

    @property
    def lacks_its_point(self) -> bool:
        return bool(self["meter_number"].value() or {"metering_point", "phone"} & self.errors.keys())

    @property
    def usual_start(self) -> date:
        return month_start(SWITCH.after(self.shop.on), 1)

    def clean_start(self) -> Any:
        first, last = self.shop.on, years_after(self.shop.on)
        if not first <= self.cleaned_data["start"] <= last:
            text = gettext("Please choose a day from %(first)s to %(last)s.")
            raise ValidationError(text % {"first": short_date(first), "last": short_date(last)})
        return self.cleaned_data["start"]

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        self._check_time_to_switch(data)
        if "phone" in data:
            data["phone"] = data["phone"] or self.application.phone
        if data.get("metering_point") == "":
            self._check_that_the_point_can_be_found(data)
        if "metering_point" in data:
            self._settle_area(data)
        if not self.errors:
            self._check_that_a_tariff_fits()
        return self.cleaned_data

    def _check_time_to_switch(self, data: dict[str, Any]) -> None:
        earliest = SWITCH.after(self.shop.on)
        if data.get("moving_in") is False and data.get("start", earliest) < earliest:
            text = gettext("A change of supplier needs time. Please choose %(day)s or a later day.")
            self.add_error("start", text % {"day": short_date(earliest)})

    def _check_that_the_point_can_be_found(self, data: dict[str, Any]) -> None:
        if data.get("meter_number") == "":
            self.add_error("metering_point", _("Please enter it, or else the meter number below."))
        elif data.get("phone") == "":
            self.add_error("phone", _("Without the metering point we need your phone number."))

    def _settle_area(self, data: dict[str, Any]) -> None:
        areas, chosen = self.shop.areas, data.get("grid_area")
        named = area_of_metering_point(data["metering_point"], areas)
        data["grid_area"] = named or chosen or area_of_postcode(self.application.postcode, areas)
        if named and self.application.commodity == Commodity.GAS:
            self.add_error("metering_point", _("This is an electricity meter’s number. Gas has its own."))
        elif named and chosen and named != chosen:
            text = gettext("By its number, this metering point is in the grid area %(area)s.")
            self.add_error("grid_area", text % {"area": named.name})
        elif data["grid_area"] is None:
            self.add_error("grid_area", _("We cannot infer your grid area. Please choose it."))

    def _check_that_a_tariff_fits(self) -> None:
        wishes = copy(self.application)
        for name, value in self.cleaned_data.items():
            setattr(wishes, name, value)
        objections = [
            self.shop.reasons_not_offered(wishes, each) for each in self.shop.open_for(wishes.commodity)
        ]
        if all(objections):
            reasons = [translated(first) for first, *_others in objections]
            raise ValidationError([gettext("We are sorry, none of our tariffs fits."), *reasons])


# Released names
TIME_FOR_A_SWITCH = timedelta(SWITCH.days)
