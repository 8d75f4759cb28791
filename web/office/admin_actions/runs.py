"""Steps that start a bill run, and take one back."""

from collections.abc import Iterator
from datetime import date
from typing import Any, ClassVar, cast

from django import forms
from django.db.models import Sum
from django.http import HttpResponseRedirect
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import run_outlook, tasks, undoing
from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.models import BillRun
from common.framework.admin import admin_url
from common.framework.admin_actions import Step
from common.framework.forms import DayField
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import Message, RefusedError, message
from common.money import ZERO, round_cents
from contracts.tariffs.naming import in_words
from contracts.users.models import User
from web.office.admin_actions.bill_undoing import ReasonForm
from web.office.admin_actions.preview import PreviewedAtOnce

MAY_BILL = "billing.add_billrun"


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
    intro = _("A dry run starts at once. A real run first shows what it would issue.")
    permission = MAY_BILL
    button = _("Start")
    form_class: ClassVar[type[forms.BaseForm]] = RunForm
    way_back = Undo("undo", model="billing.billrun")

    _foreseen: run_outlook.Foreseen | None = None

    @property
    def has_preview(self) -> bool:  # type: ignore[override]
        """Only once a real run is asked for, so that the first button says what a dry run does."""
        return self.request.method == "POST"

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"day": self.today}}

    def _real_day(self, data: dict[str, Any]) -> date | None:
        return None if data["dry_run"] else data["day"]

    def _foresee(self, day: date) -> run_outlook.Foreseen:
        return run_outlook.foresee(on=day)

    def _outlook(self, day: date) -> run_outlook.Foreseen:
        run_outlook.refuse_ahead_of_time(day, today=self.today)
        self._foreseen = self._foreseen or self._foresee(day)
        return self._foreseen

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if day := self._real_day(data):
            yield from run_outlook.doubts_about_date(day, today=self.today)
            yield from map(in_words, self._outlook(day).doubts)

    def preview(self, data: dict[str, Any]) -> str:
        if not (day := self._real_day(data)):
            return ""
        outlook = self._outlook(day)
        shown = {"outlook": outlook, "day": day, "due_on": day + PAYMENT_TERM}
        return render_to_string("web/office/run_preview.html", shown)

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        day = self._real_day(data)
        run = tasks.start_run(
            on=day or data["day"],
            dry_run=day is None,
            by=cast(User, self.request.user),
            today=self.today,
            confirms=self.target,
        )
        if day:
            self.remember(run)
            self.concerns(run)
        return HttpResponseRedirect(admin_url(run))


class IssueAfterDryRun(PreviewedAtOnce[BillRun | None], StartRun):
    slug = "issue"
    title = _("Issue these invoices")
    intro = _(
        "Issues exactly the invoices that were shown. A contract that would come out differently by now is "
        "left as it is, and you are asked again with the difference."
    )
    button = _("Issue")
    form_class = forms.Form

    @property
    def shown(self) -> BillRun:
        return cast(BillRun, self.target)

    def applies(self) -> bool:
        return self.why_not() is None

    def why_not(self) -> Message | None:
        run = self.shown
        if run.finished_at is None:
            return message("The run is not finished yet.")
        if run.confirmations.filter(taken_back_on=None).exists():
            return message("These invoices have been issued.")
        if not run.dry_run and (run.taken_back_on or not run.results.exists()):
            return message("This run has left nothing to issue.")
        return message("Only a dry run can be dated in the future") if run.day > self.today else None

    def _real_day(self, data: dict[str, Any]) -> date:
        return self.shown.day

    def _foresee(self, day: date) -> run_outlook.Foreseen:
        return run_outlook.shown_by(self.shown)


class Resume(Step[BillRun]):
    slug = "resume"
    title = _("Resume")
    intro = _("Hands the batches that are not done to the workers again. Nothing is billed twice.")
    permission = MAY_BILL
    way_back = Undo("undo")

    def applies(self) -> bool:
        return self.target.finished_at is None

    def why_not(self) -> Message:
        return message("The run is finished.")

    def perform(self, data: dict[str, Any]) -> str:
        tasks.dispatch(self.target)
        return gettext("The run is resumed.")


class TakeBackRun(Step[BillRun]):
    slug = "undo"
    title = _("Take back the run")
    intro = _(
        "For a run that should not have been made. If only a price or a reading was wrong, mend it and "
        "correct the flagged invoices instead."
    )
    permission = MAY_BILL
    button = _("Take back")
    form_class = ReasonForm
    has_preview = True
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.why_not() is None

    def why_not(self) -> Message | None:
        run = self.target
        if run.dry_run:
            return message("A dry run has issued nothing.")
        if run.finished_at is None:
            return message("The run is not finished yet.")
        if timezone.localdate(run.started_at) + PAYMENT_TERM < self.today:
            return message("The run's invoices have fallen due. Correct those that are wrong.")
        if not undoing.invoices_to_take_back(run.pk).exists() and not self._instalments():
            return message("Nothing of this run is left to take back.")
        return None

    def _instalments(self) -> int:
        batches = self.target.batches.all() if self.target.made_on else []
        return sum(undoing.instalments_to_take_back(batch).count() for batch in batches)

    def preview(self, data: dict[str, Any]) -> str:
        invoices = undoing.invoices_to_take_back(self.target.pk)
        shown = {
            "invoices": invoices.count(),
            "gross": round_cents(invoices.aggregate(sum=Sum("gross"))["sum"] or ZERO),
            "instalments": self._instalments(),
        }
        return render_to_string("web/office/run_undo_preview.html", shown)

    def perform(self, data: dict[str, Any]) -> str:
        if refusal := self.why_not():
            raise RefusedError(refusal)
        tasks.start_taking_back(self.target, on=self.today, reason=data["reason"])
        return gettext("The run is being taken back.")
