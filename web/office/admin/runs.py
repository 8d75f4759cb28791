from collections.abc import Iterable
from copy import copy
from typing import Any, ClassVar, cast

from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.db.models import Q, QuerySet, Sum
from django.http import HttpRequest, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.urls import URLPattern, reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import operations, tasks
from billing.invoicing.models import BillRun, DryRunResult, Hold
from common.framework import formats
from common.framework.admin import (
    BaseAdmin,
    ReadOnly,
    admin_url,
    badge,
    column,
    euro_column,
    link_column,
    login_column,
    number_column,
)
from common.framework.admin_actions import Step
from common.framework.bulk import chunks
from common.framework.forms import DayField
from common.messages import RefusedError, message
from contracts.document_store.store import pdf_response
from contracts.users.models import User
from engine.holds import Reason
from exchange.correspondence.invoice_pdf.pdf import draft_pdf
from web.office.admin_actions.preview import effect, picture, taken_back

MAY_BILL, MAY_RELEASE = "billing.add_billrun", "billing.add_release"
OUTLIERS_SHOWN = 10
USUAL_PERCENT_OF_FORECAST = (50, 150)

Remedy = tuple[str, str, str, list[int]]  # text, permission, and the name and arguments of a route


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
        if data["day"] > self.today and not data["dry_run"]:
            raise RefusedError(message("Only a dry run can be dated in the future"))
        run = tasks.start_run(on=data["day"], dry_run=data["dry_run"], by=cast(User, self.request.user))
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


@admin.register(DryRunResult)
class DryRunResultAdmin(ReadOnly, BaseAdmin[DryRunResult]):
    list_display = [
        "contract_link",
        "first_day",
        "last_day",
        "energy",
        "of_forecast",
        "amount",
        "reason",
        "outcome",
    ]
    list_display_links = None
    list_select_related = ["contract"]
    list_filter = ["reason"]
    search_fields = ["=contract__number"]
    exclude = ["detail"]

    contract_link = link_column("contract", _("contract"))
    energy = number_column("kwh", _("energy, kWh"), 0)
    amount = euro_column("payable", _("to pay"))

    @admin.display(description="")
    def outcome(self, result: DryRunResult) -> str:
        draft = format_html('<a href="{}">{}</a>', self.url("draft", result.pk), _("Draft PDF"))
        return str(result) if result.reason else draft

    def get_model_perms(self, request: HttpRequest) -> dict[str, bool]:
        return {}  # reached from its run, not from the menu

    def get_urls(self) -> list[URLPattern]:
        return [self.route("<str:object_id>/draft/", self.draft_view, "draft"), *super().get_urls()]

    def draft_view(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        result = self.visible_object(request, object_id)
        for draft in operations.preview([result.contract_id], on=result.run.day).drafts:
            if draft.invoice.first_day == result.first_day:
                return pdf_response(draft_pdf(draft), f"{result.contract.number}-{result.first_day}.pdf")
        messages.warning(request, gettext("This period has been billed or held since the dry run."))
        return HttpResponseRedirect(admin_url(result.contract))


class Retry(Step[Hold]):
    slug = "retry"
    title = _("Try again now")
    intro = _("Bills this contract, as the next run would.")
    permission = MAY_BILL

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        _report(self.request, [self.bill()])
        return HttpResponseRedirect(admin_url(self.target.contract))

    def bill(self) -> operations.Billed:
        return operations.bill_contracts([self.target.contract_id], on=self.today)


class ReleaseHold(Retry):
    slug = "release"
    title = _("Release")
    intro = _("You confirm that this consumption is right. The invoice is issued at once.")
    permission = MAY_RELEASE

    def applies(self) -> bool:
        return self.target.reason == Reason.IMPLAUSIBLE_CONSUMPTION

    def details(self) -> str:
        """With the invoice that would go out, since it is usually a large one."""
        contract = self.target.contract
        before = picture(contract, on=self.today)
        issued = list(contract.invoices.values_list("pk", flat=True))
        with taken_back():
            try:
                operations.release(copy(self.target), by=cast(User, self.request.user), on=self.today)
            except RefusedError as refusal:
                return format_html('<p class="attention">{}.</p>', formats.translated(refusal.reason))
            shown = effect(contract, before, on=self.today, issued=issued)
        return format_html('<section class="preview">{}</section>', shown)

    def bill(self) -> operations.Billed:
        return operations.release(self.target, by=cast(User, self.request.user), on=self.today)


@admin.register(Hold)
class HoldAdmin(ReadOnly, BaseAdmin[Hold]):
    list_display = ["what", "contract_link", "customer", "subject", "reason", "first_day", "since"]
    list_select_related = ["contract__customer"]
    list_filter = ["reason", "subject"]
    search_fields = ["=contract__number", "contract__customer__name"]
    fields = ["contract", "subject", "first_day", "since"]
    ordering = ["since", "pk"]
    actions = ["retry_all", "release_all"]
    steps = [ReleaseHold, Retry]

    contract_link = link_column("contract", _("contract"))
    customer = column("contract.customer.name", _("customer"), str)

    @admin.display(description=_("what is the matter"))
    def what(self, hold: Hold) -> str:
        return str(hold)

    def page_context(self, request: HttpRequest, target: Hold) -> dict[str, Any]:
        title = f"{target.contract.number}, {target.contract.customer.name}"
        return {"overview": "web/office/hold.html", "title": title, "remedies": _remedies(request, target)}

    def has_bill_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(MAY_BILL)

    def has_release_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm(MAY_RELEASE)

    @admin.action(description=_("Try the selected ones again"), permissions=["bill"])
    def retry_all(self, request: HttpRequest, holds: QuerySet[Hold]) -> None:
        ids = chunks(sorted(set(holds.values_list("contract", flat=True))), settings.BILLING_BATCH_SIZE)
        _report(request, (operations.bill_contracts(some, on=timezone.localdate()) for some in ids))

    @admin.action(
        description=_("Release the selected ones, and issue their invoices"), permissions=["release"]
    )
    def release_all(self, request: HttpRequest, holds: QuerySet[Hold]) -> None:
        billed = []
        for hold in holds:
            try:
                billed.append(operations.release(hold, by=cast(User, request.user), on=timezone.localdate()))
            except RefusedError as refusal:
                messages.warning(request, formats.translated(refusal.reason))
        _report(request, billed)


def _report(request: HttpRequest, batches: Iterable[operations.Billed]) -> None:
    counts = [(len(o.drafts), o.hold is not None) for billed in batches for o in billed.outcomes]
    issued, held = sum(count for count, _held in counts), sum(is_held for _count, is_held in counts)
    text = gettext("Invoices issued: %(issued)s. Still held: %(held)s.") % {"issued": issued, "held": held}
    messages.add_message(request, messages.WARNING if held else messages.SUCCESS, text)


def _remedies(request: HttpRequest, hold: Hold) -> list[tuple[str, str]]:
    contract = hold.contract
    upload: Remedy = (gettext("Import a file"), "imports.add_fileimport", "imports_fileimport_upload", [])
    reading = (
        gettext("Enter a reading"),
        "metering.add_reading",
        "contracts_contract_reading",
        [contract.pk],
    )
    by_reason: dict[str, list[Remedy]] = {
        Reason.MISSING_CONSUMPTION: [
            reading,
            (
                gettext("Estimate a reading"),
                "metering.add_reading",
                "contracts_contract_estimate",
                [contract.pk],
            ),
            upload,
        ],
        Reason.IMPLAUSIBLE_CONSUMPTION: [reading, upload],
        Reason.MISSING_PRICE: [
            upload,
            (gettext("Enter a price"), "tariffs.add_seriesvalue", "tariffs_seriesvalue_add", []),
        ],
        Reason.MISSING_RATE: [upload, (gettext("Enter a rate"), "tariffs.add_rate", "tariffs_rate_add", [])],
        Reason.MISSING_ISSUER: [
            (
                gettext("Complete the supplier"),
                "tariffs.change_supplier",
                "tariffs_supplier_change",
                [contract.supplier_id],
            )
        ],
    }
    return [
        (text, reverse(f"admin:{name}", args=args))
        for text, permission, name, args in by_reason.get(hold.reason, [])
        if request.user.has_perm(permission)
    ]
