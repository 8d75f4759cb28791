from typing import Any

from django import forms
from django.conf import settings
from django.http.response import HttpResponseBase
from django.utils.translation import gettext_lazy as _

from common.framework.admin_actions import Step
from common.framework.forms import DayField
from common.framework.ways_back import CHANGES_NOTHING
from contracts.document_store.store import pdf_response
from contracts.tariffs.models import Tariff
from exchange.product_sheets.models import ProductSheet
from exchange.product_sheets.queries import sheet_for, sheet_of
from exchange.product_sheets.rendering import sheet_pdf


class SheetForm(forms.Form):
    on = DayField(label=_("Prices offered on"))
    language = forms.ChoiceField(label=_("Language"), choices=settings.LANGUAGES)


class ShowSheet(Step[ProductSheet | Tariff]):
    """For a tariff's page as well as a sheet's."""

    slug, title, permission = "sheet", _("Product sheet as PDF"), "tariffs.view_tariff"
    button = _("Show the PDF")
    form_class = SheetForm
    way_back = CHANGES_NOTHING

    def applies(self) -> bool:
        return isinstance(self.target, Tariff) or self.target.tariffs.exists()

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"on": self.today}}

    def perform(self, data: dict[str, Any]) -> HttpResponseBase:
        sheet = sheet_for(self.target) if isinstance(self.target, Tariff) else sheet_of(self.target)
        return pdf_response(sheet_pdf(sheet, **data), sheet.filename)
