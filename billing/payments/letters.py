"""The letters about payments. Each copies what it shows, and is rendered later."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from math import ceil
from typing import Any

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import returns
from billing.payments.account_status import BATCH, AccountStatus
from billing.payments.decisions import decide
from billing.payments.models import DunningCase, Order, PaymentPlan, Reminder, Way, Why
from common.framework.bulk import chunks
from common.money import total
from common.periods import midnight
from contracts.agreements.models import Contract, Mandate
from contracts.document_store import giro, kinds
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.pdf import render_pdf
from contracts.document_store.store import create_documents
from contracts.document_store.templatetags.documents import masked_iban

_RATE_COLUMNS = 4

TITLES = {
    "debit_notice": gettext_lazy("Notice of a direct debit"),
    "debit_returned": gettext_lazy("Your direct debit was returned"),
    "payout_returned": gettext_lazy("Our transfer to you came back"),
    "new_account": gettext_lazy("Your new bank account"),
    "mandate_expired": gettext_lazy("Your direct debit mandate has expired"),
    "payment_request": gettext_lazy("Please transfer this amount"),
    "reminder": gettext_lazy("Payment reminder"),
    "last_reminder": gettext_lazy("Last reminder"),
    "payment_plan": gettext_lazy("Your payment plan"),
    "plan_broken": gettext_lazy("Your payment plan has ended"),
    "ended_for_arrears": gettext_lazy("Termination for arrears"),
}


def register_kinds() -> None:
    for code, title in TITLES.items():
        kinds.register(code, name=title, render=_render)


def send(documents: Iterable[Document], *, on: date) -> None:
    for batch in chunks(documents, BATCH):
        for document in batch:
            document.date = on
        create_documents(batch)


def remittance_text(order: Order) -> str:
    """What the customer reads on the bank statement."""
    contract, entry = order.contract, order.item
    with translation.override(contract.customer.language):
        purpose = _("Payment plan") if order.plan_id else _purpose(entry.kind, entry.reference, entry.day)
        if not order.is_debit:
            purpose = _("Credit: %(origin)s") % {"origin": purpose}
        return _("Contract %(contract)s, %(purpose)s") % {"contract": contract.number, "purpose": purpose}


def debit_notice(standing: AccountStatus, orders: Sequence[Order]) -> Document:
    debits = [_item(order.item, order.amount, order.day, is_rate=bool(order.plan_id)) for order in orders]
    return _letter(
        "debit_notice",
        orders[0],
        standing.contract,
        items=debits,
        total=total(order.amount for order in orders),
        mandate=_mandate(orders[0].mandate),
        instalment=recurring_amount(orders),
        days_to_pay=PAYMENT_TERM.days,
    )


def recurring_amount(orders: Sequence[Order]) -> Decimal | None:
    """The latest instalment among the orders. Their notice announces it for the months to come too."""
    instalments = [o.item for o in orders if o.item.kind == LedgerEntry.Kind.INSTALMENT and not o.plan_id]
    return max(instalments, key=lambda entry: entry.day).amount if instalments else None


def payment_request(
    status: AccountStatus, items: Sequence[OpenItem], *, on: date, from_now_on: bool
) -> Document:
    owed, deadline = total(item.amount for item in items), on + PAYMENT_TERM
    return _letter(
        "payment_request",
        f"{items[0].pk}:{on}",
        status.contract,
        items=[_item(item.entry, item.amount, deadline) for item in items],
        total=owed,
        to_pay=owed,
        deadline=deadline,
        from_now_on=from_now_on,
    )


def returned(
    standing: AccountStatus, order: Order, *, fee: Decimal, on: date, reopened: Collection[int] = ()
) -> Document:
    """`reopened` are the entries that the return has left open, if those are not just the order's item."""
    affected = [decide(standing, item) for item in standing.debts if item.pk in (reopened or [order.item_id])]
    amounts: dict[Way | None, Decimal] = defaultdict(Decimal)
    for decision in affected:
        if decision.why != Why.PLAN:
            amounts[decision.action] += decision.item.amount
    if planned := [decision for decision in affected if decision.why == Why.PLAN]:
        amounts[planned[0].action] += order.amount
    return _letter(
        "debit_returned" if order.is_debit else "payout_returned",
        order,
        standing.contract,
        amount=abs(order.amount),
        day=order.day,
        reason=order.return_reason,
        mandate=_mandate(order.mandate),
        mandate_ended=not standing.is_debited and standing.direct_debit,
        fee=fee,
        to_pay=amounts[Way.TRANSFER],
        debited_again=amounts[Way.DEBIT],
        waiting=amounts[None],
        deadline=on + PAYMENT_TERM,
    )


def new_account(
    contract: Contract, mandate: Mandate, *, debited: bool, instalment: Decimal | None
) -> Document:
    return _letter(
        "new_account", mandate.pk, contract, mandate=_mandate(mandate), debited=debited, instalment=instalment
    )


def mandate_expired(contract: Contract, mandate: Mandate) -> Document:
    return _letter("mandate_expired", f"{mandate.pk}:{contract.pk}", contract, mandate=_mandate(mandate))


def reminder(contract: Contract, sent: Reminder, items: Sequence[OpenItem]) -> Document:
    document = _letter(
        "last_reminder" if sent.is_last else "reminder",
        sent.case_id,
        contract,
        items=_items(items),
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
    standing: AccountStatus, plan: PaymentPlan, items: Sequence[OpenItem], *, grace_days: int
) -> Document:
    rates = plan.rates.values("due_on", "amount")
    return _letter(
        "payment_plan",
        plan.pk,
        standing.contract,
        items=_items(items),
        total=plan.total,
        rate_columns=list(chunks(rates, ceil(len(rates) / _RATE_COLUMNS))),
        mandate=_mandate(standing.mandate) if plan.by_debit and standing.mandate else None,
        grace_days=grace_days,
    )


def plan_broken(
    contract: Contract, plan: PaymentPlan, *, missed: Decimal, rest: Decimal, on: date
) -> Document:
    return _letter(
        "plan_broken",
        plan.pk,
        contract,
        granted_on=plan.granted_on,
        missed=missed,
        to_pay=rest,
        deadline=on + PAYMENT_TERM,
    )


def ended_for_arrears(standing: AccountStatus, items: Sequence[OpenItem], *, last_day: date) -> Document:
    owed = total(item.amount for item in items)
    document = _letter(
        "ended_for_arrears",
        f"{standing.contract.pk}:{last_day}",
        standing.contract,
        items=_items(items),
        total=owed,
        last_day=last_day,
        registered=True,
    )
    document.dispatch = Document.Dispatch.REGISTERED
    return document


def _letter(kind: str, about: object, contract: Contract, /, **data: Any) -> Document:
    language = contract.customer.language
    with translation.override(language):
        title = str(TITLES[kind])
    return Document(
        key=f"{kind}:{about}",
        contract=contract,
        kind=kind,
        title=title,
        language=language,
        data=letterhead(contract) | data,
    )


def _mandate(mandate: Mandate) -> dict[str, str]:
    return {
        "reference": mandate.reference,
        "holder": mandate.holder,
        "iban": masked_iban(mandate.iban),
    }


def _items(items: Iterable[OpenItem]) -> list[dict[str, Any]]:
    return [_item(item.entry, item.amount, item.due_on) for item in items]


def _item(entry: LedgerEntry, amount: Decimal, due_on: date, *, is_rate: bool = False) -> dict[str, Any]:
    return {
        "kind": entry.kind,
        "reference": entry.reference,
        "day": entry.day,
        "due_on": due_on,
        "amount": amount,
        "is_rate": is_rate,
    }


def _purpose(kind: str, reference: str, day: date) -> str:
    name = str(LedgerEntry.Kind(kind).label)
    match kind:
        case LedgerEntry.Kind.INVOICE | LedgerEntry.Kind.CANCELLATION:
            return f"{name} {reference}"
        case LedgerEntry.Kind.INSTALMENT:
            return f"{name} {day:%m/%Y}"
        case LedgerEntry.Kind.PAYOUT:  # open only where a correction has undone the credit behind it
            name = _("Paid out too much on")
    return f"{name} {day:%d.%m.%Y}"


def _label(item: Mapping[str, Any]) -> str:
    if item["is_rate"]:
        return _("Payment plan")
    return _purpose(item["kind"], item["reference"], date.fromisoformat(item["day"]))


def _render(document: Document) -> bytes:
    data = document.data
    amounts = {
        name: Decimal(data.get(name, 0)) for name in ("fee", "last_fee", "to_pay", "debited_again", "waiting")
    }
    context = {
        **data,
        **amounts,
        "title": document.title,
        "date": document.date,
        "items": [item | {"label": _label(item)} for item in data.get("items", ())],
        "reason": returns.described(data.get("reason", "")),
        "code": giro.payment_code(data["issuer"], amounts["to_pay"], data["contract"]["number"]),
    }
    return render_pdf(f"billing/payments/letters/{document.kind}.html", context, document.language)
