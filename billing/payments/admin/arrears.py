from collections.abc import Sequence
from typing import Any

from django.contrib import admin
from django.db.models import Case, OuterRef, Q, QuerySet, Subquery, Sum, When
from django.db.models.functions import Coalesce
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext, pgettext_lazy
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import OpenItem
from billing.payments import dunning, dunning_errors, forms, operations, plans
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
from billing.payments.admin_actions.base import AccountStep
from billing.payments.admin_actions.runs import dunning_preview
from billing.payments.models import Dispute, DunningCase, PaymentPlan
from billing.payments.open_items import open_amounts
from common.framework import formats
from common.framework.admin import badge, column, euro_column, login_column
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Final
from common.money import ZERO, total

_DECISIONS = (
    *("payment-plan", "dunning-block", "cash-payment", "end-for-arrears", "undo-end-for-arrears"),
    *("write-off", "hand-over"),
)


def _items_column(title: Any) -> Any:
    return column("items", title, lambda items: lines(map(entry_line, items.order_by("pk"))))


class DunNow(Step[None]):
    slug = "dun"
    title = _("Send reminders now")
    permission = "payments.add_dunningcase"
    intro = _("Import the latest bank statements first, and assign what waits in the queue.")
    has_preview = True
    way_back = Final(_("Letters go out. A reminder that was wrong is withdrawn on its dunning case."))

    def preview(self, data: dict[str, Any]) -> str:
        return dunning_preview(on=self.today)

    def applies(self) -> bool:
        return sees_all(self.request)

    def perform(self, data: dict[str, Any]) -> str:
        plans.review(on=self.today)
        reached = dunning.run(on=self.today)
        counts = {stage: reached[stage] for stage in DunningCase.Stage.values}
        return gettext("First reminders: %(reminded)s. Last reminders: %(warned)s.") % counts


class WithdrawReminder(AccountStep[DunningCase]):
    slug = "withdraw-reminder"
    title = _("Withdraw the reminder")
    permission = "payments.change_dunningcase"
    intro = _(
        "If it should not have been sent. Its fee is cancelled and the case is closed. What stays unpaid "
        "gets a new day, and then a first reminder again."
    )
    form_class = forms.WithdrawReminderForm
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.target.outcome != DunningCase.Outcome.ERROR

    def form_options(self) -> dict[str, Any]:
        return {"has_two": self.target.reminders.count() > 1}

    def perform(self, data: dict[str, Any]) -> str:
        dunning_errors.withdraw_reminders(self.target, on=self.today, **data)
        return gettext("The reminder is withdrawn, and the customer gets a letter.")


@admin.register(DunningCase)
class DunningCaseAdmin(ContractRowsAdmin[DunningCase]):
    summary = ["since", "contract_link", "customer", "status", "until", "owed"]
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
    steps = [WithdrawReminder]
    list_steps = [DunNow]

    since = day_column("opened_on", _("since"))
    until = day_column("deadline", _("deadline"))
    closed = day_column("closed_on", _("closed on"))
    posted = day_column("posted_on", _("registered letter posted on"))
    named = _items_column(_("named in the first reminder"))
    owed = euro_column("owed", _("owed today"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[DunningCase]:
        debts = OpenItem.objects.filter(contract=OuterRef("contract"), amount__gt=0).values("contract")
        owed = Coalesce(Subquery(debts.annotate(sum=Sum("amount")).values("sum")), ZERO)
        return super().get_queryset(request).annotate(owed=Case(When(closed_on=None, then=owed)))

    def contract_steps(self, row: DunningCase) -> Sequence[str]:
        return () if row.closed_on else _DECISIONS

    def page_context(self, request: HttpRequest, target: DunningCase) -> dict[str, Any]:
        if target.closed_on:
            return {}
        owed = [one for one in open_amounts([target.contract_id], on=timezone.localdate()) if one.amount > 0]
        sum_ = total(one.amount for one in owed)
        return {"overview": "billing/payments/admin/case.html", "owed": owed, "total": sum_}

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
    named = _items_column(_("open items"))

    def contract_steps(self, row: PaymentPlan) -> Sequence[str]:
        return ("change-payment-plan", "end-payment-plan") if row.state == row.State.RUNNING else ()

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
    way_back = TAKES_BACK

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
