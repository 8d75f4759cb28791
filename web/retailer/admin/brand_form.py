import re
from collections.abc import Callable, Iterable
from typing import Any

from django import forms
from django.utils.datastructures import MultiValueDict
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from common.framework.formats import translated
from common.messages import Message, RefusedError
from contracts.retailer import colours, logos
from contracts.retailer.models import Brand, Logo


class _LineField(forms.CharField):
    """One line, since it also stands in mails' headers."""

    def to_python(self, value: Any) -> str:
        return " ".join((super().to_python(value) or "").split())


class _ColourField(forms.CharField):
    def to_python(self, value: Any) -> str:
        digits = (super().to_python(value) or "").lower().removeprefix("#")
        return digits and "#" + (re.sub("(.)", r"\1\1", digits) if len(digits) == 3 else digits)


class BrandForm(forms.ModelForm[Brand]):
    upload = forms.FileField(
        label=_("Logo"),
        required=False,
        help_text=format_lazy(
            _("PNG, JPEG or WebP, up to {limit} MB. It stands on white."), limit=logos.MOST_MEGABYTES
        ),
        widget=forms.FileInput({"accept": "image/png,image/jpeg,image/webp"}),
    )
    logo = forms.ModelChoiceField(Logo.objects.defer("png"), required=False, widget=forms.HiddenInput)
    without_logo = forms.BooleanField(label=_("Remove the logo"), required=False)

    field_order = ["name", "phone", "email", "upload", "logo_shows_name", "without_logo"]
    sections = {"upload": _("Logo and colours"), "letterhead": _("Letters")}

    class Meta:
        model = Brand
        fields = [
            *("name", "phone", "email", "logo", "logo_shows_name"),
            *("colour", "accent", "letterhead", "letter_foot"),
        ]
        field_classes = {
            **dict.fromkeys(("name", "phone", "letterhead", "letter_foot"), _LineField),
            **dict.fromkeys(("colour", "accent"), _ColourField),
        }
        help_texts = {
            "name": _("As customers know you. Documents also name the company that issues them."),
            "logo_shows_name": _("The name is then not written beside it."),
            "colour": _("For headings, links and buttons, such as #0f6468. It must be dark enough to read."),
            "accent": _("For the lines in charts and the keyboard's focus."),
            "letterhead": _("Beneath the contact details, such as your office hours."),
            "letter_foot": _("Beneath the tax and bank details, such as your seat and register court."),
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not (self["logo"].value() or self.files or self.data.get("without_logo")):
            del self.fields["without_logo"]

    def clean_colour(self) -> str:
        return _legible(self.cleaned_data["colour"], colours.faults_of_main)

    def clean_accent(self) -> str:
        return _legible(self.cleaned_data["accent"], colours.faults_of_accent)

    def clean_upload(self) -> Logo | None:
        try:
            return (upload := self.cleaned_data["upload"]) and logos.store_logo(upload.read())
        except RefusedError as refusal:
            raise forms.ValidationError(translated(refusal.reason)) from refusal

    def clean(self) -> dict[str, Any]:
        if logo := self.cleaned_data.get("upload"):
            # A browser sends a file once, so from here on the form names the stored one.
            self.data = {**dict(self.data.items()), "logo": logo.pk, "without_logo": ""}
            self.files = MultiValueDict()
            self.cleaned_data["logo"] = logo
        elif self.cleaned_data.get("without_logo"):
            self.cleaned_data["logo"] = None
        return self.cleaned_data


def _legible(colour: str, faults: Callable[[str], Iterable[Message]]) -> str:
    if re.fullmatch(f"#{colours.PATTERN}", colour):  # the model refuses any other
        for fault in faults(colour):
            raise forms.ValidationError(translated(fault))
    return colour
