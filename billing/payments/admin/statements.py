from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.html import format_html
from django.utils.text import Truncator
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.payments import assigning, forms, gaps, returns, reversals
from billing.payments.access import staff_member
from billing.payments.admin.base import (
    BankAdmin,
    condition_filter,
    day_column,
    entry_line,
    lines,
    linked,
    list_link,
    state_column,
)
from billing.payments.models import BankTransaction, Statement
from common.framework import formats
from common.framework.admin import badge, column, euro_column, figure, login_column
from common.framework.admin_actions import Step
from common.messages import RefusedError, message

BOOKINGS_SHOWN = 20


class QueueStep(Step[BankTransaction]):
    permission = "payments.change_banktransaction"

    def applies(self) -> bool:
        return self.target.state == BankTransaction.State.OPEN and self.target.in_euros

    def details(self) -> str:
        return render_to_string("billing/payments/admin/transaction.html", {"transaction": self.target})


class Assign(QueueStep):
    slug = "assign"
    title = _("Assign to a contract")
    form_class = forms.AssignForm

    def form_options(self) -> dict[str, Any]:
        return {"suggestions": [(s.contract.pk, _described(s)) for s in assigning.suggestions(self.target)]}

    def perform(self, data: dict[str, Any]) -> str:
        assigning.assign(
            self.target, {data["contract"]: abs(self.target.amount)}, by=staff_member(self.request)
        )
        return gettext("It is booked on contract %s.") % str(data["contract"])


def _described(suggestion: assigning.Suggestion) -> str:
    return gettext("%(contract)s, %(customer)s, balance %(balance)s: %(reasons)s") % {
        "contract": suggestion.contract,
        "customer": suggestion.contract.customer.name,
        "balance": formats.euro(suggestion.balance),
        "reasons": ", ".join(map(formats.translated, suggestion.reasons)),
    }


class Split(QueueStep):
    slug = "split"
    title = _("Split among contracts")
    form_class = forms.SplitForm

    def perform(self, data: dict[str, Any]) -> str:
        assigning.assign(self.target, data["shares"], by=staff_member(self.request))
        return gettext("It is booked.")


class AssignToOrder(QueueStep):
    slug = "order"
    title = _("Assign to an order")
    intro = _("If this is one of our debits or transfers, or its return, and the bank has not said which.")
    form_class = forms.OrderForm

    def perform(self, data: dict[str, Any]) -> str:
        assigning.assign_to_order(self.target, data["order"], by=staff_member(self.request))
        return gettext("It is booked.")


class AssignAsReversal(QueueStep):
    slug = "reversal"
    title = _("Assign as a reversal")
    intro = _(
        "If the bank has taken an earlier transaction back. What was booked from that is undone for good."
    )
    form_class = forms.ReversalForm

    def applies(self) -> bool:
        may_be_one = self.target.is_return or self.target.amount < 0
        return super().applies() and may_be_one and reversals.candidates(self.target).exists()

    def form_options(self) -> dict[str, Any]:
        return {"offered": reversals.likely(self.target)}

    def perform(self, data: dict[str, Any]) -> str:
        assigning.assign_as_reversal(self.target, data["original"], by=staff_member(self.request))
        return gettext("It is booked.")


class MatchAgain(QueueStep):
    slug = "match"
    title = _("Match again")
    intro = _("After the contract was entered, or a rejected order was taken out of its file.")

    def perform(self, data: dict[str, Any]) -> str:
        if not assigning.match_again(self.target):
            raise RefusedError(message("It still matches nothing."))
        return gettext("It is booked.")


class SetAside(QueueStep):
    slug = "set-aside"
    title = _("Set aside")
    intro = _("For what concerns no contract. Nothing is booked.")
    form_class = forms.NoteForm

    def applies(self) -> bool:
        return self.target.state == BankTransaction.State.OPEN

    def perform(self, data: dict[str, Any]) -> str:
        assigning.set_aside(self.target, note=data["note"], by=staff_member(self.request))
        return gettext("It is set aside.")


class Reopen(QueueStep):
    slug = "reopen"
    title = _("Put back into the queue")
    intro = _("What was booked is reversed, and the items that it paid are open again.")

    def applies(self) -> bool:
        return assigning.can_reopen(self.target)

    def perform(self, data: dict[str, Any]) -> str:
        assigning.reopen(self.target, on=self.today, by=staff_member(self.request))
        return gettext("It waits to be assigned again.")


@admin.register(BankTransaction)
class BankTransactionAdmin(BankAdmin[BankTransaction]):
    list_display = ["day", "sum", "name", "short_text", "status"]
    list_filter = ["state"]
    search_fields = ["name", "text", "=iban", "=end_to_end_id"]
    ordering = ["-booked_on", "-pk"]
    fields = [
        *("day", "sum", "name", "account", "text", "status", "booked_as", "note", "decider"),
        *(
            "documents",
            "end_to_end_id",
            "mandate_reference",
            "reason",
            "counterpart",
            "reference",
            "statement_link",
        ),
    ]
    decider = login_column("decided_by", _("decided by"))
    steps = [Assign, Split, AssignToOrder, AssignAsReversal, MatchAgain, SetAside, Reopen]

    day = day_column("booked_on", _("booking day"))
    short_text = column("text", _("payment reference"), lambda text: Truncator(text).chars(80))
    status = state_column("state", _("state"), {"open": "warning", "matched": "good"})
    account = column("iban", _("IBAN"), lambda iban: formats.iban(iban) or "–")
    reason = column(
        "return_reason", _("reason for the return"), lambda code: returns.described(code) if code else "–"
    )
    statement_link = column("statement", _("bank statement"), linked)

    @admin.display(description=_("amount"), ordering="amount")
    def sum(self, transaction: BankTransaction) -> str:
        return figure(transaction.shown_amount)

    @admin.display(description=_("reverses, or is reversed by"))
    def counterpart(self, transaction: BankTransaction) -> str:
        other = transaction.reverses or BankTransaction.objects.filter(reverses=transaction).first()
        return linked(other) if other else "–"

    @admin.display(description=_("booked as"))
    def booked_as(self, transaction: BankTransaction) -> str:
        bookings = list(
            transaction.bookings.select_related("entry__contract").order_by("pk")[: BOOKINGS_SHOWN + 1]
        )
        shown = [format_html("{}: {}", linked(b.entry.contract), entry_line(b.entry)) for b in bookings]
        return lines([*shown[:BOOKINGS_SHOWN], *(["…"] if len(shown) > BOOKINGS_SHOWN else [])])


class ExplainGap(Step[Statement]):
    slug = "explain-gap"
    title = _("Explain the gap")
    permission = "payments.change_banktransaction"
    intro = _(
        "Better import the missing statement, which closes the gap. Reminders go out again after this step."
    )
    form_class = forms.GapForm

    def applies(self) -> bool:
        return bool(self.target.gap_since_id and not self.target.gap_note)

    def details(self) -> str:
        both = [self.target.gap_since, self.target]
        return render_to_string("billing/payments/admin/gap.html", {"statements": both})

    def perform(self, data: dict[str, Any]) -> str:
        gaps.explain(self.target, note=data["note"], by=staff_member(self.request))
        return gettext("The gap is explained.")


@admin.register(Statement)
class StatementAdmin(BankAdmin[Statement]):
    summary = ["identifier", "account_number", "kind", "first", "last", "transactions", "gap"]
    list_display = [*summary]
    list_filter = [
        condition_filter(
            "gap",
            _("gap before it"),
            open=(_("statement missing"), Q(gap_since__isnull=False, gap_note="")),
            explained=(_("explained"), Q(gap_since__isnull=False) & ~Q(gap_note="")),
        )
    ]
    list_select_related = ["account"]
    search_fields = ["identifier", "=account__number"]
    ordering = ["-last_day", "-pk"]
    fields = [
        *summary,
        "gap_note",
        "explainer",
        "sequence",
        "opening_balance",
        "closing_balance",
        "imported_at",
    ]
    steps = [ExplainGap]

    account_number = column("account.number", _("bank account"), formats.iban)
    explainer = login_column("gap_explained_by", _("decided by"))
    first = day_column("first_day", _("first day"))
    last = day_column("last_day", _("last day"))
    opening_balance = euro_column("opening", _("opening balance"))
    closing_balance = euro_column("closing", _("closing balance"))

    def step_links(self, request: HttpRequest, target: Statement | None) -> list[dict[str, Any]]:
        if target or not request.user.has_perm("imports.add_fileimport"):
            return super().step_links(request, target)
        return [{"title": _("Import a statement"), "url": reverse("admin:imports_fileimport_upload")}]

    @admin.display(description=_("gap before it"))
    def gap(self, statement: Statement) -> str:
        if not statement.gap_since_id:
            return "–"
        return badge(_("explained")) if statement.gap_note else badge(_("statement missing"), "bad")

    @admin.display(description=_("new transactions"), ordering="added")
    def transactions(self, statement: Statement) -> str:
        return list_link(
            "banktransaction", f"statement__id__exact={statement.pk}", formats.number(statement.added)
        )
