"""What the social tariff has given, for the body that settles its cost among the suppliers (ElWG § 40)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _

from billing.accounting.reports import file_name
from billing.invoicing.models import InvoiceLine
from billing.invoicing.models.invoices import component_name
from billing.invoicing.models.ledger import booked_in
from common.framework.exports import Cell, Export
from common.money import ZERO, round_cents, round_kwh, total
from common.periods import Period
from contracts.tariffs.models import Supplier

_COMPONENTS = ("social", "social_made_up", "social_residents")


def social_tariff(period: Period, *, supplier: Supplier | None = None) -> Export:
    """A row for each line of the invoices booked in `period`. A cancellation has its invoice's, negated.

    So a period's file never changes once its days are closed.
    """
    headings = [
        *(_("Supplier"), _("Invoice"), _("Date"), _("Cancels"), _("Metering point"), _("Kind")),
        *(_("First day"), _("Last day"), _("Further residents"), "kWh", _("kWh within the quota")),
        *(_("Relief, net"), _("Of it below the reference price")),
    ]
    name = file_name("social-tariff", supplier, period.start, period.last)
    return Export(name=name, headings=headings, rows=_rows(period, supplier))


def _rows(period: Period, supplier: Supplier | None) -> Iterator[Sequence[Cell]]:
    lines = InvoiceLine.objects.filter(component__in=_COMPONENTS, invoice__cancels=None)
    lines = lines.filter(Q(invoice__supplier=supplier) if supplier else Q())
    for document, sign in (("invoice", 1), ("invoice__cancellation", -1)):
        dated = lines.filter(booked_in(period, f"{document}__entry__"))
        for row in (
            dated.order_by(f"{document}__pk", "position")
            .values_list(
                *("invoice__supplier__name", f"{document}__number", f"{document}__issued_on"),
                *("invoice__number", "invoice__snapshot__site__number"),
                *("component", "first_day", "last_day", "net", "working"),
            )
            .iterator()
        ):
            name, number, day, original, point, component, first, last, net, working = row
            figures = (*_energy(working), -net, _below_reference(working))
            yield (
                *(
                    name,
                    number,
                    day,
                    original if sign < 0 else None,
                    point,
                    component_name(component),
                    first,
                    last,
                ),
                working.get("further"),
                *(None if figure is None else sign * figure + 0 for figure in figures),
            )


def _energy(working: dict[str, Any]) -> tuple[Decimal | None, Decimal | None]:
    if "parts" not in working:
        return None, None
    kwh = Decimal(working["kwh"])
    return round_kwh(kwh), round_kwh(min(kwh, Decimal(working["quota_kwh"])))


def _below_reference(working: dict[str, Any]) -> Decimal | None:
    """The part of the relief that takes the quota from the reference price down to the social price."""
    kwh, within = _energy(working)
    if not (kwh and within):
        return None
    cents = total(
        Decimal(part["kwh"])
        * max(min(Decimal(part["price"]), Decimal(part["reference"])) - Decimal(part["quota_ceiling"]), ZERO)
        for part in working["parts"]
    )
    return round_cents(cents * within / kwh / 100)
