from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from common.framework.fields import IdentifierFormField
from common.framework.validators import validate_metering_point
from common.readers import Direction
from contracts.metering.models import MeteringPoint
from exchange.imports.job import Choices
from exchange.imports.models import FileImport


class UploadForm(forms.Form):
    file = forms.FileField(
        label=_("File"), help_text=_("CSV, Excel, XML, JSON, a tariff file, or a ZIP archive of such files.")
    )


class ChoicesForm(forms.Form):
    """Asks only what this file leaves open, and what was answered before."""

    metering_point = IdentifierFormField(
        label=_("Which metering point is the file for?"),
        required=False,
        validators=[validate_metering_point],
        widget=forms.TextInput({"size": 40, "autocomplete": "off"}),
    )
    direction = forms.ChoiceField(
        label=_("Are the values consumption or feed-in?"),
        choices=[(Direction.CONSUMPTION.value, _("Consumption")), (Direction.FEED_IN.value, _("Feed-in"))],
        widget=forms.RadioSelect,
    )
    station = forms.CharField(
        label=_("What is this weather station called?"),
        help_text=_("As metering points give it as their weather station."),
        max_length=60,
        required=False,
    )
    restore = forms.BooleanField(
        label=_("Take the file's values even where they were corrected later"), required=False
    )
    accept_jumps = forms.BooleanField(
        label=_("I have checked the large changes, and they are right"), required=False
    )

    def __init__(self, data: Any = None, *, record: FileImport) -> None:
        super().__init__(data, initial=record.choices, label_suffix="")
        self.fields = {
            name: field
            for name, field in self.fields.items()
            if name in record.questions or record.choices.get(name)
        }

    def clean_metering_point(self) -> str:
        number: str = self.cleaned_data["metering_point"]
        if number and not MeteringPoint.objects.filter(number=number).exists():
            raise forms.ValidationError(_("This metering point is unknown."))
        return number

    def choices(self) -> Choices:
        return Choices(**self.cleaned_data)
