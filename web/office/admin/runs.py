"""Bill runs: starting one, and how far it is."""

from typing import Any, ClassVar, cast

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet, Sum
from django.http import HttpRequest, HttpResponseRedirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import tasks
from billing.invoicing.models import BillRun
from common.framework import formats
from common.framework.admin import (
    BaseAdmin,
    ReadOnly,
    admin_url,
    badge,
    euro_column,
    login_column,
    number_column,
)
from common.framework.admin_actions import Step
from common.framework.forms import DayField
from contracts.users.models import User
from web.office.admin import dry_runs, holds
from web.office.admin.holds import MAY_BILL

OUTLIERS_SHOWN = 10
USUAL_PERCENT_OF_FORECAST = (50, 150)


class RunForm(forms.Form):
    day = DayField(
        label=_("Invoice date"), help_text=_("Every period whose last day is before it is billed.")
    )
    dry_run = forms.BooleanField(
        label=_("Dry run: calculate, but issue nothing"), required=False, initial=True
    )


class StartRun(Step[BillRun | None]):
    slug = "start"
    title = _("Start a run")
    permission = MAY_BILL
    button = _("Start")
    form_class: ClassVar[type[forms.BaseForm]] = RunForm

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"day": self.today}}

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        clerk = cast(User, self.request.user)
        run = tasks.start_run(on=data["day"], dry_run=data["dry_run"], by=clerk, today=self.today)
        return HttpResponseRedirect(admin_url(run))


class IssueAfterDryRun(StartRun):
    slug = "issue"
    title = _("Issue these invoices")
    intro = _("Starts a real run for the same date. It calculates anew, with whatever has arrived since.")
    button = _("Issue")
    form_class = forms.Form

    def applies(self) -> bool:
        return bool(self.target and self.target.dry_run and self.target.finished_at)

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        return super().perform({"day": cast(BillRun, self.target).day, "dry_run": False})


class Resume(Step[BillRun]):
    slug = "resume"
    title = _("Resume")
    intro = _("Hands the batches that are not done to the workers again. Nothing is billed twice.")
    permission = MAY_BILL

    def applies(self) -> bool:
        return self.target.finished_at is None

    def perform(self, data: dict[str, Any]) -> str:
        tasks.dispatch(self.target)
        return gettext("The run is resumed.")


@admin.register(BillRun)
class RunAdmin(ReadOnly, BaseAdmin[BillRun]):
    list_display = ["day", "kind", "invoices", "amount", "holds", "started_by", "started_at", "finished_at"]
    list_filter = ["dry_run"]
    fields = ["starter", "started_at", "finished_at"]
    steps = [IssueAfterDryRun, Resume]
    list_steps = [StartRun]

    starter = login_column("started_by", _("started by"))
    invoices = number_column("all_issued", _("invoices"))
    amount = euro_column("all_gross", _("gross"))
    holds = number_column("all_held", _("held"))

    @admin.display(description=_("kind"))
    def kind(self, run: BillRun) -> str:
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
            "outliers": [(heading, found[:OUTLIERS_SHOWN]) for heading, found in outliers.items()],
            "would_hold": results.exclude(reason="").order_by("pk")[:OUTLIERS_SHOWN],
        }


# Released names
DryRunResultAdmin = dry_runs.DryRunResultAdmin
HoldAdmin, ReleaseHold, Retry = holds.HoldAdmin, holds.ReleaseHold, holds.Retry
MAY_RELEASE = holds.MAY_RELEASE
