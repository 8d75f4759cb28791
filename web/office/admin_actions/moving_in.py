"""The step that enters a new contract."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponseRedirect
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin import admin_url
from common.framework.forms import DayField, NumberField
from common.framework.ways_back import Undo
from common.messages import Message, message
from common.periods import DAY
from contracts.agreements.handover import leaving_contract
from contracts.agreements.models import Contract, Customer
from contracts.metering.doubts import reading_doubts
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import BillingInterval, BonusPackage, Commodity, Direction, PriceVersion, Tariff
from web.office.admin_actions import contract_fields as shared
from web.office.admin_actions.side_effects import preview_for_all
from web.office.admin_actions.two_pages import TwoPages
from web.operations.mending.neighbours import contracts_around
from web.operations.moving_in import move_in

_CONTRACT_FIELDS = (
    *("signed", "start", "annual_kwh", "grid", "bonus_package", "binding", "quarter_hour_consent"),
    *("feed_in_ct", "feed_in_vat", "supply_contract"),
)


class _FirstForm(forms.Form):
    tariff = forms.ModelChoiceField(Tariff.objects.filter(on_offer=True), label=_("Tariff"))
    point = shared.point_field()
    customer = shared.customer_field()

    def clean(self) -> None:
        tariff = self.cleaned_data.get("tariff")
        point = MeteringPoint.objects.filter(number=self.cleaned_data.get("point", "")).first()
        if tariff and point and (tariff.commodity, tariff.direction) != (point.commodity, point.direction):
            text = gettext("%(tariff)s does not fit the metering point's commodity or direction")
            self.add_error("point", text % {"tariff": tariff.name})


class MoveInForm(shared.SiteFields, shared.CustomerFields, shared.ReadingFields, shared.ForwardingFields):
    """Given the tariff and the metering point, it has only the fields that these need."""

    tariff = forms.ModelChoiceField(Tariff.objects.filter(on_offer=True), label=_("Tariff"))
    point = shared.point_field()
    e_communication = forms.BooleanField(label=_("E-communication"), required=False)

    annual_kwh = NumberField(label=_("Expected kWh a year"), min_value=0, max_digits=12, decimal_places=3)
    bonus_package = forms.ModelChoiceField(
        BonusPackage.objects.all(), label=_("Bonus package"), required=False
    )
    billing = forms.ChoiceField(label=_("Billing interval"), choices=BillingInterval.choices)
    grid = forms.ChoiceField(label=_("Grid fees"), choices=Contract.Grid.choices)
    binding = forms.BooleanField(label=_("Binding"), required=False)
    quarter_hour_consent = forms.BooleanField(label=_("Consent to quarter-hour values"), required=False)
    feed_in_ct = NumberField(
        label=_("Agreed feed-in price, net ct/kWh"),
        required=False,
        min_value=0,
        max_digits=9,
        decimal_places=4,
    )
    feed_in_vat = forms.ChoiceField(
        label=_("VAT on feed-in"), choices=Contract.FeedInVat.choices, required=False
    )
    supply_contract = forms.ModelChoiceField(
        Contract.objects.all(),
        label=_("Linked supply contract"),
        help_text=_("Its contract number."),
        to_field_name="number",
        widget=forms.TextInput,
        required=False,
    )

    signed = DayField(label=_("Signed on"))
    start = shared.start_field()

    field_order = [
        *("tariff", "point", *shared.SiteFields.base_fields),
        *("customer", "name", "email", "known", "iban", "bic", "e_communication"),
        *("annual_kwh", "bonus_package", "billing", "grid", "binding", "quarter_hour_consent"),
        *("feed_in_ct", "feed_in_vat", "supply_contract", "signed", "start"),
        *shared.ReadingFields.base_fields,
    ]

    def __init__(self, *args: Any, first: dict[str, Any] | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.sections = {"street": _("Where"), "name": _("Who"), "annual_kwh": _("What"), "signed": _("When")}
        place = {name: self.data.get(name, "") for name in ("street", "postcode")}
        if first:
            tariff, point = first["tariff"], shared.point_numbered(first["point"], first["tariff"])
            self._fit_people(point, first["customer"])
            self.fit_site(point, tariff)
            self.fit_reading(point)
            self._fit_terms(tariff, point, first["customer"])
            for name in first:
                self.fields[name].widget = forms.HiddenInput()
            place = {"street": point.street, "postcode": point.postcode} if point.pk else place
        self.offer_lookalikes(**place)

    def _fit_people(self, point: MeteringPoint, customer: Customer | None) -> None:
        if customer:
            self.leave_out("name", "email")
            self.sections["iban"] = _("Who")
        if last := point.contracts.order_by("start").last() if point.pk else None:
            heading = gettext("The tenant before: %s") % last.customer.name
            self.sections[shared.FORWARDING[0]] = heading  # type: ignore[assignment]
        else:
            self.leave_out(*shared.FORWARDING)

    def _fit_terms(self, tariff: Tariff, point: MeteringPoint, customer: Customer | None) -> None:
        fields: dict[str, Any] = self.fields
        versions, is_feed_in = list(tariff.versions.all()), tariff.direction == Direction.FEED_IN
        may_be_smart = point.smart_meter if point.pk else "smart_meter" in fields
        is_needed = {
            "bonus_package": tariff.packages.exists(),
            "billing": may_be_smart,
            "grid": not is_feed_in,
            "binding": tariff.binding_months,
            "quarter_hour_consent": may_be_smart and tariff.commodity == Commodity.ELECTRICITY,
            "feed_in_ct": any(version.rule == PriceVersion.Rule.AGREED for version in versions),
            "feed_in_vat": is_feed_in,
            "supply_contract": any(version.linked_kwh for version in versions),
        }
        fields["bonus_package"].queryset = tariff.packages.all()
        fields["billing"].initial = tariff.default_billing
        fields["annual_kwh"].initial = point.forecast_kwh
        fields["feed_in_ct"].required = True
        fields["supply_contract"].initial = _supply_of(customer, point) if customer else None
        if is_feed_in:
            fields["iban"].help_text = _("For the credit notes.")
        self.leave_out(*(name for name, needed in is_needed.items() if not needed))

    def clean(self) -> None:
        data = self.cleaned_data
        if not MeteringPoint.objects.filter(number=data.get("point", "")).exists():
            self.check_site()
        self.check_customer()
        self.check_forwarding()
        if data.get("e_communication") and (customer := data.get("customer")) and not customer.email:
            self.add_error("e_communication", gettext("The customer has no e-mail address."))
        elif data.get("e_communication") and not data.get("customer"):
            self.need("email", why=gettext("E-communication needs this."))


def _supply_of(customer: Customer, point: MeteringPoint) -> str | None:
    """The number of their electricity contract at that address, or of their only one."""
    supplies = customer.contracts.exclude(end__lt=timezone.localdate()).filter(
        metering_point__commodity=Commodity.ELECTRICITY, metering_point__direction=Direction.SUPPLY
    )
    every = list(supplies.select_related("metering_point"))
    fitting = [each for each in every if each.metering_point.address == point.address] or every
    return fitting[0].number if len(fitting) == 1 else None


class MoveIn(TwoPages[None]):
    slug = "move-in"
    title = _("Move in")
    intro = _(
        "A known metering point keeps its address and details. "
        "If another contract runs there, it ends on the day before, with the same reading."
    )
    permission = "contracts.add_contract"
    button = _("Create the contract")
    first_form = _FirstForm
    form_class = MoveInForm
    has_preview = True
    way_back = Undo("made-in-error", model="contracts.contract")

    def form_options(self) -> dict[str, Any]:
        customer = self.first["customer"]
        initial = {"signed": self.today, "start": self.today + DAY, "customer": customer and customer.number}
        return {"first": self.first, "initial": self.first | initial}

    def details(self) -> str:
        point = shared.point_numbered(self.first["point"], self.first["tariff"])
        context = {**self.first, "point": point, "again": self.request.path}
        return render_to_string("web/office/first_entries.html", context)

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        contract = _as_contract(data)
        leaving = leaving_contract(data["point"], data["start"])
        yield from shared.doubts_about_customer(data)
        yield from reading_doubts(
            contract.metering_point,
            day=data["start"],
            value=data["value"],
            annual_kwh=(leaving or contract).annual_kwh,
            reason="start",
            meter_number=data["meter_number"],
            factor=data.get("factor"),
        )
        if leaving and leaving.customer == data["customer"]:
            yield message(
                "This customer has contract %(contract)s here already, and it would end.",
                contract=leaving.number,
            )
        if "supply_contract" in data and not data["supply_contract"]:
            yield message("Without a linked supply contract, every kWh earns the market price.")

    def preview(self, data: dict[str, Any]) -> str:
        around = contracts_around(shared.point_numbered(data["point"], data["tariff"]))
        return preview_for_all(around, lambda: self._move_in(data), on=self.today)

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        leaving = leaving_contract(data["point"], data["start"])
        contract = self._move_in(data)
        self.remember(contract)
        self.concerns(contract, *filter(None, [leaving]))
        messages.success(self.request, gettext("Contract %s is created.") % contract.number)
        return HttpResponseRedirect(admin_url(contract))

    def _move_in(self, data: dict[str, Any]) -> Contract:
        return move_in(
            _as_contract(data),
            tariff=data["tariff"],
            billing=data.get("billing", BillingInterval.ANNUAL),
            e_communication=data["e_communication"],
            on=self.today,
            iban=data["iban"],
            bic=data["bic"],
            register=data["value"],
            meter_number=data["meter_number"],
            factor=data.get("factor"),
            forwarding=shared.forwarding_in(data),
        )


def _as_contract(data: dict[str, Any]) -> Contract:
    """Builds the unsaved contract, with the known customer and metering point or with unsaved ones."""
    point = shared.point_numbered(data["point"], data["tariff"], data)
    given = {name: data[name] for name in _CONTRACT_FIELDS if data.get(name) not in (None, "")}
    values = {"grid": Contract.Grid.SEPARATE} | given
    return Contract(customer=shared.customer_at(point, data), metering_point=point, **values)


# Released names
ADDRESS = shared.ADDRESS
