from datetime import timedelta
from decimal import Decimal
from typing import Any, cast

from django.conf import settings
from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.db.models import Min
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from common.framework import formats, taking_back
from common.framework.admin import admin_url
from contracts.document_store.charts import Series, bar_chart
from contracts.users.models import User
from web.office import figures, tasks
from web.office.checklist import checklist
from web.office.models import Heartbeat, MonthlyFigures
from web.office.search import search
from web.office.worklist import worklist

HEARTBEAT_OVERDUE = timedelta(minutes=15)
_RECENT, _LAST_STEPS = timedelta(days=7), 5


def start_page(request: HttpRequest) -> dict[str, Any]:
    user = cast(User, request.user)
    context: dict[str, Any] = {"worklist": worklist(user, on=timezone.localdate())}
    context["last_steps"] = _last_steps(request, user)
    if user.has_perm("tariffs.view_supplier"):
        context["checklist"] = _checklist(user)
    if user.has_perm("office.view_monthlyfigures"):
        beat = Heartbeat.objects.first()
        months = _figures()
        context |= {
            "scheduler": {
                "at": beat and beat.at,
                "alive": beat and timezone.now() - beat.at < HEARTBEAT_OVERDUE,
            },
            "charts": _charts(months) if any(row.customers or row.kwh for row in months) else [],
            "figures_made_at": months[0].made_at if months else None,
        }
    return context


def search_page(request: HttpRequest) -> HttpResponse:
    text = request.GET.get("q", "")
    results = search(text, cast(User, request.user))
    if len(results.everything) == 1 and not results.is_approximate:
        return redirect(admin_url(results.everything[0]))
    context = {"title": _("Search"), "search_text": text, "results": results}
    return TemplateResponse(request, "web/office/search.html", admin.site.each_context(request) | context)


def _last_steps(request: HttpRequest, user: User) -> list[tuple[LogEntry, taking_back.Offer]]:
    """A slip is mostly noticed at once, and a step on a list has no history of its own."""
    recent = LogEntry.objects.filter(
        user=user, action_time__gte=timezone.now() - _RECENT, taken__isnull=False
    )
    firsts = (
        recent.values("taken").annotate(first=Min("pk")).order_by("-first").values_list("first", flat=True)
    )
    entries = LogEntry.objects.filter(pk__in=list(firsts[:_LAST_STEPS])).order_by("-pk")
    return taking_back.with_offers(request, entries)


def _checklist(user: User) -> dict[str, Any]:
    progress = checklist(on=timezone.localdate())
    upcoming = next((step for step in progress if step.missing), None)
    steps = [
        {
            "title": step.item.title,
            "hint": step.item.hint,
            "state": "next" if step is upcoming else step.state,
            "missing": [] if step.item.milestone else [formats.translated(text) for text in step.missing],
            "links": [
                (link.text, reverse(f"admin:{link.page}"))
                for link in step.item.links
                if user.has_perm(link.permission)
            ],
        }
        for step in progress
    ]
    return {
        "steps": steps,
        "done": sum(step.state == "done" for step in progress),
        "open": [step for step in steps if step["missing"]],
        "is_live": not any(step.missing for step in progress if step.item.milestone),
    }


def _figures() -> list[MonthlyFigures]:
    """With a broker a scheduled task keeps them fresh. Without one the book is small, and this page does."""
    if not settings.REDIS_URL:
        made = MonthlyFigures.objects.first()
        is_todays = made and timezone.localdate(made.made_at) == timezone.localdate()
        if not (made and is_todays and made.last_entry_id == figures.last_entry_id()):
            tasks.refresh_figures()
    return list(MonthlyFigures.objects.all())


def _charts(months: list[MonthlyFigures]) -> list[dict[str, Any]]:
    labels = [formats.month_name(row.month)[:3] for row in months]

    def chart(title: str, name: str, unit: str, *, summed: bool) -> dict[str, Any]:
        values = [Decimal(getattr(row, name)) for row in months]
        svg = bar_chart(
            title=title, labels=labels, bars=Series(title, values), unit=unit, width=440, height=150
        )
        headline = formats.number(sum(values) if summed else values[-1], 0)
        return {
            "title": title,
            "svg": svg if any(values) else "",
            "figure": f"{headline} {unit}",
            "when": _("in twelve months") if summed else _("today"),
        }

    return [
        chart(_("Customers supplied"), "customers", "", summed=False),
        chart(_("Energy billed"), "kwh", "kWh", summed=True),
        chart(_("Net revenue billed"), "revenue", "€", summed=True),
        chart(_("Overdue amounts"), "arrears", "€", summed=False),
    ]
