from typing import Any

from django.contrib import admin
from django.db.models import Count, Max, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin import MasterDataAdmin, column, number_column
from contracts.tariffs.models import ClosedTradingDay, GridArea, HeatingProfile, Series, SeriesValue


@admin.register(Series)
class SeriesAdmin(MasterDataAdmin[Series]):
    list_display = ["code", "name", "unit", "its_values", "latest", "invented"]
    search_fields = ["code", "name"]

    latest = column("latest_start", _("latest value"), formats.short_date)

    @admin.display(description=_("series values"))
    def its_values(self, series: Any) -> str:
        url = reverse("admin:tariffs_seriesvalue_changelist", query={"series__id__exact": series.pk})
        return format_html('<a class="figure" href="{}">{}</a>', url, formats.number(series.value_count))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Series]:
        return Series.objects.annotate(
            value_count=Count("values"), latest_start=Max("values__start")
        ).order_by("code")

    def get_readonly_fields(self, request: HttpRequest, obj: Series | None = None) -> list[str]:
        return ["code"] if obj else []


@admin.register(SeriesValue)
class SeriesValueAdmin(MasterDataAdmin[SeriesValue]):
    list_display = ["period", "series", "figure", "source", "is_default"]
    list_select_related = ["series"]
    list_filter = ["series", "resolution"]
    fields = ["series", "resolution", "start", "value", "source"]
    ordering = ["-start", "series"]

    period = column("period_name", _("period"), str, sortable=False)
    figure = number_column("value", _("value"))

    def save_model(self, request: HttpRequest, obj: SeriesValue, form: Any, change: bool) -> None:
        obj.is_default = obj.is_default and "value" not in form.changed_data
        super().save_model(request, obj, form, change)


@admin.register(GridArea)
class GridAreaAdmin(MasterDataAdmin[GridArea]):
    list_display = ["name", "code", "state", "operator", "fault_phone"]
    list_editable = ["fault_phone"]


admin.site.register([ClosedTradingDay, HeatingProfile], MasterDataAdmin)
