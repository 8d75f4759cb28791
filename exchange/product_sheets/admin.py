from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from common.framework.admin import MasterDataAdmin
from contracts.tariffs.models import Direction, Tariff
from exchange.product_sheets.admin_actions import ShowSheet
from exchange.product_sheets.models import Passage, ProductSheet, TariffDescription

_SHORT_TEXTS: dict[type[models.Field[Any, Any]], dict[str, Any]] = {
    models.TextField: {"widget": forms.Textarea({"rows": 3, "class": "vLargeTextField"})}
}


class SheetForm(forms.ModelForm[ProductSheet]):
    class Meta:
        model = ProductSheet
        fields = ["code", "title_de", "title_en", "text_de", "text_en", "tariffs"]

    def clean_tariffs(self) -> QuerySet[Tariff]:
        tariffs: QuerySet[Tariff] = self.cleaned_data["tariffs"]
        if len({(t.supplier_id, t.commodity) for t in tariffs if t.direction == Direction.SUPPLY}) > 1:
            raise ValidationError(_("A sheet is for one supplier, and for either electricity or gas."))
        return tariffs


class PassageInline(admin.StackedInline[Passage, ProductSheet]):
    model = Passage
    fields = ["kind", "position", "title_de", "title_en", "text_de", "text_en"]
    formfield_overrides = _SHORT_TEXTS
    extra = 0


@admin.register(ProductSheet)
class ProductSheetAdmin(MasterDataAdmin[ProductSheet]):
    form = SheetForm
    formfield_overrides = _SHORT_TEXTS
    list_display = ["__str__", "tariff_names"]
    inlines = [PassageInline]
    steps = [ShowSheet]

    def get_queryset(self, request: HttpRequest) -> QuerySet[ProductSheet]:
        return super().get_queryset(request).prefetch_related("tariffs")

    @admin.display(description=_("tariffs"))
    def tariff_names(self, sheet: ProductSheet) -> str:
        return ", ".join(tariff.name for tariff in sheet.tariffs.all())


@admin.register(TariffDescription)
class TariffDescriptionAdmin(MasterDataAdmin[TariffDescription]):
    fields = list_display = ("tariff", "text_de", "text_en")
    formfield_overrides = _SHORT_TEXTS
    list_select_related = ["tariff"]
