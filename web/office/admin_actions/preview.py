"""Shows what a step does to a contract's bills, by doing it and taking it back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from django import forms
from django.db import transaction
from django.db.models import Max
from django.http.response import HttpResponseBase
from django.template.loader import render_to_string
from django.template.response import TemplateResponse
from django.utils.translation import gettext as _

from billing.invoicing import corrections, instalments, ledger, operations
from billing.invoicing.models import Invoice, InvoiceFlag
from billing.invoicing.outlook import ContractOutlook
from common.framework import formats
from common.framework.admin_actions import Step, T
from common.framework.confirming import submit
from common.periods import Period
from contracts.agreements.models import Contract
from contracts.document_store.models import Document
from contracts.tariffs.models import Direction
from contracts.tariffs.naming import spelled_out
from engine.holds import CannotBillError


@contextmanager
def taken_back() -> Iterator[None]:
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


@contextmanager
def counting_flagged() -> Iterator[set[int]]:
    """Takes the block back too. Afterwards it has the ids of the invoices that the block has flagged."""
    last_flag, flagged = InvoiceFlag.objects.aggregate(last=Max("pk", default=0))["last"], set[int]()
    with taken_back():
        yield flagged
        flagged.update(InvoiceFlag.objects.filter(pk__gt=last_flag).values_list("invoice", flat=True))


class PreviewedAtOnce(Step[T]):
    """For a step that asks for nothing: its page opens with the preview, ready to be confirmed."""

    has_preview = True

    def respond(self, *, back: str, context: dict[str, Any]) -> HttpResponseBase:
        response = super().respond(back=back, context=context)
        if self.request.method == "GET" and isinstance(response, TemplateResponse):
            form = forms.Form({})
            shown = submit(
                self.request, form, preview=self.preview, doubts=self.doubts, perform=lambda data: response
            )
            response.context_data = {**(response.context_data or {}), "form": form, **shown.context()}
        return response


class ContractStep(Step[Contract]):
    """A step on a contract's page that shows its effect on the bills before it is confirmed."""

    permission = "contracts.change_contract"
    has_preview = True

    def preview(self, data: dict[str, Any]) -> str:
        return shown_effect(self.target, lambda: self.perform(data), on=self.today)


def shown_effect(contract: Contract, act: Callable[[], object], *, on: date) -> str:
    """Does it, renders what has become of the contract, and takes it back."""
    before = key_figures(contract, on=on)
    issued = list(contract.invoices.values_list("pk", flat=True))
    written = list(Document.objects.filter(contract=contract).values_list("pk", flat=True))
    with taken_back():
        act()
        html = effect(contract, before, on=on, issued=issued, written=written)
    contract.refresh_from_db()
    return html


def effect(
    contract: Contract,
    before: dict[str, str],
    *,
    on: date,
    issued: list[int],
    written: list[int] | None = None,
) -> str:
    """Renders what has changed since `before`, the earlier `key_figures`, and what the next run would do.

    `issued` and `written` are the ids of the invoices and documents that were there then.
    """
    after, next_run = key_figures(contract, on=on), operations.preview([contract.pk], on=on)
    correction = corrections.propose(contract, on=on)
    holds = [outcome.hold for outcome in next_run.outcomes if outcome.hold]
    letters = Document.objects.filter(contract=contract).exclude(pk__in=written or ()).order_by("pk")
    context = {
        "rows": side_by_side(before, after),
        "invoices": Invoice.objects.filter(contract=contract).exclude(pk__in=issued).order_by("pk"),
        "letters": [] if written is None else letters,
        "correction": correction,
        "due": [draft.invoice for draft in next_run.drafts],
        "holds": [spelled_out(hold.detail) for hold in holds],
        "instalment_holds": [spelled_out(hold.detail) for hold in next_run.requests.holds.values()],
    }
    return render_to_string("web/office/effect.html", context)


def side_by_side(before: dict[str, str], after: dict[str, str]) -> list[tuple[str, str, str]]:
    """A figure that only one side has keeps its place among the others."""
    names, place = list(after), 0
    for name in before:
        if name not in after:
            names.insert(place, name)
        place = names.index(name) + 1
    return [(name, before.get(name, "–"), after.get(name, "–")) for name in names]


def key_figures(contract: Contract, *, on: date) -> dict[str, str]:
    """The figures that a step may move, by their names."""
    if Contract.including_void.filter(pk=contract.pk, void=True).exists():
        return {
            _("Last day of supply"): _("Never supplied"),
            _("Balance"): formats.euro(ledger.balance(contract)),
        }
    figures = {_("Last day of supply"): formats.short_date(contract.end)} if contract.end else {}
    try:
        figures |= _estimates(contract, on=on)
    except CannotBillError as hold:
        figures[_("No estimate")] = spelled_out(hold.detail)
    if plan := instalments.current_plan(contract):
        figures[_("Monthly instalment")] = formats.euro(plan.amount)
    return figures | {_("Balance"): formats.euro(ledger.balance(contract))}


def days(period: Period) -> str:
    return f"{formats.short_date(period.start)} – {formats.short_date(period.last)}"


def _estimates(contract: Contract, *, on: date) -> dict[str, str]:
    outlook = ContractOutlook(contract, on=on)
    forecast = outlook.next_invoice()
    if forecast is None:
        return {}
    figures = {
        _("Next invoice: period"): days(forecast.bill.period),
        _("Next invoice: expected kWh"): formats.number(forecast.bill.kwh, 0),
        _("Next invoice: expected gross"): formats.euro(forecast.bill.gross),
    }
    if contract.end is None and (year := outlook.year_from(outlook.day)):
        figures[_("The next twelve months at today's prices")] = formats.euro(year.gross)
    return figures


class SupplyStep(ContractStep):
    def applies(self) -> bool:
        return self.target.metering_point.direction == Direction.SUPPLY


# Released names
picture = key_figures
