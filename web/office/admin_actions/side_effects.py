"""The preview of a step that reaches several contracts: for each its figures, invoices and letters."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date

from django.db.models import Max
from django.template.loader import render_to_string
from django.utils.html import format_html_join
from django.utils.translation import gettext as _

from billing.invoicing import corrections
from billing.invoicing.models import Invoice
from common.framework import formats
from contracts.agreements.models import Contract
from contracts.agreements.moving_out import doubts_about_address
from contracts.document_store.models import Document
from contracts.metering.doubts import register_unit
from contracts.metering.models import Reading
from web.office.admin_actions.preview import key_figures, side_by_side, taken_back


def latest_letter() -> int:
    return int(Document.objects.aggregate(latest=Max("pk", default=0))["latest"])


def notes_about(contract: Contract, *, after_letter: int) -> str:
    """The letters that were written since, and a warning if they would not reach the customer."""
    letters = contract.documents.filter(pk__gt=after_letter).order_by("pk")
    context = {"letters": letters, "warnings": list(doubts_about_address(contract))}
    return render_to_string("web/office/letters_preview.html", context)


def preview_for_all(contracts: Sequence[Contract], act: Callable[[], Contract], *, on: date) -> str:
    """Does `act` and takes it back. The contract that it returns comes first, and may be a new one."""
    before = {contract.pk: _figures(contract, on=on) for contract in contracts}
    with taken_back():
        letter, invoice = latest_letter(), Invoice.objects.aggregate(latest=Max("pk", default=0))["latest"]
        first, parts = act(), []
        for pk in dict.fromkeys([first.pk, *before]):
            contract = Contract.including_void.get(pk=pk)
            figures = _figures(contract, on=on)
            context = {
                "contract": contract,
                "is_new": pk not in before,
                "rows": list(_rows(before.get(pk, {}), figures, is_void=contract.void)),
                "invoices": contract.invoices.filter(pk__gt=invoice).select_related("cancels").order_by("pk"),
                "correction": corrections.propose(contract, on=on),
                "holds": contract.holds.all(),
                "notes": notes_about(contract, after_letter=letter),
            }
            if pk == first.pk or figures != before[pk] or context["invoices"]:
                parts.append((render_to_string("web/office/contract_preview.html", context),))
    return format_html_join("", "{}", parts)


def _rows(before: dict[str, str], after: dict[str, str], *, is_void: bool) -> Iterator[tuple[str, str, str]]:
    """What changes, and the balance. Of a void contract, not each figure that it loses."""
    for name, old, new in side_by_side(before, after):
        if name == _("Balance") or (old != new and (name in after or not is_void)):
            yield name, old, new


def _figures(contract: Contract, *, on: date) -> dict[str, str]:
    figures = key_figures(contract, on=on)
    if contract.void:
        return figures
    point = contract.metering_point
    place = {
        _("Place of supply"): point.address,
        _("First day of supply"): formats.short_date(contract.start),
    }
    first = Reading.objects.filter(
        meter__metering_point=point, day=contract.start, reason=Reading.Reason.START
    )
    for reading in first[:1]:
        place[_("Register at its beginning")] = f"{formats.number(reading.value)} {register_unit(point)}"
    return place | figures
