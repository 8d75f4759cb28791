from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.html import escape, format_html_join
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin import (
    BaseAdmin,
    ReadOnly,
    badge,
    column,
    link,
    link_column,
    number_column,
)
from common.framework.questioning import QuestioningAdmin, QuestioningForm
from common.intervals import interval_starts, to_kwh
from common.periods import DAY
from contracts.agreements.meter_entries import supplied_on
from contracts.document_store.charts import Series, bar_chart
from contracts.metering.doubts import reading_doubts, reading_help
from contracts.metering.models import (
    IntervalDay,
    Meter,
    MeteringPoint,
    PackedDay,
    PointChange,
    Reading,
    SupersededDay,
)
from web.office.admin.locking import LockingAdmin
from web.office.admin_actions.meter_undoing import TakeBackThisReading
from web.office.admin_actions.restoring import RestoreReading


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
class MeteringPointAdmin(LockingAdmin[MeteringPoint]):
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

    def contracts_of(self, row: MeteringPoint) -> Q:
        return Q(metering_point=row.pk or 0)

    def get_readonly_fields(self, request: HttpRequest, obj: MeteringPoint | None = None) -> list[str]:
        return ["its_contracts", "commodity", "direction"] if obj else ["its_contracts"]


class _ReadingForm(QuestioningForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if "value" in self.fields and self.instance.pk:
            point = self.instance.meter.metering_point
            self.fields["value"].help_text = escape(reading_help(point, until=self.instance.day - DAY))

    def clean(self) -> None:
        super().clean()
        place = {name: self.cleaned_data.get(name) for name in ("day", "reason")}
        if self.instance.meter.readings.filter(**place).exclude(pk=self.instance.pk).exists():
            self.add_error("day", gettext("The meter has a reading for this day and occasion already."))

    def questions(self, row: Reading, stored: Reading) -> Iterator[str]:
        point = row.meter.metering_point
        contract = supplied_on(point, row.day - DAY) or supplied_on(point, row.day)
        if contract and {"day", "value", "factor"} & set(self.changed_data):
            entries = {name: getattr(row, name) for name in ("day", "value", "reason", "factor")}
            doubts = reading_doubts(
                point,
                annual_kwh=contract.annual_kwh,
                meter_number=row.meter.number,
                instead_of=row,
                **entries,
            )
            yield from map(formats.translated, doubts)


@admin.register(Reading)
class ReadingAdmin(QuestioningAdmin[Reading], LockingAdmin[Reading]):
    form = _ReadingForm
    steps = [TakeBackThisReading, RestoreReading]
    list_display = ["day", "point", "meter_number", "register", "reason", "origin", "state"]
    list_select_related = ["meter__metering_point"]
    list_filter = ["reason", "origin"]
    search_fields = ["^meter__metering_point__number", "=meter__number"]
    fields = ["meter", "day", "value", "reason", "origin", "factor"]
    readonly_fields = ["meter", "taken_back_on"]

    point = link_column("meter.metering_point", _("metering point"))
    meter_number = column("meter.number", _("meter number"), str)
    register = number_column("value", _("register"))

    @admin.display(description=_("status"), ordering="taken_back_on")
    def state(self, reading: Reading) -> str:
        return badge(_("taken back"), "warning") if reading.taken_back_on else ""

    def get_queryset(self, request: HttpRequest) -> QuerySet[Reading]:
        return Reading.including_taken_back.order_by("-day", "-pk")

    def get_fields(self, request: HttpRequest, obj: Reading | None = None) -> list[Any]:
        return [*(["taken_back_on"] if obj and obj.taken_back_on else []), *super().get_fields(request, obj)]

    def contracts_of(self, row: Reading) -> Q:
        return Q(metering_point=row.meter.metering_point_id)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # on the contract's page, with a preview

    def has_change_permission(self, request: HttpRequest, obj: Reading | None = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.taken_back_on)

    def has_delete_permission(self, request: HttpRequest, obj: Reading | None = None) -> bool:
        return False  # it is taken back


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
