"""Bill runs: starting one, and how far it is."""

from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet, Sum
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import run_outlook
from billing.invoicing.models import BillRun, DryRunResult
from common.framework import formats
from common.framework.admin import (
    BaseAdmin,
    ReadOnly,
    badge,
    euro_column,
    login_column,
    number_column,
)
from contracts.tariffs.naming import spelled_out
from web.office.admin import dry_runs, holds
from web.office.admin_actions import runs as run_steps

OUTLIERS_SHOWN = 10
_DIFFERENCES_SHOWN = 50
USUAL_PERCENT_OF_FORECAST = (50, 150)


@admin.register(BillRun)
class RunAdmin(ReadOnly, BaseAdmin[BillRun]):
    list_display = ["day", "kind", "invoices", "amount", "holds", "started_by", "started_at", "finished_at"]
    list_filter = ["dry_run"]
    fields = ["starter", "started_at", "finished_at"]
    steps = [run_steps.IssueAfterDryRun, run_steps.Resume, run_steps.TakeBackRun]
    list_steps = [run_steps.StartRun]

    starter = login_column("started_by", _("started by"))
    invoices = number_column("all_issued", _("invoices"))
    amount = euro_column("all_gross", _("gross"), summed=False)
    holds = number_column("all_held", _("held"))

    @admin.display(description=_("kind"))
    def kind(self, run: BillRun) -> str:
        if run.taken_back_on:
            return badge(_("taken back"), "warning")
        return badge(_("dry run")) if run.dry_run else badge(_("real run"), "good")

    def get_queryset(self, request: HttpRequest) -> QuerySet[BillRun]:
        sums = {f"all_{name}": Sum(f"batches__{name}", default=0) for name in ("issued", "gross", "held")}
        return BillRun.objects.select_related("started_by").annotate(**sums).order_by("-pk")

    def page_context(self, request: HttpRequest, target: BillRun) -> dict[str, Any]:
        name = gettext("Dry run for %s") if target.dry_run else gettext("Run for %s")
        results = target.results.select_related("contract__customer")
        drafts, (low, high) = results.filter(reason=""), USUAL_PERCENT_OF_FORECAST
        unusual = drafts.filter(Q(of_forecast__lt=low) | Q(of_forecast__gt=high)).order_by("-of_forecast")
        outliers = {
            gettext("Use far from the forecast"): unusual,
            gettext("The highest amounts to pay"): drafts.filter(payable__gt=0).order_by("-payable"),
            gettext("The highest refunds"): drafts.filter(payable__lt=0).order_by("payable"),
        }
        return {
            "overview": "web/office/run.html",
            "title": name % formats.short_date(target.day),
            "progress": target.progress(),
            "outliers": [(h, found[:OUTLIERS_SHOWN]) for h, found in outliers.items() if target.dry_run],
            "doubts_about_run": list(map(spelled_out, run_outlook.doubts_of(target))),
            "confirmed": target.confirms and run_outlook.shown_by(target.confirms),
            "differences": _differences(target),
            "is_settled": target.confirmations.filter(taken_back_on=None).exists(),
            "would_hold": results.exclude(reason="").order_by("pk")[:OUTLIERS_SHOWN],
        }


def _differences(run: BillRun) -> list[tuple[DryRunResult, DryRunResult | None]]:
    """What a real run has left, each beside what had been shown for that period."""
    if run.confirms is None:
        return []
    left = list(
        run.results.filter(reason="").select_related("contract__customer").order_by("pk")[:_DIFFERENCES_SHOWN]
    )
    before = run.confirms.results.filter(contract__in=[result.contract_id for result in left])
    shown = {(result.contract_id, result.first_day): result for result in before}
    return [(result, shown.get((result.contract_id, result.first_day))) for result in left]


# Released names
RunForm, StartRun, Resume = run_steps.RunForm, run_steps.StartRun, run_steps.Resume
IssueAfterDryRun, MAY_BILL = run_steps.IssueAfterDryRun, run_steps.MAY_BILL
DryRunResultAdmin = dry_runs.DryRunResultAdmin
HoldAdmin, ReleaseHold, Retry = holds.HoldAdmin, holds.ReleaseHold, holds.Retry
MAY_RELEASE = holds.MAY_RELEASE
