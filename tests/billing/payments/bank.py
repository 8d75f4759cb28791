"""A fictional bank: it reads SEPA files and writes statements."""

from datetime import timedelta
from decimal import Decimal
from itertools import count
from xml.sax.saxutils import escape

from django.template.loader import render_to_string
from django.utils import translation

from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry
from billing.payments import announcing, ordering
from billing.payments.importing import import_statements
from billing.payments.letter_layout import context_of
from billing.payments.models import Way
from common.readers import xml
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import Tariff
from tests.factories import bill, day, fictional_iban, year_of_supply

ISO = "urn:iso:std:iso:20022:tech:xsd:camt.{}.001.02"
AUSTRIAN = "ISO:camt.{}.001.02:APC:STUZZA:payments:003"
ELEMENTS = {
    "052": ("BkToCstmrAcctRpt", "Rpt"),
    "053": ("BkToCstmrStmt", "Stmt"),
    "054": ("BkToCstmrDbtCdtNtfctn", "Ntfctn"),
}
_keys = count()


def tag(path, content):
    if content is None or content == "":
        return ""
    for name in reversed(path.split("/")):
        content = (
            f'<{name} Ccy="EUR">{content}</{name}>'
            if name == "Amt" and "<" not in str(content)
            else f"<{name}>{content}</{name}>"
        )
    return content


def part(
    amount=None, *, text="", e2e="", mandate="", name="", iban="", reason=None, instructed=None, charge=None
):
    return tag(
        "TxDtls",
        tag("Refs", tag("EndToEndId", e2e or "NOTPROVIDED") + tag("MndtId", mandate))
        + tag("AmtDtls", tag("InstdAmt/Amt", instructed) + tag("TxAmt/Amt", amount))
        + tag("Chrgs/Amt", charge)
        + tag("RltdPties", tag("Dbtr/Nm", escape(name)) + tag("DbtrAcct/Id/IBAN", iban))
        + tag("RmtInf/Ustrd", escape(text))
        + tag("RtrInf/Rsn/Cd", reason),
    )


def entry(amount, on, *parts, reference="NOTPROVIDED", status="BOOK", message_id="", batch_id="", **details):
    amount = Decimal(amount)
    batch = tag("Btch", tag("MsgId", message_id) + tag("PmtInfId", batch_id))
    return tag(
        "Ntry",
        tag("Amt", abs(amount))
        + tag("CdtDbtInd", "DBIT" if amount < 0 else "CRDT")
        + tag("Sts", status)
        + tag("BookgDt/Dt", on)
        + tag("AcctSvcrRef", reference)
        + tag("NtryDtls", batch + (part(**details) if details else "".join(parts))),
    )


def statement(*entries, kind="053", number="1", account=None, namespace=ISO, balances=()):
    outer, inner = ELEMENTS[kind]
    account = account or Tariff.objects.get(code="avia-strom").supplier.iban
    stated = "".join(
        tag("Bal", tag("Tp/CdOrPrtry/Cd", code) + tag("Amt", amount) + tag("CdtDbtInd", "CRDT"))
        for code, amount in zip(("OPBD", "CLBD"), balances, strict=False)
    )
    body = tag(
        f"{outer}/{inner}", tag("Id", number) + tag("Acct/Id/IBAN", account) + stated + "\n".join(entries)
    )
    document = f'<Document xmlns="{namespace.format(kind)}">{body}</Document>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{document}'.encode()


def book(*entries, **options):
    return import_statements(statement(*entries, **options))


def execute(*files):
    """Books each order of the files on its day."""
    orders = [order for file in files for order in file.orders.order_by("pk")]
    return book(*(entry(o.amount, o.day, e2e=o.end_to_end_id) for o in orders)) if orders else None


def send_back(order, on, *, reason="AM04", charge="0"):
    amount = -order.amount - Decimal(charge)
    return book(
        entry(amount, on, e2e=order.end_to_end_id, reason=reason, instructed=abs(order.amount), charge=charge)
    )


def pay(contract, amount, on, text=None):
    return book(
        entry(amount, on, text=text or contract.number, iban=fictional_iban(9), reference=f"R{next(_keys)}")
    )


def collect(due_by, *, today=None):
    return ordering.collect(
        due_by=day(due_by), today=day(today) if today else day(due_by) - timedelta(14)
    ).files


def pay_out(due_by, **options):
    return ordering.pay_out(due_by=day(due_by), today=day(due_by), **options).files


def read(file):
    return xml.parse(file.content)


def owe(contract, amount, due, kind="instalment", towards=None):
    """An open item of any amount, posted two weeks before it is due."""
    item = LedgerEntry(
        contract=contract,
        key=f"test:{next(_keys)}",
        kind=kind,
        day=day(due) - timedelta(14),
        due_on=day(due),
        amount=Decimal(amount),
        towards=towards and day(towards),
    )
    ledger.post([item])
    if kind == "instalment" and terms_on(contract, item.day).direct_debit:  # as its letter would
        announcing.record(
            [announcing.about_instalments(contract.pk, Way.DEBIT, on=item.day, amount=item.amount)]
        )
    return item


def invoiced(**options):
    """A contract that has ended, and its one invoice, due on 16 January 2026."""
    contract = year_of_supply(end="2025-12-31", **options)
    bill("2026-01-02")
    return contract, contract.invoices.get()


def open_amounts(contract):
    return [item.amount for item in contract.open_items.order_by("due_on", "pk")]


def letters(contract):
    return list(
        contract.documents.exclude(kind__contains="invoice").order_by("pk").values_list("kind", flat=True)
    )


def html_of(letter):
    with translation.override(letter.language):
        return render_to_string(f"billing/payments/letters/{letter.kind}.html", context_of(letter))
