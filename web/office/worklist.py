"""What needs doing, for the start page. Each entry leads to the list on which it is mended."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from django.db.models import Count, Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from billing.accounting.models import Closing
from billing.invoicing.corrections import open_flags
from billing.invoicing.models import BillRun, Hold, InvoiceFlag, LedgerEntry
from billing.invoicing.models.runs import HoldReason
from billing.payments import queries as payments
from billing.payments import returning
from billing.payments.models import Statement
from bonuses.queries import wash_cards_due
from common.framework import formats
from contracts.tariffs.new_year import missing_by_year
from contracts.users.models import User
from exchange.correspondence.models import Letter, Mail, PrintBatch
from exchange.imports.models import FileImport, SeriesConflict
from exchange.price_notices.queries import failed_texts, prices_awaited
from web.office import gaps, notes
from web.portal.models import ReportedReading
from web.storefront.queries import applications_due, applications_waiting, withdrawals_waiting


@dataclass(frozen=True)
class Task:
    """`count` is None for a matter that is not counted. `tone` is that of its badge."""

    text: str
    url: str
    count: int | None
    tone: str


class _Tasks:
    """Asks the database only about what the user may see."""

    def __init__(self, user: User) -> None:
        self.user = user
        self.found: list[Task] = []
        self.is_relevant = False

    def sees(self, model: str) -> bool:
        allowed = self.user.has_perm(model.replace(".", ".view_"))
        self.is_relevant |= allowed
        return allowed

    def add(self, text: str, model: str, count: int | None, tone: str = "warning", **filters: Any) -> None:
        if count != 0:
            url = reverse(f"admin:{model.replace('.', '_')}_changelist", query=filters)
            self.found.append(Task(text, url, count, tone))

    def count(
        self, text: str, model: str, rows: QuerySet[Any], tone: str = "warning", **filters: Any
    ) -> None:
        if self.sees(model):
            self.add(text, model, rows.count(), tone, **filters)


def worklist(user: User, *, on: date) -> list[dict[str, Any]]:
    """The user's own work comes first: the groups whose central right they have."""
    groups: list[tuple[str, Callable[[_Tasks, date], None], str]] = [
        (_("Billing"), _billing, "billing.add_billrun"),
        (_("Money"), _money, "payments.add_paymentfile"),
        (_("Customers, mail and imports"), _customers, "contracts.change_customer"),
        (_("Prices and rates"), _prices, "tariffs.change_rate"),
    ]
    shown = []
    for name, fill, _right in sorted(groups, key=lambda group: not user.has_perm(group[2])):
        fill(tasks := _Tasks(user), on)
        if tasks.is_relevant:
            shown.append({"name": name, "tasks": tasks.found})
    return shown


def _billing(tasks: _Tasks, on: date) -> None:
    if tasks.sees("billing.hold"):
        for reason, count in Hold.objects.values_list("reason").annotate(Count("pk")).order_by("reason"):
            text = _("Held: %s") % HoldReason(reason).label
            tasks.add(text, "billing.hold", count, "bad", reason__exact=reason)
    flagged = open_flags().values("invoice__contract").distinct()
    tasks.count(_("Contracts with invoices to correct"), "office.contracttocorrect", flagged)
    deviating = InvoiceFlag.objects.filter(kind=InvoiceFlag.Kind.GRID, cleared_at=None)
    text = _("Grid operators' charges that differ from the calculation")
    tasks.count(text, "billing.invoiceflag", deviating, kind__exact="grid", cleared_at__isempty=1)
    tasks.count(_("Runs that are not finished"), "billing.billrun", BillRun.objects.filter(finished_at=None))


def _money(tasks: _Tasks, on: date) -> None:
    if tasks.user.has_perm("billing.add_ledgerentry"):
        text = _("Goodwill credits that wait for approval")
        tasks.count(text, "payments.creditrequest", payments.credits_to_approve(), state__exact="waiting")
    unmatched = payments.unmatched_transactions()
    tasks.count(
        _("Payments that are not matched"), "payments.banktransaction", unmatched, "bad", state__exact="open"
    )
    tasks.count(
        _("SEPA files to hand to the bank"), "payments.paymentfile", payments.waiting_files(), state="waiting"
    )
    gaps = Statement.objects.after_a_gap()
    tasks.count(
        _("Gaps between bank statements, which pause dunning"), "payments.statement", gaps, "bad", gap="open"
    )
    tasks.count(
        _("Account holders who have died"),
        "payments.order",
        returning.deaths_to_settle(on=on),
        "bad",
        attention="died",
    )
    unconfirmed = payments.unconfirmed_orders(on=on)
    tasks.count(
        _("Debits and transfers that no statement has confirmed"),
        "payments.order",
        unconfirmed,
        state__exact="submitted",
    )
    undecided = payments.cases_to_decide()
    tasks.count(
        _("Dunning cases that need a decision"),
        "payments.dunningcase",
        undecided,
        "bad",
        stage="exhausted",
    )
    tasks.count(
        _("Overdue items"), "billing.openitem", payments.overdue_items(on=on), "neutral", status="overdue"
    )
    if tasks.user.has_perm("accounting.add_closing") and (months := _months_to_close(on)):
        url = reverse("admin:accounting_closing_close")
        tasks.found.append(Task(_("Past months that are not closed"), url, months, "neutral"))


def _months_to_close(on: date) -> int:
    if closing := Closing.objects.first():
        since = closing.until + timedelta(days=1)
    else:
        since = LedgerEntry.objects.order_by("pk").values_list("day", flat=True).first() or on
    return max((on.year - since.year) * 12 + on.month - since.month, 0)


def _customers(tasks: _Tasks, on: date) -> None:
    due_notes = notes.follow_ups(due_on=on).filter(Q(assignee=tasks.user) | Q(assignee=None))
    tasks.count(_("Follow-ups that are due"), "contracts.note", due_notes, state="mine")
    withdrawals = withdrawals_waiting(user=tasks.user)
    tasks.count(
        _("Withdrawals to check"), "storefront.withdrawal", withdrawals, "bad", state__exact="waiting"
    )
    due, text = applications_due(user=tasks.user, on=on), _("Applications whose time to answer is up")
    tasks.count(text, "storefront.application", due, "bad", state__exact="waiting")
    waiting = applications_waiting(user=tasks.user)
    tasks.count(_("Applications to decide"), "storefront.application", waiting, state__exact="waiting")
    tasks.count(
        _("Readings that customers reported"), "portal.reportedreading", ReportedReading.objects.all()
    )
    tasks.count(
        _("Wash cards to send"), "bonuses.washcard", wash_cards_due(user=tasks.user), status="to_send"
    )
    failed = Mail.objects.filter(state=Mail.State.FAILED)
    tasks.count(_("E-mails that failed"), "correspondence.mail", failed, "bad", state__exact="failed")
    tasks.count(
        _("Text messages that failed"), "notices.textmessage", failed_texts(), "bad", state__exact="failed"
    )
    unprinted = Letter.objects.filter(batch=None)
    tasks.count(_("Letters to print"), "correspondence.printbatch", unprinted, "neutral")
    tasks.count(
        _("Print batches to post"), "correspondence.printbatch", PrintBatch.objects.filter(posted_on=None)
    )
    recent = FileImport.objects.filter(created_at__date__gte=on - timedelta(weeks=2))
    for status, text in [
        (FileImport.Status.REFUSED, _("Imports refused in the last two weeks")),
        (FileImport.Status.FAILED, _("Imports broken off in the last two weeks")),
    ]:
        tasks.count(text, "imports.fileimport", recent.filter(status=status), "bad", status__exact=status)


def _prices(tasks: _Tasks, on: date) -> None:
    if tasks.sees("tariffs.seriesvalue"):
        for series, month in gaps.missing_prices(on=on):
            text = _("%(series)s: values are missing for the price of %(month)s") % {
                "series": series.name or series.code,
                "month": formats.month(month),
            }
            tasks.add(text, "tariffs.seriesvalue", None, "bad", series__id__exact=series.pk)
        for tariff in prices_awaited(on=on):
            tasks.add(
                _("%s: next month's price is due, and values are missing") % tariff.name,
                "tariffs.seriesvalue",
                None,
            )
    conflicts = SeriesConflict.objects.filter(decision=SeriesConflict.Decision.OPEN)
    tasks.count(
        _("Market prices on which sources disagree"),
        "imports.seriesconflict",
        conflicts,
        decision__exact="open",
    )
    if tasks.sees("tariffs.rate"):
        for year, figures in missing_by_year(on=on).items():
            is_late = any(figure.row.period.start <= on for figure in figures)
            url = reverse("admin:tariffs_rate_new-year", query={"year": year})
            text = _("Rates and profile shares missing for %s") % year
            tasks.found.append(Task(text, url, len(figures), "bad" if is_late else "warning"))
        in_force = {"in_force": "today", "confidence__in": "single,assumed"}
        tasks.add(
            _("Rates in force that are not confirmed"),
            "tariffs.rate",
            gaps.unconfirmed_rates(on=on),
            "neutral",
            **in_force,
        )
    if tasks.sees("tariffs.priceversion"):
        untold = [str(version.pk) for version in gaps.untold_versions(on=on)]
        text = _("New prices that customers have not been told")
        tasks.add(text, "tariffs.priceversion", len(untold), id__in=",".join(untold))
