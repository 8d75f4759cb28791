"""The books as bookkeeping programs take them: a line has its VAT in it, and no line of its own for that."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from billing.accounting.accrual_reports import accrual_postings
from billing.accounting.as_closed import by_closing
from billing.accounting.models import Account, Accrual
from billing.accounting.postings import TAXED, Posting, postings
from billing.invoicing.models import LedgerEntry
from common.money import VAT_PERCENT, ZERO, round_cents, total
from common.periods import Period
from contracts.tariffs.models import Supplier

Kind, Purpose = LedgerEntry.Kind, Account.Purpose

_OTHER_SERIES = "UB"
_SERIES: dict[str, str] = {
    Purpose.BANK: "BK",
    Purpose.CASH: "KA",
    Purpose.INSTALMENTS: "TZ",
    Purpose.FEES: "AR",
    Purpose.BANK_CHARGES: "AR",
    Purpose.GOODWILL: "GS",
}


class VoucherLine(NamedTuple):
    """`account` is debited with net and VAT, and `other` credited with net. Without tax, `vat` is None."""

    series: str
    number: int
    day: date
    booked_on: date
    account: Account
    other: Account
    net: Decimal
    vat: Decimal | None
    text: str
    reference: str

    @property
    def gross(self) -> Decimal:
        return self.net + (self.vat or ZERO)


def of_ledger(period: Period, *, supplier: Supplier | None = None) -> Iterator[VoucherLine]:
    """An entry is one voucher, numbered by its id."""
    kinds = {kind.value: str(kind.label) for kind in Kind}
    for days, names in by_closing(period):
        for entry, parts in postings(days, supplier, names):
            supplier_id = entry.contract__supplier
            for purpose, net, vat in _with_their_vat(parts):
                yield VoucherLine(
                    series=_series(entry, purpose),
                    number=entry.id,
                    day=entry.day,
                    booked_on=entry.booked,
                    account=names.chart.account(Purpose.RECEIVABLES, supplier_id=supplier_id),
                    other=names.chart.account(purpose, supplier_id=supplier_id),
                    net=net,
                    vat=vat,
                    text=f"{entry.contract__number} {kinds[entry.kind]} {entry.contract__customer__name}",
                    reference=entry.reference if entry.invoice else entry.contract__number,
                )


def of_accrual(accrual: Accrual, *, supplier: Supplier | None = None) -> Iterator[VoucherLine]:
    """Numbered by their day, as YYYYMMDD."""
    for each in accrual_postings(accrual, supplier=supplier):
        number, text = int(f"{each.day:%Y%m%d}"), f"{each.text} {each.supplier}"
        yield VoucherLine(
            "ABG", number, each.day, each.day, each.account, each.other, each.amount, None, text, ""
        )


def _series(entry: Any, purpose: str) -> str:
    if entry.invoice:
        return "ER" if entry.invoice__is_credit_note else "AR"
    return _SERIES.get(purpose, _OTHER_SERIES)


def _with_their_vat(parts: Sequence[Posting]) -> Iterator[tuple[str, Decimal, Decimal | None]]:
    """VAT was rounded on the total, so the largest line takes the cents that single lines would miss."""
    nets: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    vats: dict[str, Decimal] = defaultdict(Decimal)
    for part in parts:
        if part.purpose == Purpose.VAT:
            vats[part.tax] += part.amount
        else:
            nets[part.tax][part.purpose] += part.amount
    for tax, its in nets.items():
        if tax not in TAXED:
            yield from ((purpose, net, None) for purpose, net in its.items())
            continue
        shares = {purpose: round_cents(net * VAT_PERCENT / 100) for purpose, net in its.items()}
        shares[max(its, key=lambda purpose: abs(its[purpose]))] += vats.pop(tax, ZERO) - total(
            shares.values()
        )
        yield from ((purpose, net, shares[purpose]) for purpose, net in its.items())
    yield from ((Purpose.VAT, vat, None) for vat in vats.values())  # a cent without any net amount
