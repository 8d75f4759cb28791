"""The step that enters a new contract."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponseRedirect
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.payments.forms import BicField, check_reach
from common.framework import formats, validators
from common.framework.admin import admin_url
from common.framework.admin_actions import Step
from common.framework.fields import IdentifierFormField
from common.framework.forms import DayField, NumberField
from common.periods import DAY
from contracts.agreements.models import Contract, Customer
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import BillingInterval, BonusPackage, GridArea, Tariff
from web.office.admin_actions.metering import register_field
from web.office.admin_actions.preview import effect, key_figures, taken_back
from web.operations.moving_in import leaving_contract, move_in

ADDRESS = ("street", "postcode", "city")
_POINT_FIELDS = (*ADDRESS, "grid_area", "profile", "smart_meter")
_CONTRACT_FIELDS = (
    "signed",
    "start",
    "annual_kwh",
    "grid",
    "bonus_package",
    "binding",
    "quarter_hour_consent",
    "feed_in_ct",
)


class MoveInForm(forms.Form):
    point = IdentifierFormField(label=_("Metering point"), validators=[validators.validate_metering_point])
    street = forms.CharField(label=_("Street"), max_length=200, required=False)
    postcode = forms.CharField(label=_("Postcode"), required=False, validators=[validators.validate_postcode])
    city = forms.CharField(label=_("City"), max_length=100, required=False)
    grid_area = forms.ModelChoiceField(GridArea.objects.all(), label=_("Grid area"), required=False)
    profile = IdentifierFormField(label=_("Load profile"), max_length=10, initial="H0")
    smart_meter = forms.BooleanField(label=_("Smart meter"), required=False)

    customer = forms.ModelChoiceField(
        Customer.objects.filter(anonymised_on=None),
        to_field_name="number",
        widget=forms.TextInput,
        label=_("Customer number"),
        required=False,
        help_text=_("Empty for a new customer."),
        error_messages={"invalid_choice": _("There is no customer with this number.")},
    )
    name = forms.CharField(label=_("Name"), max_length=200, required=False)
    email = forms.EmailField(label=_("E-mail address"), required=False)
    e_communication = forms.BooleanField(label=_("E-communication"), required=False)
    iban = IdentifierFormField(
        label=_("IBAN"),
        required=False,
        validators=[validators.validate_iban],
        help_text=_("Only with a signed mandate."),
    )
    bic = BicField()

    tariff = forms.ModelChoiceField(Tariff.objects.filter(on_offer=True), label=_("Tariff"))
    bonus_package = forms.ModelChoiceField(
        BonusPackage.objects.all(), label=_("Bonus package"), required=False
    )
    billing = forms.ChoiceField(label=_("Billing interval"), choices=BillingInterval.choices)
    grid = forms.ChoiceField(label=_("Grid fees"), choices=Contract.Grid.choices)
    annual_kwh = NumberField(label=_("Expected kWh a year"), min_value=0, max_digits=12, decimal_places=3)
    binding = forms.BooleanField(label=_("Binding"), required=False)
    quarter_hour_consent = forms.BooleanField(label=_("Consent to quarter-hour values"), required=False)
    feed_in_ct = NumberField(
        label=_("Agreed feed-in price, net ct/kWh"),
        required=False,
        min_value=0,
        max_digits=9,
        decimal_places=4,
    )

    signed = DayField(label=_("Signed on"))
    start = DayField(label=_("First day"))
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

    sections = {"point": _("Where"), "customer": _("Who"), "tariff": _("What"), "signed": _("When")}

    def clean(self) -> None:
        check_reach(self)
        data = self.cleaned_data
        if "point" in data and not MeteringPoint.objects.filter(number=data["point"]).exists():
            self._need(*ADDRESS, "grid_area", why=gettext("A new metering point needs this."))
        if "customer" in data and not data["customer"]:
            self._need("name", why=gettext("A new customer needs this."))
            if data.get("e_communication"):
                self._need("email", why=gettext("E-communication needs this."))

    def _need(self, *names: str, why: str) -> None:
        for name in names:
            if name in self.cleaned_data and not self.cleaned_data[name]:
                self.add_error(name, why)


class MoveIn(Step[None]):
    slug = "move-in"
    title = _("Move in")
    intro = _(
        "A known metering point keeps its address and details. "
        "If another contract runs there, it ends on the day before, with the same reading."
    )
    permission = "contracts.add_contract"
    button = _("Create the contract")
    form_class = MoveInForm
    has_preview = True

    def form_options(self) -> dict[str, Any]:
        given = {name: self.request.GET.get(name) for name in ("point", "customer")}
        return {"initial": {"signed": self.today, "start": self.today + DAY, **given}}

    def preview(self, data: dict[str, Any]) -> str:
        leaving = leaving_contract(data["point"], data["start"])
        before = key_figures(leaving, on=self.today) if leaving else {}
        with taken_back():
            html = effect(self._move_in(data), {}, on=self.today, issued=[])
            if leaving:
                leaving.refresh_from_db()
                text = gettext("Contract %(contract)s of %(name)s ends on %(day)s.") % {
                    "contract": leaving.number,
                    "name": leaving.customer.name,
                    "day": formats.short_date(data["start"] - DAY),
                }
                issued = list(leaving.invoices.values_list("pk", flat=True))
                theirs = effect(leaving, before, on=self.today, issued=issued)
                html = format_html('{}<p class="attention">{}</p>{}', html, text, theirs)
        return html

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        contract = self._move_in(data)
        messages.success(self.request, gettext("Contract %s is created.") % contract.number)
        return HttpResponseRedirect(admin_url(contract))

    def _move_in(self, data: dict[str, Any]) -> Contract:
        return move_in(
            _as_contract(data),
            tariff=data["tariff"],
            billing=data["billing"],
            e_communication=data["e_communication"],
            on=self.today,
            iban=data["iban"],
            bic=data["bic"],
            register=data["value"],
            meter_number=data["meter_number"],
            factor=data["factor"],
        )


def _as_contract(data: dict[str, Any]) -> Contract:
    """Builds the unsaved contract, with the known customer and metering point or with unsaved ones."""
    tariff = data["tariff"]
    point = MeteringPoint.objects.filter(number=data["point"]).first() or MeteringPoint(
        number=data["point"],
        commodity=tariff.commodity,
        direction=tariff.direction,
        **{name: data[name] for name in _POINT_FIELDS},
    )
    address = {name: getattr(point, name) for name in ADDRESS}
    customer = data["customer"] or Customer(name=data["name"], email=data["email"], **address)
    return Contract(
        customer=customer, metering_point=point, **{name: data[name] for name in _CONTRACT_FIELDS}
    )
