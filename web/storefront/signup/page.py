"""A page of the sign-up is a form that reads the entries before it and adds its own."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from django import forms
from django.utils.translation import gettext_lazy as _

from web.storefront.models import Application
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

    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> bool:
        return bool(data.get(name) == self.attrs["value"])


class ConsentField(forms.BooleanField):
    """Named like a `Consent.Kind`. A tick counts only for its `subject`: another tariff needs a new one."""

    default_error_messages = {"required": _("We need your consent here to go on.")}

    def __init__(self, label: str, *, subject: str, notice: Iterable[str] = (), **options: Any) -> None:
        super().__init__(label=label, widget=CheckboxInput({"value": subject}), **options)
        self.notice = list(notice)

    @property
    def wording(self) -> str:
        return " ".join([*self.notice, str(self.label)])
