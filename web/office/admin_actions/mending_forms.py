"""The forms of the steps that mend a contract."""

from typing import Any

from django import forms
from django.utils.html import escape
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import taken_over
from common.framework import formats
from common.framework.forms import DayField, NumberField
from contracts.agreements import handover
from contracts.agreements.models import Contract
from contracts.agreements.promises import promised_on
from contracts.metering.models import MeteringPoint, Reading
from web.office.admin_actions import contract_fields as shared
from web.operations.mending.placing import FirstReading


def _so_far(value: str) -> str:
    return gettext("So far: %s.") % value


class FormerForm(forms.Form):
    """Asks about the tenant before, if there is one."""

    question = _("Contract %(number)s of %(name)s runs on")

    def __init__(self, *args: Any, contract: Contract, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if former := handover.former_of(contract):
            hint = gettext("It ends on %s. Leave this empty if that tenant has left on that day anyway.")
            self.fields["former_follows"] = forms.BooleanField(
                label=self.question % {"number": former.number, "name": former.customer.name},
                help_text=escape(hint % formats.short_date(former.period.last)),
                initial=handover.was_handed_over(former),
                required=False,
            )


class StartForm(FormerForm, shared.ReadingFields):
    question = _("Contract %(number)s of %(name)s runs until the day before")

    start = shared.start_field()

    field_order = ["start"]

    def __init__(self, *args: Any, contract: Contract, **kwargs: Any) -> None:
        super().__init__(*args, contract=contract, **kwargs)
        point = contract.metering_point
        self.fit_reading(point)
        self.fields["start"].initial = contract.start
        self.fields["start"].help_text = _so_far(formats.short_date(contract.start))
        first = Reading.objects.filter(
            meter__metering_point=point, day=contract.start, reason="start"
        ).first()
        if first:
            self.initial = {"value": first.value, "factor": first.factor, "meter_number": first.meter.number}


class WhichPointForm(forms.Form):
    point = shared.point_field()


class PointForm(FormerForm, shared.SiteFields, shared.ReadingFields, shared.ForwardingFields):
    point = shared.point_field()

    field_order = [*shared.SiteFields.base_fields, *shared.ReadingFields.base_fields]

    def __init__(self, *args: Any, contract: Contract, point: MeteringPoint, **kwargs: Any) -> None:
        super().__init__(*args, contract=contract, **kwargs)
        self.fields["point"].widget = forms.HiddenInput()
        self.fit_site(point, promised_on(contract, contract.start).tariff)
        self.fit_reading(point)
        self.sections = {"former_follows": gettext("At the wrong metering point")}
        if (leaving := handover.leaving_contract(point.number, contract.start)) and leaving != contract:
            self.sections[shared.FORWARDING[0]] = gettext("The tenant before: %s") % leaving.customer.name
        else:
            self.leave_out(*shared.FORWARDING)
        if not point.pk:
            self.initial.update({name: getattr(contract.metering_point, name) for name in shared.ADDRESS})

    def clean(self) -> None:
        self.check_site()
        self.check_forwarding()


def reading_in(data: dict[str, Any]) -> FirstReading | None:
    return (
        None
        if data["value"] is None
        else FirstReading(data["value"], data["meter_number"], data.get("factor"))
    )


class CustomerForm(shared.CustomerFields):
    was_used_by_them = forms.BooleanField(
        label=_("The payments and purchases so far were the right customer's"),
        help_text=_("They then go to the new contract. Otherwise the money is paid back."),
        required=False,
    )

    def __init__(self, *args: Any, contract: Contract, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.offer_lookalikes(
            street=contract.metering_point.street, postcode=contract.metering_point.postcode
        )

    def clean(self) -> None:
        self.check_customer()


class TakeOverForm(forms.Form):
    start = shared.start_field()
    billed_until = DayField(label=_("Billed elsewhere until"), required=False, validators=shared.SANE_DAYS)
    opening_balance = NumberField(label=_("Balance taken over, EUR"), max_digits=13, decimal_places=2)
    instalments_so_far = NumberField(
        label=_("Instalments requested since that day, EUR"), min_value=0, max_digits=13, decimal_places=2
    )

    def __init__(self, *args: Any, contract: Contract, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        figures, days = taken_over.figures_of(contract), {"start": contract.start}
        days |= {"billed_until": contract.billed_until} if contract.billed_until else {}
        self.initial = {**days, **figures._asdict()}
        for name, day in days.items():
            self.fields[name].help_text = _so_far(formats.short_date(day))
        for name, amount in figures._asdict().items():
            self.fields[name].help_text = _so_far(formats.euro(amount))
        hint = gettext("Above zero if the customer owes it. Unpaid instalments are part of it.")
        self.fields["opening_balance"].help_text = f"{self.fields['opening_balance'].help_text} {hint}"
