"""Steps that block dunning, or end a contract for arrears."""

from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import LedgerEntry
from billing.payments import (
    dunning,
    dunning_errors,
    forms,
    letters,
    operations,
)
from billing.payments.access import staff_member
from billing.payments.account_status import disputes_in_force, status_of
from billing.payments.admin_actions.base import AccountStep, fact, item_table
from billing.payments.models import Dispute
from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Undo
from contracts.agreements.models import Contract


class Block(Step[Contract]):
    slug = "dunning-block"
    title = _("Block dunning")
    permission = "payments.add_dispute"
    intro = _("What is disputed is neither debited nor dunned. Afterwards dunning begins anew.")
    form_class = forms.BlockForm
    way_back = Undo("lift-dunning-block")

    def form_options(self) -> dict[str, Any]:
        owed: QuerySet[LedgerEntry] = self.target.entries.named().filter(open_item__amount__gt=0)
        return {"entries": owed.select_related("open_item").order_by("due_on", "pk")}

    def perform(self, data: dict[str, Any]) -> str:
        dispute = operations.block(self.target, on=self.today, by=staff_member(self.request), **data)
        self.remember(dispute=dispute.pk)
        self.concerns(dispute)
        return gettext("The block is in force.")


class LiftBlocks(Step[Contract]):
    slug = "lift-dunning-block"
    title = _("Lift the dunning block")
    permission = "payments.change_dispute"
    intro = _("What was blocked is debited and dunned again.")
    way_back = TAKES_BACK

    def _blocks(self) -> QuerySet[Dispute]:
        blocks = disputes_in_force(self.today).filter(contract=self.target)
        return blocks.filter(pk=fact(self, "dispute")) if self.taking_back else blocks

    def applies(self) -> bool:
        return self._blocks().exists()

    def perform(self, data: dict[str, Any]) -> str:
        for dispute in self._blocks():
            (operations.take_back_block if self.taking_back else operations.lift)(dispute, on=self.today)
            self.concerns(dispute)
        return gettext("The block is lifted.")


class EndForArrears(Step[Contract]):
    slug = "end-for-arrears"
    title = _("End for arrears")
    permission = "payments.change_dunningcase"
    intro = _(
        "Both reminders have run out. Check first that no payment waits to be assigned. The customer is told "
        "by registered letter, and loses deferred free days."
    )
    button = _("End the contract")
    form_class = forms.ArrearsForm
    way_back = Undo("undo-end-for-arrears")

    def applies(self) -> bool:
        return dunning.exhausted_case(self.target, on=self.today) is not None

    def details(self) -> str:
        items = dunning.overdue(status_of(self.target, on=self.today), on=self.today)
        return item_table(items)

    def form_options(self) -> dict[str, Any]:
        left = letters.reminders_left(dunning.open_cases().filter(contract=self.target), on=self.today)
        posted_on = next(iter(left.values()), None)
        return {"initial": {"posted_on": posted_on, "last_day": dunning.earliest_last_day(self.today)}}

    def perform(self, data: dict[str, Any]) -> str:
        self.remember(
            former_end=self.target.end, former_reason=self.target.end_reason, last_day=data["last_day"]
        )
        dunning.end_for_arrears(self.target, on=self.today, by=staff_member(self.request), **data)
        return gettext("The contract ends on %s.") % formats.short_date(data["last_day"])


class TakeBackEndForArrears(AccountStep[Contract]):
    slug = "undo-end-for-arrears"
    title = _("Withdraw the termination for arrears")
    permission = "payments.change_dunningcase"
    intro = _("If the grid operator has been told of the end, tell them of this too.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        is_that_end = fact(self, "last_day") in (None, str(self.target.end))
        return self.target.end_reason == Contract.EndReason.ARREARS and is_that_end

    def perform(self, data: dict[str, Any]) -> str:
        former = fact(self, "former_end")
        dunning_errors.take_back_end(
            self.target,
            on=self.today,
            former_end=date.fromisoformat(former) if former else None,
            former_reason=fact(self, "former_reason") or "",
        )
        return gettext("The termination is withdrawn, and the customer gets a letter.")
