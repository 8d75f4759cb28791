"""How an invoice is settled, as it was decided when it was issued."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from billing.invoicing.models import Invoice
from billing.payments.models import Announcement, Wait, Way, Why
from common.money import ZERO, total


@dataclass(frozen=True)
class Settlement:
    """`set_off` is what the account adds to the invoice's result or, mostly, takes from it.

    `arrears` were open on the account besides. `difference` is what a correction changes. Of `to_pay`,
    `earlier` was due on the replaced invoice and stays so, and `in_plan` is paid by a payment plan.
    """

    to_pay: Decimal
    credit: Decimal
    set_off: Decimal
    arrears: Decimal
    difference: Decimal | None = None
    earlier: Decimal = ZERO
    earlier_due_on: date | None = None
    in_plan: Decimal = ZERO
    by_debit: bool = False
    paid_out: Decimal | None = None  # of `credit`, where that was decided
    waits_for: str = ""
    iban: str = ""
    mandate_reference: str = ""
    is_split: bool = False  # over several items, each with an order of its own

    @classmethod
    def of(cls, invoice: Invoice) -> "Settlement":
        told = list(Announcement.objects.filter(invoice=invoice.pk).order_by("pk")) if invoice.pk else []
        return cls._as_told(invoice, told) if told else cls._by_the_balance(invoice)

    @property
    def newly_due(self) -> Decimal:
        return self.to_pay - self.earlier - self.in_plan

    @property
    def open_before(self) -> Decimal:
        """What a correction newly asks for beyond its difference, because that was open already."""
        return ZERO if self.difference is None else max(self.newly_due - max(self.difference, ZERO), ZERO)

    @property
    def is_disputed(self) -> bool:
        return self.waits_for == Wait.BLOCK

    @property
    def to_transfer(self) -> Decimal:
        return ZERO if self.by_debit or self.is_disputed else self.to_pay - self.in_plan

    @property
    def lacks_account(self) -> bool:
        return not self.iban or self.waits_for in (Wait.NO_ACCOUNT, Wait.PAYOUT_RETURNED)

    @classmethod
    def _as_told(cls, invoice: Invoice, told: Sequence[Announcement]) -> "Settlement":
        """`told` begins with the invoice's own item. The others are those that a correction left open."""
        own, left = told[0], total(each.amount for each in told)
        first = next((each for each in told if each.amount), own)
        correction = invoice.snapshot.get("correction")
        # An ordinary credit is shown whole, and then what is set off against it.
        result = invoice.payable if invoice.payable < 0 and len(told) == 1 and not correction else left
        carried = ZERO if own.difference is None else own.amount - own.difference
        return cls(
            to_pay=max(result, ZERO),
            credit=max(-result, ZERO),
            set_off=invoice.payable - result,
            arrears=ZERO if "replaces" in invoice.snapshot else _arrears(invoice),
            difference=Decimal(correction["difference"]) if correction else None,
            earlier=carried if own.earlier_due_on and own.way == Way.TRANSFER else ZERO,
            earlier_due_on=own.earlier_due_on,
            in_plan=carried if own.why == Why.PLAN else ZERO,
            by_debit=first.way == Way.DEBIT,
            paid_out=max(-left, ZERO),
            waits_for=first.waits_for,
            iban=first.iban,
            mandate_reference=first.mandate_reference,
            is_split=sum(1 for each in told if each.amount) > 1,
        )

    @classmethod
    def _by_the_balance(cls, invoice: Invoice) -> "Settlement":
        """For a draft, a cancellation, and an invoice from before decisions were stored."""
        if invoice.cancels_id:
            return cls(ZERO, ZERO, ZERO, ZERO)
        before, owed = Decimal(invoice.snapshot.get("balance_before", 0)), max(invoice.payable, ZERO)
        set_off, mandate = min(owed, max(-before, ZERO)), invoice.snapshot["mandate"] or {}
        return cls(
            to_pay=owed - set_off,
            credit=max(-invoice.payable, ZERO),
            set_off=set_off,
            arrears=_arrears(invoice),
            by_debit=bool(mandate),
            iban=mandate.get("iban", ""),
            mandate_reference=mandate.get("reference", ""),
        )


def _arrears(invoice: Invoice) -> Decimal:
    return max(Decimal(invoice.snapshot.get("balance_before", 0)), ZERO)
