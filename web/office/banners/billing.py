from collections.abc import Iterator

from django.utils.translation import gettext as _

from billing.invoicing.models import Invoice, InvoiceFlag
from common.framework.formats import translated
from contracts.agreements.moving_out import doubts_about_address
from web.office.banners.base import Banner, Button, Case, Weight
from web.office.models import ContractToCorrect

_MOST_NAMED = 3


def holds(case: Case) -> Iterator[Banner]:
    for hold in case.contract.holds.order_by("pk"):
        title = f"{hold.get_subject_display()}: {hold.get_reason_display()}"
        buttons = [Button(_("See what mends it"), case.url(hold)), *case.steps("release", "retry", of=hold)]
        yield Banner(Weight.URGENT, title, f"{hold}.", buttons, case.url(hold))


def flags(case: Case) -> Iterator[Banner]:
    rows = InvoiceFlag.objects.filter(invoice__contract=case.contract, cleared_at=None)
    found = list(
        rows.select_related("invoice").defer("invoice__snapshot").order_by("invoice__first_day", "pk")
    )
    if changed := [flag for flag in found if flag.kind == InvoiceFlag.Kind.CHANGED]:
        row = ContractToCorrect(pk=case.contract.pk)
        text = _causes(changed) + " " + _("No money moves for it until that is decided.")
        buttons = case.steps("correct", "leave", of=row)
        yield Banner(
            Weight.URGENT, _("To be corrected: %s") % _numbers(changed), text, buttons, case.url(row)
        )
    if others := [flag for flag in found if flag.kind != InvoiceFlag.Kind.CHANGED]:
        title, first = _("The operator's fees differ from ours: %s") % _numbers(others), others[0].invoice
        yield Banner(Weight.NOTABLE, title, _causes(others), case.steps("checked", of=first), case.url(first))


def _numbers(flagged: list[InvoiceFlag]) -> str:
    numbers = list(dict.fromkeys(flag.invoice.number for flag in flagged))
    return ", ".join(numbers) if len(numbers) <= _MOST_NAMED else f"{numbers[0]} … {numbers[-1]}"


def _causes(flagged: list[InvoiceFlag]) -> str:
    causes = list(dict.fromkeys(f"{flag}." for flag in flagged))
    return " ".join(causes[:_MOST_NAMED]) + (" …" if causes[_MOST_NAMED:] else "")


def address(case: Case) -> Iterator[Banner]:
    if case.contract.void:
        return
    for doubt in doubts_about_address(case.contract):
        if not case.contract.invoices.standing().filter(occasion=Invoice.Occasion.FINAL).exists():
            buttons = case.steps("invoice-address")
            yield Banner(Weight.URGENT, _("The new address is missing"), translated(doubt), buttons)
