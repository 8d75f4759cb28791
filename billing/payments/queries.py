"""What the start page and the portal ask about payments."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Count, Exists, OuterRef, QuerySet, Sum

from billing.invoicing import instalments
from billing.invoicing.corrections import open_flags
from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.models import OpenItem, Replacement
from billing.payments.account_status import AccountStatus, debts_due_before, status_of
from billing.payments.deadlines import has_passed
from billing.payments.decisions import decide_all
from billing.payments.files import waiting as waiting_files
from billing.payments.goodwill import waiting as credits_to_approve
from billing.payments.models import BankTransaction, DunningCase, Order, PaymentPlan, Wait, Way
from common.money import ZERO, round_cents, total
from common.periods import FOREVER
from contracts.agreements.models import Contract
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import BillingInterval

__all__ = [
    "Arrears",
    "NextPayment",
    "arrears",
    "cases_to_decide",
    "credits_to_approve",
    "next_payment",
    "overdue_amount",
    "overdue_in",
    "overdue_items",
    "unconfirmed_orders",
    "unmatched_transactions",
    "waiting_files",
]

STATEMENT_EXPECTED_WITHIN = timedelta(days=7)


@dataclass(frozen=True)
class Arrears:
    contracts: int
    amount: Decimal


@dataclass(frozen=True)
class NextPayment:
    """`day` is past if it is overdue. `is_requested` is false for an instalment that is only foreseen."""

    day: date
    amount: Decimal
    by_debit: bool
    is_requested: bool = True


def unmatched_transactions() -> QuerySet[BankTransaction]:
    return BankTransaction.objects.filter(state=BankTransaction.State.OPEN)


def unconfirmed_orders(*, on: date) -> QuerySet[Order]:
    """Those that a statement should have shown by now."""
    return Order.objects.filter(state=Order.State.SUBMITTED, day__lt=on - STATEMENT_EXPECTED_WITHIN)


def cases_to_decide() -> QuerySet[DunningCase]:
    """Dunning is exhausted, and nobody has ended the contract."""
    return DunningCase.objects.filter(closed_on=None, stage=DunningCase.Stage.EXHAUSTED, contract__end=None)


def overdue_items(*, on: date) -> QuerySet[OpenItem]:
    """Due before `on`, and neither with the bank, flagged, nor put off by a payment plan."""
    running = PaymentPlan.objects.filter(state=PaymentPlan.State.RUNNING, contract=OuterRef("contract"))
    is_reissued = Exists(Replacement.objects.filter(new__entry=OuterRef("pk")))
    planned = Exists(running.filter(items=OuterRef("pk"))) | (is_reissued & Exists(running))
    flagged = Exists(open_flags().filter(invoice__entry=OuterRef("pk")))
    return debts_due_before(on).filter(~planned, ~flagged)


def arrears(*, on: date) -> Arrears:
    sums = overdue_items(on=on).aggregate(contracts=Count("contract", distinct=True), owed=Sum("amount"))
    return Arrears(sums["contracts"], round_cents(sums["owed"] or ZERO))


def overdue_amount(contract: Contract, *, on: date) -> Decimal:
    """What the customer should have paid before `on` and has to transfer, a plan's late parts included."""
    return overdue_in(status_of(contract, on=on), on=on)


def overdue_in(status: AccountStatus, *, on: date) -> Decimal:
    owed = _expected(status)
    return total(
        payment.amount for payment in owed if has_passed(payment.day, on=on) and not payment.by_debit
    )


def next_payment(contract: Contract, *, on: date, status: AccountStatus | None = None) -> NextPayment | None:
    """All that the customer pays on the earliest day, in one way."""
    standing = status or status_of(contract, on=on)
    under_way = contract.orders.filter(state=Order.State.SUBMITTED, amount__gt=0, day__gte=on)
    expected = [*(NextPayment(o.day, o.amount, by_debit=True) for o in under_way), *_expected(standing)]
    if not expected:
        return _foreseen_instalment(standing, on=on)
    day, by_debit = min((payment.day, payment.by_debit) for payment in expected)
    return NextPayment(
        day, total(p.amount for p in expected if (p.day, p.by_debit) == (day, by_debit)), by_debit
    )


def _expected(status: AccountStatus) -> list[NextPayment]:
    return [
        NextPayment(part.due_on, part.amount, by_debit=decision.way == Way.DEBIT)
        for decision in decide_all(status)
        if decision.action in (Way.DEBIT, Way.TRANSFER)
        for part in decision.parts
    ]


def _foreseen_instalment(standing: AccountStatus, *, on: date) -> NextPayment | None:
    contract, plan = standing.contract, instalments.current_plan(standing.contract)
    requested_on = max(instalments.next_request_on(contract, on=on), contract.start)
    if not (plan and plan.amount) or requested_on > (contract.end or FOREVER):
        return None
    if terms_on(contract, requested_on).billing == BillingInterval.MONTHLY:
        return None
    kept = (d.item.amount for d in decide_all(standing) if d.waits_for in (Wait.NEXT_REQUEST, Wait.APPROVAL))
    if (amount := plan.amount + total(kept)) <= 0:  # a credit is set off against it
        return None
    return NextPayment(requested_on + PAYMENT_TERM, amount, standing.is_debited, is_requested=False)
