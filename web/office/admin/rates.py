from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin import (
    badge,
    figure,
)
from contracts.tariffs.models import (
    Rate,
)
from web.office.admin.previewing import PreviewingAdmin
from web.office.admin_actions.preview import days
from web.office.samples import Sample


class _InForceFilter(admin.SimpleListFilter):
    title = _("in force")
    parameter_name = "in_force"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("today", _("today"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        today = timezone.localdate()
        return queryset.filter(first_day__lte=today).exclude(last_day__lt=today) if self.value() else None


@admin.register(Rate)
class RateAdmin(PreviewingAdmin[Rate]):
    list_display = [
        "component",
        "commodity",
        "where",
        "applies_to",
        "days",
        "figure",
        "trust",
    ]
    list_select_related = ["area"]
    list_filter = [_InForceFilter, "commodity", "confidence", "area", "component"]
    date_hierarchy = "last_day"
    save_as = True
    previews = PreviewingAdmin.previews[:1]

    @admin.display(description=_("Period"), ordering="first_day")
    def days(self, rate: Rate) -> str:
        return days(rate.period) if rate.last_day else f"{formats.short_date(rate.first_day)} –"

    @admin.display(description=_("value"), ordering="value")
    def figure(self, rate: Rate) -> str:
        return figure(f"{formats.number(rate.value)} {rate.get_unit_display()}")

    @admin.display(description=_("grid area"), ordering="area__name")
    def where(self, rate: Rate) -> str:
        postcodes = f"{rate.first_postcode}–{rate.last_postcode}" if rate.first_postcode else ""
        return ", ".join(filter(None, [rate.area.name if rate.area else "", postcodes])) or gettext("all")

    @admin.display(description=_("confidence"), ordering="confidence")
    def trust(self, rate: Rate) -> str:
        tones = {"confirmed": "good", "assumed": "warning"}
        return badge(rate.get_confidence_display(), tones.get(rate.confidence, "neutral"))

    def sample(self, row: Rate) -> Sample:
        return Sample.for_rate(row)

    def step_links(self, request: HttpRequest, target: Rate | None) -> list[dict[str, Any]]:
        if target or not request.user.has_perm("imports.add_fileimport"):
            return []
        return [{"title": gettext("Import a rate table"), "url": reverse("admin:imports_fileimport_upload")}]
