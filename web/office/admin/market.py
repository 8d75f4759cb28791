from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, Max, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import escape, format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin import MasterDataAdmin, column, number_column
from common.framework.questioning import QuestioningAdmin, QuestioningForm
from contracts.tariffs.models import ClosedTradingDay, GridArea, HeatingProfile, Series, SeriesValue
from contracts.tariffs.series import limits_of, resolutions_of
from contracts.tariffs.slips import doubt_about_value, neighbour_of
from web.office.admin.locking import LockingAdmin
from web.office.admin_actions.restoring import RestoreValue


@admin.register(Series)
class SeriesAdmin(LockingAdmin[Series]):
    list_display = ["__str__", "code", "unit", "its_values", "latest", "invented"]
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


class _SeriesChoice(forms.ModelChoiceField):  # type: ignore[type-arg]
    def label_from_instance(self, obj: Any) -> str:
        return f"{obj} ({obj.unit})" if obj.unit else str(obj)


class _ValueForm(QuestioningForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if "value" in self.fields and (placed := self._placed()):
            unit = gettext("In %s.") % placed.series.unit if placed.series.unit else ""
            other = neighbour_of(placed)
            nearby = f"{other.period_in_words}: {other.with_unit}." if other else ""
            self.fields["value"].help_text = escape(f"{unit} {nearby}".strip())

    def _placed(self) -> SeriesValue | None:
        """By the entries, as far as they name series and period."""
        try:
            place = {n: self.fields[n].clean(self[n].value()) for n in ("series", "resolution", "start")}
        except forms.ValidationError:
            return None
        return SeriesValue(pk=self.instance.pk, **place)

    def clean(self) -> None:
        super().clean()
        series, resolution, value = (self.cleaned_data.get(n) for n in ("series", "resolution", "value"))
        if series and resolution and resolution not in resolutions_of(series.code):
            self.add_error("resolution", gettext("Bills read no such values of this series."))
        least, most = limits_of(series.code if series else "")
        if value is not None and not least <= value <= most:
            limits = {"series": series, "least": formats.number(least), "most": formats.number(most)}
            self.add_error(
                "value", gettext("Values of %(series)s lie between %(least)s and %(most)s.") % limits
            )

    def questions(self, row: SeriesValue, stored: SeriesValue | None) -> Iterator[str]:
        if set(self.changed_data) - {"source"} and (doubt := doubt_about_value(row, stored)):
            yield formats.translated(doubt)


@admin.register(SeriesValue)
class SeriesValueAdmin(QuestioningAdmin[SeriesValue], LockingAdmin[SeriesValue]):
    form = _ValueForm
    steps = [RestoreValue]
    list_display = ["period", "series", "figure", "source", "is_default"]
    list_select_related = ["series"]
    list_filter = ["series", "resolution"]
    fields = ["series", "resolution", "start", "value", "source"]
    ordering = ["-start", "series"]

    period = column("period_in_words", _("period"), str, sortable=False)
    figure = number_column("value", _("value"))

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        return super().formfield_for_foreignkey(db_field, request, form_class=_SeriesChoice, **kwargs)

    def save_model(self, request: HttpRequest, obj: SeriesValue, form: Any, change: bool) -> None:
        obj.is_default = obj.is_default and "value" not in form.changed_data
        super().save_model(request, obj, form, change)


@admin.register(GridArea)
class GridAreaAdmin(MasterDataAdmin[GridArea]):
    list_display = ["name", "code", "state", "operator", "fault_phone"]
    list_editable = ["fault_phone"]


admin.site.register([ClosedTradingDay, HeatingProfile], LockingAdmin)
