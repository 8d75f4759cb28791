"""What the forms for entering and for mending a contract share: who, where, and on which reading."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.utils.html import escape
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.payments.forms import BicField, check_reach
from common.framework import validators
from common.framework.fields import IdentifierFormField
from common.framework.forms import DayField, NumberField
from common.messages import Message, message
from contracts.agreements import sites
from contracts.agreements.lookalikes import lookalikes
from contracts.agreements.models import Customer
from contracts.agreements.moving_out import Address
from contracts.metering.doubts import reading_help
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import Commodity, GridArea, HeatingProfile, Tariff
from web.office.admin_actions.metering import register_field
from web.storefront.areas import area_of_metering_point

ADDRESS = ("street", "postcode", "city")
FORWARDING = tuple(f"forwarding_{name}" for name in ADDRESS)
SANE_DAYS = [MinValueValidator(date(1900, 1, 1)), MaxValueValidator(date(2200, 1, 1))]

_SITE = (*ADDRESS, "grid_area", "profile", "smart_meter", "weather_station")


def start_field() -> DayField:
    return DayField(label=_("First day"), validators=SANE_DAYS)


def point_field() -> IdentifierFormField:
    return IdentifierFormField(label=_("Metering point"), validators=[validators.validate_metering_point])


def customer_field() -> "forms.ModelChoiceField[Customer]":
    return forms.ModelChoiceField(
        Customer.objects.filter(anonymised_on=None, merged_into=None),
        to_field_name="number",
        widget=forms.TextInput,
        label=_("Customer number"),
        required=False,
        help_text=_("Empty for a new customer."),
        error_messages={"invalid_choice": _("There is no customer with this number.")},
    )


class _Part(forms.Form):
    def leave_out(self, *names: str) -> None:
        for name in names:
            self.fields.pop(name, None)

    def need(self, *names: str, why: str) -> None:
        for name in names:
            if name in self.cleaned_data and not self.cleaned_data[name]:
                self.add_error(name, why)


class SiteFields(_Part):
    street = forms.CharField(label=_("Street"), max_length=200, required=False)
    postcode = forms.CharField(label=_("Postcode"), required=False, validators=[validators.validate_postcode])
    city = forms.CharField(label=_("City"), max_length=100, required=False)
    grid_area = forms.ModelChoiceField(GridArea.objects.all(), label=_("Grid area"), required=False)
    profile = IdentifierFormField(label=_("Load profile"), max_length=10, initial="H0", required=False)
    weather_station = forms.CharField(
        label=_("Weather station"),
        max_length=60,
        required=False,
        help_text=_("Its temperatures spread the use of a heating profile over the days."),
    )
    smart_meter = forms.BooleanField(label=_("Smart meter"), required=False)

    def fit_site(self, point: MeteringPoint, tariff: Tariff) -> None:
        """A known metering point keeps its details. An unsaved one gets those that are usual."""
        if point.pk:
            self.leave_out(*_SITE)
            return
        area = area_of_metering_point(point.number, list(GridArea.objects.all()))
        self.fields["grid_area"].initial = area.pk if area else None
        self.fields["profile"].initial = sites.usual_profile(tariff)
        if tariff.commodity != Commodity.GAS:
            self.leave_out("weather_station")
            return
        self.leave_out("smart_meter")
        if stations := sorted(sites.weather_stations()):
            field = self.fields["weather_station"]
            field.widget = forms.Select(choices=[("", "–"), *((name, name) for name in stations)])
            field.initial = _usual_station(area) or (stations[0] if len(stations) == 1 else "")

    def check_site(self) -> None:
        self.need(*ADDRESS, "grid_area", "profile", why=gettext("A new metering point needs this."))
        if HeatingProfile.objects.filter(code=self.cleaned_data.get("profile", "")).exists():
            self.need("weather_station", why=gettext("A heating profile needs this."))


def _usual_station(area: GridArea | None) -> str:
    points = MeteringPoint.objects.filter(grid_area=area, commodity=Commodity.GAS).exclude(weather_station="")
    latest = Counter(points.order_by("-pk").values_list("weather_station", flat=True)[:100])
    return latest.most_common(1)[0][0] if latest else ""


def point_numbered(number: str, tariff: Tariff, data: dict[str, Any] | None = None) -> MeteringPoint:
    """The known one, or an unsaved one with the details in `data`."""
    return MeteringPoint.objects.filter(number=number).first() or MeteringPoint(
        number=number,
        commodity=tariff.commodity,
        direction=tariff.direction,
        **{name: value for name, value in (data or {}).items() if name in _SITE},
    )


class CustomerFields(_Part):
    customer = customer_field()
    name = forms.CharField(label=_("Name"), max_length=200, required=False)
    email = forms.EmailField(label=_("E-mail address"), required=False)
    known = forms.ModelChoiceField(
        Customer.objects.none(),
        label=_("Is it one of these customers?"),
        widget=forms.RadioSelect,
        required=False,
        blank=True,
        empty_label=_("No, it is somebody else"),
    )
    iban = IdentifierFormField(
        label=_("IBAN"),
        required=False,
        validators=[validators.validate_iban],
        help_text=_("Only with a signed mandate."),
    )
    bic = BicField()

    def offer_lookalikes(self, *, street: str, postcode: str) -> None:
        """The choice appears once the entries resemble a customer's."""
        typed = {name: self.data.get(name, "").replace("\0", "").strip() for name in ("name", "email")}
        place = {"street": street, "postcode": postcode.replace("\0", "").strip()}
        self.lookalikes = [] if self.data.get("customer") else lookalikes(**typed, **place)
        if not self.lookalikes:
            self.leave_out("known")
            return
        field: Any = self.fields["known"]
        field.queryset = Customer.objects.filter(pk__in=[each.pk for each in self.lookalikes]).order_by(
            "number"
        )
        field.label_from_instance = lambda each: ", ".join(
            filter(None, (str(each), each.address, each.email))
        )

    def check_customer(self) -> None:
        check_reach(self)
        data = self.cleaned_data
        if "customer" in data:
            data["customer"] = data["customer"] or data.get("known")
            data["lookalikes"] = [] if data["customer"] else self.lookalikes
            if not data["customer"]:
                self.need("name", why=gettext("A new customer needs this."))


def doubts_about_customer(data: dict[str, Any]) -> Iterator[Message]:
    for customer in data["lookalikes"]:
        yield message(
            "This may be %(customer)s, %(address)s. If so, choose that customer above.",
            customer=str(customer),
            address=customer.address,
        )


def customer_at(point: MeteringPoint, data: dict[str, Any]) -> Customer:
    """The known one, or an unsaved one who lives there."""
    address = {name: getattr(point, name) for name in ADDRESS}
    customer: Customer = data["customer"] or Customer(name=data["name"], email=data["email"], **address)
    return customer


class ReadingFields(_Part):
    value = register_field(
        _("Register at its beginning"), required=False, help_text=_("It can follow later.")
    )
    meter_number = forms.CharField(
        label=_("Meter number"), max_length=40, required=False, help_text=_("Empty for the installed meter.")
    )
    factor = NumberField(
        label=_("Conversion factor, kWh per m³"),
        required=False,
        min_value=1,
        max_value=20,
        decimal_places=6,
        help_text=_("For gas, if the reading closes another tenant's period."),
    )

    def fit_reading(self, point: MeteringPoint) -> None:
        value = self.fields["value"]
        value.help_text = f"{escape(reading_help(point, until=date.max))} {value.help_text}"
        if point.commodity != Commodity.GAS or not point.pk:
            self.leave_out("factor")
        if not (point.pk and point.meters.exists()):
            self.fields["meter_number"].help_text = _("Needed with a reading.")


class ForwardingFields(_Part):
    forwarding_street = forms.CharField(
        label=_("New address: street"),
        max_length=200,
        required=False,
        help_text=_("Their letters and final invoice go there."),
    )
    forwarding_postcode = forms.CharField(label=_("Postcode"), max_length=10, required=False)
    forwarding_city = forms.CharField(label=_("City"), max_length=100, required=False)

    def check_forwarding(self) -> None:
        if any(self.cleaned_data.get(name) for name in FORWARDING):
            self.need(*FORWARDING, why=gettext("An address needs street, postcode and city."))


def forwarding_in(data: dict[str, Any]) -> Address | None:
    return Address(*(data[name] for name in FORWARDING)) if data.get(FORWARDING[0]) else None
