from collections.abc import Sequence
from datetime import date
from typing import Any, cast

from django import forms
from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing.instalments import LARGEST_INSTALMENT
from billing.payments.forms import BicField, check_reach
from common.framework import validators
from common.framework.fields import IdentifierFormField
from common.framework.formats import short_date
from common.framework.forms import DayField
from common.periods import DAY, years_after
from contracts.tariffs.models import BillingInterval
from web.login.forms import PasswordAgainForm
from web.portal import fields, group_forms, risk
from web.portal.fields import MeasureField, line_field

Choices = Sequence[tuple[int, str]]

ADDRESS = ("street", "postcode", "city")


def _other_contracts(label: Any) -> forms.TypedMultipleChoiceField:
    widget = forms.CheckboxSelectMultiple
    return forms.TypedMultipleChoiceField(label=label, coerce=int, required=False, widget=widget)


def _offer(form: forms.Form, others: Choices, help_text: str = "") -> None:
    field = cast(forms.ChoiceField, form.fields["also"])
    field.choices, field.help_text = others, help_text
    if not others:
        del form.fields["also"]


class ReadingForm(forms.Form):
    value = MeasureField(
        unit="kWh|m[3³]",
        label=_("Meter reading"),
        help_text=_("The digits before the decimal mark are enough."),
        min_value=0,
        max_digits=13,
        decimal_places=3,
    )
    day = DayField(label=_("Read on"))

    def __init__(self, *args: Any, unit: str = "kWh", **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["value"].label = gettext("Meter reading in %(unit)s") % {"unit": unit}


class InstalmentForm(forms.Form):
    is_either_or = True

    amount = MeasureField(
        unit="€|euros?|EUR",
        label=_("New instalment, euros a month"),
        required=False,
        min_value=1,
        max_value=LARGEST_INSTALMENT,
    )
    kwh = MeasureField(
        unit="kWh",
        label=_("Or the use that you expect, kWh a year"),
        help_text=_("If it has changed, for example with a heat pump. We then work out the amount."),
        required=False,
        min_value=1,
        max_value=1_000_000,
        decimal_places=0,
    )

    def clean(self) -> None:
        amount, kwh = self.cleaned_data.get("amount"), self.cleaned_data.get("kwh")
        if amount and amount % 1:
            self.add_error("amount", gettext("Please give whole euros."))
        elif not self.errors and bool(amount) == bool(kwh):
            self.add_error("amount", gettext("Please give either an amount or a yearly use."))


class PaymentPlanForm(forms.Form):
    def __init__(self, *args: Any, longest: int, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choices = [(months, str(months)) for months in range(2, longest + 1)]
        self.fields["months"] = forms.TypedChoiceField(
            label=_("Number of monthly parts"), choices=choices, coerce=int, initial=longest
        )


class BankForm(PasswordAgainForm):
    holder = line_field(_("Account holder"), 70, "name")
    iban = IdentifierFormField(label="IBAN", max_length=34, validators=[validators.validate_iban])
    bic = BicField()
    direct_debit = forms.BooleanField(label=_("Pay by direct debit"), required=False)
    also = _other_contracts(_("Use this account for these contracts too"))

    def __init__(
        self, *args: Any, mandate: str | None, others: Choices = (), their_mandates: str = "", **kwargs: Any
    ) -> None:
        """`mandate` is its wording, or None for an account that only receives money."""
        super().__init__(*args, **kwargs)
        _offer(self, others, their_mandates)
        if mandate:
            self.fields["direct_debit"].help_text = mandate
        else:
            del self.fields["direct_debit"]

    def clean(self) -> dict[str, Any] | None:
        check_reach(self)
        return super().clean()


class OptionsForm(forms.Form):
    e_communication = forms.BooleanField(
        label=_("Documents and letters by e-mail"),
        help_text=_("You can go back to post at any time."),
        required=False,
    )
    direct_debit = forms.BooleanField(label=_("Pay by direct debit"), required=False)
    cost_information = forms.BooleanField(
        label=_("Tell me my use and cost every month"),
        help_text=_("Free of charge, with a forecast of your annual invoice."),
        required=False,
    )

    def __init__(
        self,
        *args: Any,
        offers_debit: bool = True,
        mandate: str = "",
        offers_cost_information: bool = False,
        **kwargs: Any,
    ) -> None:
        """`mandate` is what a tick for direct debit agrees to."""
        super().__init__(*args, **kwargs)
        self.fields["direct_debit"].help_text = mandate
        if not offers_debit:
            del self.fields["direct_debit"]
        if not offers_cost_information:
            del self.fields["cost_information"]


class BillingForm(forms.Form):
    billing = forms.ChoiceField(
        label=_("How often would you like an invoice?"),
        widget=forms.RadioSelect,
        choices=[
            (BillingInterval.ANNUAL.value, _("Once a year, with equal monthly instalments")),
            (BillingInterval.MONTHLY.value, _("Every month, for what I really used")),
        ],
    )

    def __init__(self, *args: Any, produces: bool = False, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if produces:
            field = cast(forms.ChoiceField, self.fields["billing"])
            field.label = gettext("How often would you like a credit note?")
            field.choices = [
                (BillingInterval.ANNUAL.value, gettext("Once a year")),
                (BillingInterval.MONTHLY.value, gettext("Every month")),
            ]


class RiskForm(forms.Form):
    consent = forms.BooleanField(
        label=risk.CONSENT,
        error_messages={"required": _("This tariff needs your express consent.")},
    )


class EndForm(forms.Form):
    last_day = DayField(label=_("Last day of supply"))

    def __init__(
        self,
        *args: Any,
        earliest: date,
        is_bound: bool,
        end: date | None = None,
        label: str = "",
        **kwargs: Any,
    ) -> None:
        """`end` is the last day that the contract has already."""
        super().__init__(*args, **kwargs)
        field, latest = self.fields["last_day"], years_after(earliest)
        field.initial, field.label = earliest, label or field.label
        too_late = gettext("That is more than a year ahead.")
        if end and end <= latest:
            latest, too_late = end - DAY, gettext("Here you can only bring the end forward.")
        field.help_text = gettext("%(day)s at the earliest.") % {"day": short_date(earliest)}
        too_early = gettext("That is before the notice period is over.")
        if is_bound:
            too_early = gettext("That is before your binding is over.")
            field.help_text += " " + gettext("Your binding lasts until then, unless you move.")
        field.widget.attrs |= {"min": earliest.isoformat(), "max": latest.isoformat()}
        field.validators = [
            MinValueValidator(earliest, too_early),
            MaxValueValidator(latest, too_late),
        ]


class MoveForm(EndForm):
    also = _other_contracts(_("End these contracts on the same day"))
    street = line_field(_("New street and number"), 200, "street-address", required=False)
    postcode = line_field(_("Postcode"), 10, "postal-code", required=False)
    city = line_field(_("Town"), 100, "address-level2", required=False)

    def __init__(self, *args: Any, others: Choices = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        _offer(self, others, gettext("One that you do not tick runs on."))

    def clean(self) -> None:
        if any(self.cleaned_data.get(name) for name in ADDRESS):
            for name in (name for name in ADDRESS if self.cleaned_data.get(name) == ""):
                self.add_error(name, gettext("An address needs street, postcode and town."))


class ContactForm(forms.Form):
    street = line_field(_("Street and number"), 200, "street-address")
    postcode = line_field(_("Postcode"), 10, "postal-code")
    city = line_field(_("Town"), 100, "address-level2")
    phone = forms.RegexField(
        r"^\+?[0-9 /()-]{5,}\Z",
        label=_("Phone"),
        max_length=40,
        required=False,
        strip=True,
        widget=forms.TextInput({"type": "tel", "autocomplete": "tel"}),
        error_messages={"invalid": _("A phone number looks like +43 660 1234567.")},
    )
    language = forms.ChoiceField(label=_("Language of invoices and letters"), choices=settings.LANGUAGES)


class EmailForm(PasswordAgainForm):
    email = forms.EmailField(
        label=_("New e-mail address"), max_length=254, widget=forms.EmailInput({"autocomplete": "email"})
    )


# Released names
GroupForm, CodeForm, InviteForm = group_forms.GroupForm, group_forms.CodeForm, group_forms.InviteForm
LimitForm, RanksForm = group_forms.LimitForm, group_forms.RanksForm
ONE_LINE = fields.ONE_LINE
