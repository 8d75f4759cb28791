from copy import copy
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.forms.models import construct_instance
from django.utils.translation import gettext_lazy as _

from bonuses import cards
from bonuses.models import FuelCard, Purchase
from common.framework.exports import FORMAT_CHOICES
from common.framework.formats import translated
from common.framework.forms import DateInput, DayField, NumberField
from contracts.agreements.models import Contract


class ContractField(forms.ModelChoiceField[Contract]):
    """Typed as its number: a list of all contracts would be too long to choose from."""

    widget = forms.TextInput
    default_error_messages = {"invalid_choice": _("There is no contract with this number.")}

    def __init__(self, queryset: QuerySet[Contract], **options: Any) -> None:
        super().__init__(queryset, to_field_name="number", **options)

    def to_python(self, value: Any) -> Contract | None:
        return super().to_python(value.strip() if isinstance(value, str) else value)


class FuelCardForm(forms.ModelForm[FuelCard]):
    class Meta:
        model = FuelCard
        fields = ["contract", "number", "plate", "valid_from", "valid_until", "street", "postcode", "city"]
        widgets = {"valid_from": DateInput, "valid_until": DateInput}

    def clean(self) -> None:
        super().clean()
        if not self.errors:
            card = construct_instance(self, copy(self.instance))
            for field, objection in cards.objections(card):
                self.add_error(field if field in self.fields else None, translated(objection))


class PurchaseForm(forms.Form):
    card = forms.CharField(label=_("Card number"), required=False, help_text=_("For fuel."))
    contract = forms.CharField(label=_("Contract number"), required=False, help_text=_("Without a card."))
    day = DayField(label=_("Date"))
    goods = forms.ChoiceField(label=_("Goods"), choices=Purchase._meta.get_field("goods").choices or ())
    quantity = NumberField(label=_("Litres or kg"), decimal_places=3)
    receipt = forms.CharField(label=_("Receipt number"), required=False, max_length=40)


class UploadForm(forms.Form):
    file = forms.FileField(label=_("File"))


class ReturnForm(forms.Form):
    day = DayField(label=_("Date"))


class NumberForm(forms.Form):
    number = forms.CharField(label=_("Card number"), max_length=30)


class DispatchForm(NumberForm, ReturnForm):
    pass


class WaiverForm(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=200)


class StatementForm(forms.Form):
    year = forms.IntegerField(label=_("Contract year"), min_value=1, max_value=99)
    send = forms.BooleanField(label=_("Send it to the customer"), required=False)

    def __init__(self, *args: Any, may_send: bool, **options: Any) -> None:
        super().__init__(*args, **options)
        if not may_send:
            del self.fields["send"]


class ExportForm(forms.Form):
    first = DayField(label=_("First day"))
    last = DayField(label=_("Last day"))
    totals = forms.BooleanField(label=_("Only each partner's totals"), required=False)
    file_format = forms.ChoiceField(label=_("Format"), choices=FORMAT_CHOICES)

    def clean(self) -> None:
        first, last = self.cleaned_data.get("first"), self.cleaned_data.get("last")
        if first and last and last < first:
            raise ValidationError({"last": _("The last day is before the first.")})
