"""Shows what a step does to a contract's bills, by doing it and taking it back."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from django.db import transaction
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from billing.invoicing import corrections, instalments, ledger
from billing.invoicing.models import Invoice
from billing.invoicing.outlook import ContractOutlook
from common.framework import formats
from common.framework.admin_actions import Step
from common.periods import Period
from contracts.agreements.models import Contract
from contracts.tariffs.models import Direction
from engine.holds import CannotBillError


@contextmanager
def taken_back() -> Iterator[None]:
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


class ContractStep(Step[Contract]):
    """A step on a contract's page that shows its effect on the bills before it is confirmed."""

    permission = "contracts.change_contract"
    has_preview = True

    def preview(self, data: dict[str, Any]) -> str:
        before = key_figures(self.target, on=self.today)
        issued = list(self.target.invoices.values_list("pk", flat=True))
        with taken_back():
            self.perform(data)
            html = effect(self.target, before, on=self.today, issued=issued)
        self.target.refresh_from_db()
        return html


def effect(contract: Contract, before: dict[str, str], *, on: date, issued: list[int]) -> str:
    """Renders what has changed since `before`, the earlier `key_figures`, and the invoices `issued` then."""
    after = key_figures(contract, on=on)
    context = {
        "rows": side_by_side(before, after),
        "invoices": Invoice.objects.filter(contract=contract).exclude(pk__in=issued),
        "correction": corrections.propose(contract, on=on),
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
        figures[_("No estimate")] = formats.translated(hold.detail)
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
