from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from common.framework.admin import (
    BaseAdmin,
    MasterDataAdmin,
    ReadOnly,
    column,
    link,
    link_column,
    number_column,
)
from common.intervals import interval_starts, to_kwh
from contracts.document_store.charts import Series, bar_chart
from contracts.metering.models import (
    IntervalDay,
    Meter,
    MeteringPoint,
    PackedDay,
    PointChange,
    Reading,
    SupersededDay,
)


class MeterInline(admin.TabularInline[Meter, MeteringPoint]):
    model = Meter
    extra = 0


class _ChangeInline(admin.TabularInline[PointChange, MeteringPoint]):
    """The fields above hold from the beginning. These come from the contract's steps and from imports."""

    model = PointChange
    extra = max_num = 0
    can_delete = False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


@admin.register(MeteringPoint)
class MeteringPointAdmin(MasterDataAdmin[MeteringPoint]):
    list_display = ["number", "street", "postcode", "city", "grid_area", "profile", "smart_meter"]
    list_select_related = ["grid_area"]
    list_filter = ["commodity", "direction", "smart_meter", "grid_area"]
    search_fields = ["^number", "street", "postcode", "city"]
    fields = [
        *(
            "its_contracts",
            "number",
            "commodity",
            "direction",
            "street",
            "postcode",
            "city",
            "grid_area",
            "profile",
        ),
        *("smart_meter", "smart_since", "weather_station", "forecast_kwh", "amperes"),
    ]
    inlines = [_ChangeInline, MeterInline]

    @admin.display(description=_("contracts"))
    def its_contracts(self, point: MeteringPoint) -> str:
        contracts = point.contracts.order_by("start") if point.pk else []
        return format_html_join(", ", "{}", ([link(contract)] for contract in contracts)) or "–"

    def get_readonly_fields(self, request: HttpRequest, obj: MeteringPoint | None = None) -> list[str]:
        return ["its_contracts", "commodity", "direction"] if obj else ["its_contracts"]


@admin.register(Reading)
class ReadingAdmin(MasterDataAdmin[Reading]):
    list_display = ["day", "point", "meter_number", "register", "reason", "origin"]
    list_select_related = ["meter__metering_point"]
    list_filter = ["reason", "origin"]
    search_fields = ["^meter__metering_point__number", "=meter__number"]
    fields = ["meter", "day", "value", "reason", "origin", "factor"]
    readonly_fields = ["meter"]

    point = link_column("meter.metering_point", _("metering point"))
    meter_number = column("meter.number", _("meter number"), str)
    register = number_column("value", _("register"))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # on the contract's page, with a preview


class PackedDayAdmin(ReadOnly, BaseAdmin[Any]):
    list_select_related = ["metering_point"]
    search_fields = ["=metering_point__number"]

    point = link_column("metering_point", _("metering point"))
    energy = number_column("kwh", _("energy, kWh"), 3)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).order_by("-pk")

    @admin.display(description=_("meter values"))
    def curve(self, row: PackedDay) -> str:
        values = [None if value is None else to_kwh(value) for value in row.unpacked().values]
        labels = [f"{start:%H:%M}" for start in interval_starts(row.day, row.minutes)]
        return bar_chart(title=str(row), labels=labels, bars=Series("kWh", values), unit="kWh")


@admin.register(IntervalDay)
class IntervalDayAdmin(PackedDayAdmin):
    list_display = ["day", "point", "energy", "minutes", "complete", "quality"]
    list_filter = ["complete", "quality"]
    fields = ["point", "day", "energy", "stated_kwh", "peak_kw", "complete", "quality", "stored_at", "curve"]


@admin.register(SupersededDay)
class SupersededDayAdmin(PackedDayAdmin):
    list_display = ["day", "point", "energy", "stored_at", "superseded_at"]
    fields = ["point", "day", "energy", "stored_at", "superseded_at", "curve"]
