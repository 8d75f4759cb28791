from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.html import escape
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import resting
from billing.invoicing.models import Invoice
from common.framework import formats
from common.framework.admin import badge, figure
from common.framework.questioning import QuestioningAdmin, QuestioningForm
from contracts.tariffs.models import Rate
from contracts.tariffs.rate_history import RateHistory, Subject, jumps
from exchange.imports.new_year import jump_question
from web.office.admin.previewing import PreviewingAdmin
from web.office.admin_actions.new_year import EnterNewYear
from web.office.admin_actions.new_year_undoing import TakeBackNewYear
from web.office.admin_actions.preview import days
from web.office.admin_actions.restoring import RestoreRate
from web.office.samples import Sample


class _InForceFilter(admin.SimpleListFilter):
    title = _("in force")
    parameter_name = "in_force"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("today", _("today"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        today = timezone.localdate()
        return queryset.filter(first_day__lte=today).exclude(last_day__lt=today) if self.value() else None


def _invoices_rest_on(rate: Rate) -> str:
    """Says so in a sentence, if any do."""
    count = Invoice.objects.standing().filter(resting.of_rate(rate)).distinct().count()
    text = ngettext(
        "%(count)s issued invoice rests on this rate, and would be flagged for correction.",
        "%(count)s issued invoices rest on this rate, and would be flagged for correction.",
        count,
    )
    return text % {"count": formats.number(count)} if count else ""


class _RateForm(QuestioningForm):
    """Asks before it changes a rate that invoices rest on, and at a large jump."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if "value" in self.fields and (before := self._before()):
            self.fields["value"].help_text = gettext("Net. Before it, from %(day)s: %(value)s.") % {
                "day": formats.short_date(before.first_day),
                "value": escape(f"{formats.number(before.value)} {before.get_unit_display()}"),
            }

    def _before(self) -> Rate | None:
        """By the entries, as far as they say what the rate is for."""
        names = (
            "commodity",
            "component",
            "area",
            "first_postcode",
            "last_postcode",
            "applies_to",
            "first_day",
        )
        try:
            *subject, day = (self.fields[name].clean(self[name].value()) for name in names)
        except forms.ValidationError:
            return None
        rate = Rate(**dict(zip(names, subject, strict=False)))
        return RateHistory(Rate.objects.filter(component=rate.component)).before(Subject.of(rate), day)

    def questions(self, row: Rate, stored: Rate | None) -> Iterator[str]:
        if stored and not set(self.changed_data) - {"confidence"}:
            return
        if stored and (sentence := _invoices_rest_on(stored)):
            advice = gettext("For other days, choose “Save as new” instead.")
            yield f"{sentence} {advice}"
        before = stored or self._before()
        if before and jumps(before, row):
            yield formats.translated(jump_question(before, row))


@admin.register(Rate)
class RateAdmin(QuestioningAdmin[Rate], PreviewingAdmin[Rate]):
    form = _RateForm
    steps = [RestoreRate]
    list_steps = [EnterNewYear, TakeBackNewYear]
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
        links = super().step_links(request, target)
        if not target and request.user.has_perm("imports.add_fileimport"):
            links.append(
                {"title": gettext("Import a rate table"), "url": reverse("admin:imports_fileimport_upload")}
            )
        return links

    def render_delete_form(self, request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
        if sentence := _invoices_rest_on(context["object"]):
            messages.warning(request, sentence)
        return super().render_delete_form(request, context)
