"""A page of the sign-up is a form that reads the entries before it and adds its own."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from django import forms
from django.utils.translation import gettext_lazy as _

from contracts.retailer.models import LegalText
from web.storefront.models import Application
from web.storefront.offers import digest
from web.storefront.shop import Listing, Shop

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


class Page(forms.Form):
    """`wishes` are what the visitor brought along from a tariff's page or the calculator."""

    slug: ClassVar[str]
    title: ClassVar["StrOrPromise"]

    def __init__(
        self, data: Any = None, *, application: Application, shop: Shop, wishes: Mapping[str, str]
    ) -> None:
        super().__init__(data)
        self.application, self.shop, self.wishes = application, shop, wishes
        self.prepare()

    @classmethod
    def applies(cls, application: Application) -> bool:
        return True

    @property
    def listing(self) -> Listing:
        return next(each for each in self.shop.listings if each.tariff == self.application.tariff)

    def prepare(self) -> None:
        """Fits the fields to the entries so far."""

    def apply(self) -> None:
        """Copies valid entries into the application."""
        for name in self.cleaned_data.keys() & {field.name for field in Application._meta.fields}:
            setattr(self.application, name, self.cleaned_data[name])


class CheckboxInput(forms.CheckboxInput):
    """Ticked only by its own value. Forms are laid out by the widget's name, so it keeps its parent's."""

    is_outdated = False

    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> bool:
        self.is_outdated = (data.get(name) or self.attrs["value"]) != self.attrs["value"]
        return bool(data.get(name) == self.attrs["value"])


class ConsentField(forms.BooleanField):
    """Named like a `Consent.Kind`. A tick counts only for its `subject` and for the words beside it.

    `texts` are the versions of the legal texts that it rests on, by their kind.
    """

    default_error_messages = {
        "required": _("We need your consent here to go on."),
        "outdated": _("What this consent rests on has changed since you gave it. Please read it again."),
    }

    def __init__(
        self,
        label: str,
        *,
        subject: str,
        notice: Iterable[str] = (),
        texts: Mapping[str, LegalText] | None = None,
        **options: Any,
    ) -> None:
        self.notice, self.texts = list(notice), dict(texts or {})
        value = digest(subject, self.notice, label, [text.pk for text in self.texts.values()])
        super().__init__(label=label, widget=CheckboxInput({"value": value}), **options)

    @property
    def wording(self) -> str:
        return " ".join([*self.notice, str(self.label)])

    def validate(self, value: Any) -> None:
        if self.widget.is_outdated:
            raise forms.ValidationError(self.error_messages["outdated"], code="outdated")
        super().validate(value)
