"""Gives each invoice and each instalment plan its document."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, TypeVar

from django.db import models, transaction
from django.db.models import Exists, OuterRef, Value
from django.db.models.functions import Cast, Concat
from django.utils import translation
from django.utils.translation import gettext, gettext_lazy

from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.models import InstalmentPlan, Invoice
from billing.payments import announcing
from billing.payments.account_status import load_statuses
from billing.payments.models import Way
from common.framework import formats
from common.framework.bulk import chunks
from contracts.agreements.models import Mandate
from contracts.agreements.terms import Terms, in_force, load_terms
from contracts.document_store import kinds
from contracts.document_store.giro import payment_code
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.pdf import render_pdf
from contracts.document_store.store import create_document, create_documents
from engine.facts import GridMode
from exchange.correspondence.invoice_pdf import summary
from exchange.correspondence.invoice_pdf.pdf import STYLESHEETS, invoice_pdf

INVOICE, INSTALMENT_PLAN = "invoice", "instalment_plan"
BATCH_SIZE = 500

M = TypeVar("M", bound=models.Model)


def register_kinds() -> None:
    kinds.register(
        INVOICE,
        name=gettext_lazy("Invoice"),
        render=lambda document: invoice_pdf(invoice_of(document)),
        summary=lambda document: summary.in_a_sentence(invoice_of(document)),
    )
    kinds.register(
        INSTALMENT_PLAN, name=gettext_lazy("Instalment letter"), render=_plan_pdf, summary=_plan_in_a_sentence
    )


def invoice_document(invoice: Invoice) -> Document:
    """Created now if the scheduled task has not come round to it yet."""
    return create_document(_for_invoice(invoice))


@transaction.atomic
def plan_document(plan: InstalmentPlan) -> Document:
    [letter] = _announced([plan])
    return create_document(letter)


def invoice_of(document: Document) -> Invoice:
    return Invoice.objects.get(number=document.data["number"])


def create_missing_documents() -> None:
    """Safe to repeat, and to run twice at once."""
    for invoices in _lacking(Invoice.objects.all(), INVOICE, "number"):
        create_documents(map(_for_invoice, invoices))
    plans = InstalmentPlan.objects.select_related(
        "contract__customer", "contract__supplier", "contract__metering_point"
    )
    for batch in _lacking(plans, INSTALMENT_PLAN, "pk"):
        with transaction.atomic():
            create_documents(_announced(batch))


def _announced(plans: Sequence[InstalmentPlan]) -> list[Document]:
    """The plans' letters. Those that are sent count as the notice of each instalment's debit."""
    letters = list(_for_plans(plans))
    known = set(
        Document.objects.filter(key__in=[letter.key for letter in letters]).values_list("key", flat=True)
    )
    announcing.record(
        announcing.about_instalments(
            plan.contract_id,
            Way.DEBIT if letter.data["mandate"] else Way.TRANSFER,
            on=plan.set_on,
            amount=plan.amount,
            mandate_reference=(letter.data["mandate"] or {}).get("reference", ""),
        )
        for plan, letter in zip(plans, letters, strict=True)
        if letter.dispatch != Document.Dispatch.NONE and letter.key not in known
    )
    return letters


def _lacking(rows: models.QuerySet[M], kind: str, field: str) -> Iterator[list[M]]:
    """Looks for the key and not for ids above the last, because transactions commit out of order."""
    key = Concat(Value(f"{kind}:"), Cast(OuterRef(field), models.CharField()))
    ids = rows.filter(~Exists(Document.objects.filter(key=key))).order_by("pk").values_list("pk", flat=True)
    for batch in chunks(list(ids), BATCH_SIZE):
        yield list(rows.filter(pk__in=batch).order_by("pk"))


def _for_invoice(invoice: Invoice) -> Document:
    language = invoice.snapshot["recipient"]["language"]
    with translation.override(language):
        title = summary.title(invoice)
    return Document(
        key=f"{INVOICE}:{invoice.number}",
        contract_id=invoice.contract_id,
        kind=INVOICE,
        title=title,
        date=invoice.issued_on,
        language=language,
        data={"number": invoice.number},
    )


def _for_plans(plans: Sequence[InstalmentPlan]) -> Iterator[Document]:
    mandates, terms = {}, load_terms({plan.contract_id for plan in plans})
    for day in {plan.set_on for plan in plans}:
        for pk, status in load_statuses({p.contract_id for p in plans if p.set_on == day}, on=day).items():
            mandates[pk, day] = status.mandate if status.is_debited else None
    for plan in plans:
        language = plan.contract.customer.language
        with translation.override(language):
            title = gettext("Your instalment as of %(day)s") % {"day": formats.short_date(plan.set_on)}
        is_news = plan.reason != InstalmentPlan.Reason.IMPORTED
        yield Document(
            key=f"{INSTALMENT_PLAN}:{plan.pk}",
            contract=plan.contract,
            kind=INSTALMENT_PLAN,
            title=title,
            date=plan.set_on,
            language=language,
            data=_plan_data(plan, mandates[plan.contract_id, plan.set_on], terms[plan.contract_id]),
            dispatch=Document.Dispatch.USUAL if is_news else Document.Dispatch.NONE,
        )


def _plan_data(plan: InstalmentPlan, mandate: Mandate | None, timeline: Sequence[Terms]) -> dict[str, Any]:
    point = plan.contract.metering_point
    grid = (timeline and in_force(timeline, plan.set_on).grid) or plan.contract.grid
    shown = ("reason", "amount", "previous_amount", "kwh", "estimate", "can_be_refused")
    return {
        **letterhead(plan.contract),
        "plan": {name: getattr(plan, name) for name in shown},
        "site": {
            "address": point.address,
            "number": point.number,
            "commodity": point.commodity,
            "grid_separate": grid == GridMode.SEPARATE,
        },
        "mandate": {"reference": mandate.reference, "iban": mandate.iban} if mandate else None,
        "days_to_pay": PAYMENT_TERM.days,
    }


def _plan_pdf(document: Document) -> bytes:
    data = document.data
    amount, yearly = Decimal(data["plan"]["amount"]), data["plan"]["estimate"].get("gross")
    context = {
        **data,
        "title": document.title,
        "date": document.date,
        "amount": amount,
        "includes_grid": bool(Decimal(data["plan"]["estimate"].get("grid", 0))),
        "twelfth": yearly and Decimal(yearly) / 12,
        "is_too_low": yearly and amount + 1 < Decimal(yearly) / 12,
        "payment_code": not data["mandate"]
        and payment_code(data["issuer"], amount, data["contract"]["number"]),
    }
    return render_pdf(
        "exchange/correspondence/instalment.html", context, document.language, stylesheets=STYLESHEETS
    )


def _plan_in_a_sentence(document: Document) -> str:
    plan = document.data["plan"]
    text = gettext("Your instalment is %(amount)s a month.") % {"amount": formats.euro(plan["amount"])}
    if plan["can_be_refused"]:
        text += " " + gettext(
            "You may refuse this rise, but your next additional payment may then be higher."
        )
    return text
