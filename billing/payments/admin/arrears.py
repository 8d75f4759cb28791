from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.payments import dunning, operations, plans
from billing.payments.access import sees_all
from billing.payments.account_status import status_of
from billing.payments.admin.base import (
    ContractRowsAdmin,
    condition_filter,
    day_column,
    entry_line,
    lines,
    state_column,
)
from billing.payments.models import Dispute, DunningCase, PaymentPlan
from common.framework import formats
from common.framework.admin import badge, column, euro_column, login_column
from common.framework.admin_actions import Step


def _items_column() -> Any:
    return column("items", _("open items"), lambda items: lines(map(entry_line, items.order_by("pk"))))


class DunNow(Step[None]):
    slug = "dun"
    title = _("Send reminders now")
    permission = "payments.add_dunningcase"
    intro = _("Import the latest bank statements first, and assign what waits in the queue.")

    def applies(self) -> bool:
        return sees_all(self.request)

    def perform(self, data: dict[str, Any]) -> str:
        plans.review(on=self.today)
        reached = dunning.run(on=self.today)
        counts = {stage: reached[stage] for stage in DunningCase.Stage.values}
        return gettext("First reminders: %(reminded)s. Last reminders: %(warned)s.") % counts


@admin.register(DunningCase)
class DunningCaseAdmin(ContractRowsAdmin[DunningCase]):
    summary = ["since", "contract_link", "customer", "status", "until"]
    list_display = [*summary]
    list_filter = [
        condition_filter(
            "stage",
            _("stage"),
            **{stage.value: (stage.label, Q(stage=stage, closed_on=None)) for stage in DunningCase.Stage},
        ),
        "outcome",
    ]
    fields = [*summary, "named", "letters", "closed", "posted", "ender"]
    ender = login_column("contract_ended_by", _("contract ended by"))
    list_steps = [DunNow]

    since = day_column("opened_on", _("since"))
    until = day_column("deadline", _("deadline"))
    closed = day_column("closed_on", _("closed on"))
    posted = day_column("posted_on", _("registered letter posted on"))
    named = _items_column()

    @admin.display(description=_("stage"), ordering="stage")
    def status(self, case: DunningCase) -> str:
        if case.closed_on:
            return badge(
                case.get_outcome_display(), "good" if case.outcome == case.Outcome.SETTLED else "neutral"
            )
        return badge(case.get_stage_display(), "bad" if case.stage == case.Stage.EXHAUSTED else "warning")

    @admin.display(description=_("reminders"))
    def letters(self, case: DunningCase) -> str:
        return lines(
            f"{formats.short_date(reminder.day)}, {reminder}: {formats.euro(reminder.overdue + reminder.fee)}"
            for reminder in case.reminders.all()
        )


@admin.register(PaymentPlan)
class PaymentPlanAdmin(ContractRowsAdmin[PaymentPlan]):
    summary = ["granted", "contract_link", "customer", "sum", "by_debit", "status"]
    list_display = [*summary]
    list_filter = ["state"]
    fields = [*summary, "left", "parts", "named", "justification", "granter", "closed"]
    granter = login_column("granted_by", _("decided by"))

    granted = day_column("granted_on", _("granted on"))
    closed = day_column("closed_on", _("closed on"))
    sum = euro_column("total", _("total"))
    status = state_column("state", _("state"), {"paid": "good", "broken": "bad"})
    named = _items_column()

    @admin.display(description=_("still to pay"))
    def left(self, plan: PaymentPlan) -> str:
        progress = status_of(plan.contract, on=timezone.localdate()).progress
        return formats.euro(progress.remaining) if progress and progress.plan == plan else "–"

    @admin.display(description=pgettext_lazy("payment plan", "rates"))
    def parts(self, plan: PaymentPlan) -> str:
        return lines(f"{formats.short_date(r.due_on)}: {formats.euro(r.amount)}" for r in plan.rates.all())


class Lift(Step[Dispute]):
    slug = "lift"
    title = _("Lift the dunning block")
    permission = "payments.change_dispute"
    intro = _("What was blocked is debited and dunned again.")

    def applies(self) -> bool:
        return self.target.ends_on is None or self.target.ends_on > self.today

    def perform(self, data: dict[str, Any]) -> str:
        operations.lift(self.target, on=self.today)
        return gettext("The block is lifted.")


@admin.register(Dispute)
class DisputeAdmin(ContractRowsAdmin[Dispute]):
    summary = ["since", "contract_link", "customer", "reason", "lifted"]
    list_display = [*summary]
    list_filter = [condition_filter("end", _("lifted from"), none=(_("not set"), Q(ends_on=None)))]
    fields = [*summary, "named", "opener"]
    opener = login_column("opened_by", _("decided by"))
    steps = [Lift]

    since = day_column("opened_on", _("since"))
    lifted = day_column("ends_on", _("lifted from"))

    @admin.display(description=_("open items"))
    def named(self, dispute: Dispute) -> str:
        return lines([*map(entry_line, dispute.items.order_by("pk"))] or [gettext("the whole contract")])
