"""A finished accrual by contract, and as postings that the next day reverses."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from billing.accounting.as_closed import names_on
from billing.accounting.models import Account, Accrual, AccrualLine
from billing.accounting.postings import BATCH
from billing.accounting.reports import file_name
from common.framework.exports import Cell, Export
from common.framework.formats import translated
from common.messages import Message, RefusedError, message
from common.periods import DAY
from contracts.tariffs.models import Supplier

Purpose = Account.Purpose
_BOUGHT = (Purpose.FEED_IN, Purpose.FEED_IN_REVERSE_CHARGE)


class AccrualPosting(NamedTuple):
    """A positive amount is debited to `account` and credited to `other`."""

    day: date
    supplier: str
    account: Account
    other: Account
    amount: Decimal
    is_reversal: bool = False

    @property
    def text(self) -> str:
        return _("Accrual reversed") if self.is_reversal else _("Accrual")


def finished(day: date) -> Accrual:
    if accrual := Accrual.objects.filter(day=day, finished_at__isnull=False).first():
        return accrual
    raise RefusedError(message("The accrual as of %(day)s is not worked out yet.", day=day))


def lines_of(accrual: Accrual, supplier: Supplier | None) -> QuerySet[AccrualLine]:
    return accrual.lines.filter(contract__supplier=supplier) if supplier else accrual.lines.all()


def by_contract(accrual: Accrual, *, supplier: Supplier | None = None, window: slice = slice(None)) -> Export:
    """Those that cannot be calculated come first, with the reason and without figures."""
    headings = [
        *(_("Supplier"), _("Contract"), _("First day"), _("Last day"), "kWh", _("Of it measured")),
        *(
            _("Net"),
            _("Instalments requested, net"),
            _("Left to bill, net"),
            _("Why it cannot be calculated"),
        ),
    ]
    name = file_name("accrual", supplier, accrual.day)
    return Export(name=name, headings=headings, rows=_rows(accrual, supplier, window))


def _rows(accrual: Accrual, supplier: Supplier | None, window: slice) -> Iterator[Sequence[Cell]]:
    suppliers = names_on(accrual.day).suppliers
    lines = (
        lines_of(accrual, supplier).alias(is_known=Q(net__isnull=False)).order_by("is_known", "contract_id")
    )
    rows = lines.values_list(
        *("contract__supplier", "contract__number", "first_day", "last_day", "kwh", "measured_kwh"),
        *("net", "instalments", "obstacle"),
    )
    for supplier_id, *shown, net, instalments, obstacle in rows[window].iterator(BATCH):
        left, why = (None, translated(Message.from_json(obstacle))) if obstacle else (net - instalments, None)
        yield suppliers[supplier_id], *shown, net, instalments, left, why


def accrual_postings(accrual: Accrual, *, supplier: Supplier | None = None) -> list[AccrualPosting]:
    """Net, since VAT is owed only with an instalment or an invoice."""
    names, made = names_on(accrual.day), []
    for key, sums in sorted(accrual.sums.items()):
        supplier_id = int(key)
        if supplier and supplier.pk != supplier_id:
            continue
        for purpose in (purpose for purpose in Purpose if Decimal(sums.get(purpose, 0))):
            account = Purpose.UNCREDITED if purpose in _BOUGHT else Purpose.UNBILLED
            made.append(
                AccrualPosting(
                    accrual.day,
                    names.suppliers[supplier_id],
                    names.chart.account(account, supplier_id=supplier_id),
                    names.chart.account(purpose, supplier_id=supplier_id),
                    Decimal(sums[purpose]) * (-1 if purpose == Purpose.INSTALMENTS else 1),
                )
            )
    return [*made, *(p._replace(day=p.day + DAY, amount=-p.amount, is_reversal=True) for p in made)]


def accrual_journal(accrual: Accrual, *, supplier: Supplier | None = None) -> Export:
    headings = [
        *(_("Date"), _("Supplier"), _("Kind"), _("Debit account"), _("Credit account")),
        *(_("Amount"), _("Account name")),
    ]
    rows = []
    for posting in accrual_postings(accrual, supplier=supplier):
        numbers = (posting.account.number, posting.other.number)
        debit, credit = numbers if posting.amount > 0 else reversed(numbers)
        rows.append(
            (
                posting.day,
                posting.supplier,
                posting.text,
                debit,
                credit,
                abs(posting.amount),
                posting.other.name,
            )
        )
    return Export(name=file_name("accrual-postings", supplier, accrual.day), headings=headings, rows=rows)
