"""The letters about payments. Each copies what it shows, and is rendered later."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.invoicing.models.ledger import CREDIT_NOTE
from billing.payments.account_status import BATCH, AccountStatus
from billing.payments.deadlines import pay_by
from billing.payments.decisions import decide
from billing.payments.letter_layout import TITLES as TITLES
from billing.payments.letter_layout import (
    item_data,
    items_data,
    letter,
    mandate_data,
    purpose_in_words,
    render,
)
from billing.payments.models import DunningCase, Order, PaymentPlan, Reminder, Way, Why
from common.framework.bulk import chunks
from common.money import ZERO, total
from common.periods import midnight
from contracts.agreements.models import Contract, Mandate
from contracts.document_store import kinds
from contracts.document_store.models import Document
from contracts.document_store.store import create_documents

_REJECTED_TITLES = {
    "debit_returned": gettext_lazy("Your direct debit could not be made"),
    "payout_returned": gettext_lazy("Our transfer to you could not be made"),
}


def register_kinds() -> None:
    for code, title in TITLES.items():
        kinds.register(code, name=title, render=render)


def send(documents: Iterable[Document], *, on: date) -> None:
    for batch in chunks(documents, BATCH):
        for document in batch:
            document.date = on
        create_documents(batch)


def remittance_text(order: Order) -> str:
    """What the customer reads on the bank statement."""
    contract, entry = order.contract, order.item
    with translation.override(contract.customer.language):
        purpose = (
            _("Payment plan")
            if order.plan_id
            else purpose_in_words(entry.purpose, entry.reference, entry.day)
        )
        if not order.is_debit and entry.purpose != CREDIT_NOTE:
            purpose = _("Credit: %(origin)s") % {"origin": purpose}
        return _("Contract %(contract)s, %(purpose)s") % {"contract": contract.number, "purpose": purpose}


def debit_notice(standing: AccountStatus, orders: Sequence[Order]) -> Document:
    debits = [item_data(order.item, order.amount, order.day, is_rate=bool(order.plan_id)) for order in orders]
    return letter(
        "debit_notice",
        orders[0],
        standing.contract,
        items=debits,
        total=total(order.amount for order in orders),
        mandate=mandate_data(orders[0].mandate),
        instalment=recurring_amount(orders, standing),
        is_the_first=not standing.debited_instalments,
        days_to_pay=PAYMENT_TERM.days,
    )


def recurring_amount(orders: Sequence[Order], status: AccountStatus | None = None) -> Decimal | None:
    """The latest instalment among the orders. Unless a letter has, their notice announces it for good."""
    instalments = [o.item for o in orders if o.item.kind == LedgerEntry.Kind.INSTALMENT and not o.plan_id]
    latest = max(instalments, key=lambda entry: entry.day, default=None)
    return latest.amount if latest and not (status and status.instalment_named_on(latest)) else None


def payment_request(
    status: AccountStatus, items: Sequence[OpenItem], *, on: date, from_now_on: bool
) -> Document:
    owed, deadline = total(item.amount for item in items), pay_by(on)
    return letter(
        "payment_request",
        f"{items[0].pk}:{on}",
        status.contract,
        items=[item_data(item.entry, item.amount, deadline) for item in items],
        total=owed,
        to_pay=owed,
        deadline=deadline,
        from_now_on=from_now_on,
    )


def returned(
    standing: AccountStatus,
    order: Order,
    *,
    fee: Decimal,
    on: date,
    reopened: Collection[int] = (),
    rejected: bool = False,
) -> Document:
    """`reopened` are the entries that the return has left open, if those are not just the order's item."""
    affected = [decide(standing, item) for item in standing.debts if item.pk in (reopened or [order.item_id])]
    amounts: dict[Way | None, Decimal] = defaultdict(Decimal)
    for decision in affected:
        if decision.why != Why.PLAN:
            amounts[decision.action] += decision.item.amount
    planned = [decision for decision in affected if decision.why == Why.PLAN]
    # An order from before the plan was granted is for more than one of its parts.
    is_a_part = standing.progress is not None and order.plan_id == standing.progress.plan.pk
    if planned and is_a_part:
        amounts[planned[0].action] += order.amount
    kind = "debit_returned" if order.is_debit else "payout_returned"
    return letter(
        kind,
        f"{order}:{order.rebookings}" if order.rebookings else order,
        standing.contract,
        _REJECTED_TITLES[kind] if rejected else None,
        rejected=rejected,
        plan_holds=bool(planned) and not is_a_part,
        amount=abs(order.amount),
        day=order.day,
        reason=order.return_reason,
        mandate=mandate_data(order.mandate),
        mandate_ended=not standing.is_debited and standing.direct_debit,
        fee=fee,
        to_pay=amounts[Way.TRANSFER],
        debited_again=amounts[Way.DEBIT],
        waiting=amounts[None],
        deadline=pay_by(on),
    )


def new_account(
    contract: Contract, mandate: Mandate, *, debited: bool, instalment: Decimal | None
) -> Document:
    return letter(
        "new_account",
        mandate.pk,
        contract,
        mandate=mandate_data(mandate),
        debited=debited,
        instalment=instalment,
    )


def mandate_expired(contract: Contract, mandate: Mandate) -> Document:
    return letter("mandate_expired", f"{mandate.pk}:{contract.pk}", contract, mandate=mandate_data(mandate))


def reminder(contract: Contract, sent: Reminder, items: Sequence[OpenItem]) -> Document:
    document = letter(
        "last_reminder" if sent.is_last else "reminder",
        sent.case_id,
        contract,
        items=items_data(items),
        fee=sent.fee,
        total=sent.overdue + sent.fee,
        to_pay=sent.overdue + sent.fee,
        deadline=sent.deadline,
        registered=sent.is_last,
        is_supplied=contract.end is None or contract.end > sent.deadline,
        disconnection_cost=settings.DISCONNECTION_COST,
        last_fee=settings.LAST_REMINDER_FEE,
    )
    if sent.is_last:
        document.dispatch = Document.Dispatch.REGISTERED
    return document


def reminders_left(cases: Iterable[DunningCase], *, on: date) -> dict[int, date | None]:
    """By case id: when its latest reminder was mailed or posted, or None while that is stuck in the house."""
    by_key = {f"{'reminder' if c.stage == c.Stage.REMINDED else 'last_reminder'}:{c.pk}": c.pk for c in cases}
    queued = Document.objects.filter(key__in=by_key, queued_at__lt=midnight(on))
    days: dict[int, list[date]] = {}
    for key, mailed, posted in queued.values_list("key", "mails__sent_at__date", "letters__batch__posted_on"):
        days.setdefault(by_key[key], []).extend(filter(None, (mailed, posted)))
    return {pk: min(its, default=None) for pk, its in days.items()}


def payment_plan(
    standing: AccountStatus,
    plan: PaymentPlan,
    items: Sequence[OpenItem],
    *,
    grace_days: int,
    with_the_bank: Decimal = ZERO,
) -> Document:
    rates = plan.rates.values("due_on", "amount")
    return letter(
        "payment_plan",
        plan.pk,
        standing.contract,
        items=items_data(items),
        total=plan.total,
        rate_columns=[list(rates)],  # stored letters have several, one after the other
        with_the_bank=with_the_bank,
        mandate=mandate_data(standing.mandate) if plan.by_debit and standing.mandate else None,
        grace_days=grace_days,
    )


def plan_broken(
    contract: Contract, plan: PaymentPlan, *, missed: Decimal, rest: Decimal, on: date
) -> Document:
    return letter(
        "plan_broken",
        plan.pk,
        contract,
        granted_on=plan.granted_on,
        missed=missed,
        to_pay=rest,
        deadline=pay_by(on),
    )


def ended_for_arrears(standing: AccountStatus, items: Sequence[OpenItem], *, last_day: date) -> Document:
    owed = total(item.amount for item in items)
    earlier = standing.contract.documents.filter(kind="ended_for_arrears").count()  # that were taken back
    document = letter(
        "ended_for_arrears",
        f"{standing.contract.pk}:{last_day}{f':{earlier}' if earlier else ''}",
        standing.contract,
        items=items_data(items),
        total=owed,
        last_day=last_day,
        registered=True,
    )
    document.dispatch = Document.Dispatch.REGISTERED
    return document
