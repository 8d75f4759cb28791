from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.contrib import admin
from django.db.models import Case, Count, F, Q, Sum, When
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.html import format_html
from django.utils.text import Truncator
from django.utils.translation import gettext, pgettext
from django.utils.translation import gettext_lazy as _

from billing.payments import forms, gaps, keys, returns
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
from billing.payments.admin_actions import queue
from billing.payments.admin_actions.queue import (
    Assign,
    AssignAsReversal,
    AssignToBatch,
    AssignToOrder,
    MatchAgain,
    Reopen,
    SetAside,
    Split,
)
from billing.payments.models import BankTransaction, Booking, Statement
from common.framework import formats
from common.framework.admin import badge, column, euro_column, figure, login_column
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Undo
from common.money import round_cents
from contracts.agreements.models import Contract

BOOKINGS_SHOWN = 20
_OF_AN_ORDER = Q(entry__key__startswith=keys.ORDER, entry__reversal=None) | Q(
    entry__key__startswith=keys.ORDER, transaction__state="matched", transaction__decided_by=None
)
_COUNTED = Case(When(~Q(state="itemised") & Q(currency="EUR"), then=F("amount")))  # no sum beside its parts


def _amount_column() -> Any:
    """Shows each amount in its own currency, and adds up the euros."""

    @admin.display(description=_("amount"), ordering="amount")
    def cell(self: object, transaction: BankTransaction) -> str:
        return figure(transaction.shown_amount)

    vars(cell).update(source=euro_column("amount", _("amount"), summed=_COUNTED).source)
    return cell


@admin.register(BankTransaction)
class BankTransactionAdmin(BankAdmin[BankTransaction]):
    list_display = ["day", "sum", "kind", "contract", "name", "short_text", "status"]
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
    steps = [Assign, Split, AssignToOrder, AssignAsReversal, AssignToBatch, MatchAgain, SetAside, Reopen]

    day = day_column("booked_on", _("booking day"))
    short_text = column("text", _("payment reference"), lambda text: Truncator(text).chars(80))
    status = state_column("state", _("state"), {"open": "warning", "matched": "good"})
    account = column("iban", _("IBAN"), lambda iban: formats.iban(iban) or "–")
    reason = column(
        "return_reason", _("reason for the return"), lambda code: returns.described(code) if code else "–"
    )
    statement_link = column("statement", _("bank statement"), linked)

    sum = _amount_column()

    def prepare_rows(self, rows: Sequence[BankTransaction]) -> None:
        bookings = Booking.objects.filter(transaction__in=[row.pk for row in rows if row.state == "matched"])
        # Bookings that were undone add up to nothing on their contract.
        shares = bookings.values_list("transaction", "entry__contract", "entry__contract__number").annotate(
            sum=Sum("entry__amount"), of_order=Count("pk", filter=_OF_AN_ORDER)
        )
        found = defaultdict(list)
        for pk, contract_id, number, amount, of_order in shares.order_by("entry__contract"):
            if round_cents(amount):
                found[pk].append((Contract(pk=contract_id, number=number), of_order))
        for row in rows:
            vars(row)["shares"] = found[row.pk]

    @admin.display(description=_("contract"))
    def contract(self, transaction: BankTransaction) -> str:
        contracts = [contract for contract, _of_order in vars(transaction)["shares"]]
        if len(contracts) > forms.MOST_SHARES:
            return gettext("%s contracts") % formats.number(len(contracts))
        return lines(map(linked, contracts))

    @admin.display(description=_("kind"))
    def kind(self, transaction: BankTransaction) -> str:
        is_ours, is_in = any(ours for _contract, ours in vars(transaction)["shares"]), transaction.amount > 0
        if transaction.reverses_id:
            return pgettext("transaction", "Reversal")
        if transaction.is_return:
            return (
                pgettext("transaction", "Returned payout")
                if is_in
                else pgettext("transaction", "Returned debit")
            )
        if is_ours:
            return pgettext("transaction", "Direct debit") if is_in else pgettext("transaction", "Payout")
        return pgettext("transaction", "Money in") if is_in else pgettext("transaction", "Money out")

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
    way_back = Undo("undo-explain-gap")

    def applies(self) -> bool:
        return bool(self.target.gap_since_id and not self.target.gap_note)

    def details(self) -> str:
        both = [self.target.gap_since, self.target]
        return render_to_string("billing/payments/admin/gap.html", {"statements": both})

    def perform(self, data: dict[str, Any]) -> str:
        gaps.explain(self.target, note=data["note"], by=staff_member(self.request))
        return gettext("The gap is explained: %s") % str(data["note"])


class _ReopenGap(Step[Statement]):
    slug = "undo-explain-gap"
    title = _("Take back the explanation")
    permission = "payments.change_banktransaction"
    intro = _("The statement counts as missing again, and reminders wait for it.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return bool(self.target.gap_since_id and self.target.gap_note)

    def perform(self, data: dict[str, Any]) -> str:
        gaps.take_back_explanation(self.target)
        return gettext("The gap is open again.")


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
    steps = [ExplainGap, _ReopenGap]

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


# Released names
QueueStep = queue.QueueStep
