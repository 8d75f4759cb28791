"""A fictional bank that writes camt.053 statements."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from xml.sax.saxutils import escape

NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:camt.053.001.02"


@dataclass(frozen=True)
class Movement:
    """Money in, or out if `amount` is negative. A returned debit has a `reason`, and may carry a `charge`."""

    day: date
    amount: Decimal
    end_to_end_id: str = "NOTPROVIDED"
    name: str = ""
    text: str = ""
    reason: str = ""
    charge: Decimal = Decimal(0)


def statement(account: str, number: str, movements: Iterable[Movement]) -> bytes:
    entries = "\n".join(_entry(movement, f"{number}-{n}") for n, movement in enumerate(movements, 1))
    content = _text("Id", number) + _text("Acct/Id/IBAN", account) + entries
    document = f'<Document xmlns="{NAMESPACE}">{_nested("BkToCstmrStmt/Stmt", content)}</Document>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{document}'.encode()


def _entry(movement: Movement, reference: str) -> str:
    details = [
        _text("Refs/EndToEndId", movement.end_to_end_id),
        _nested("AmtDtls/InstdAmt", _amount(movement.amount)) if movement.charge else "",
        _nested("Chrgs", _amount(movement.charge)) if movement.charge else "",
        _text("RltdPties/Dbtr/Nm", movement.name),
        _text("RmtInf/Ustrd", movement.text),
        _text("RtrInf/Rsn/Cd", movement.reason),
    ]
    parts = [
        _amount(movement.amount - movement.charge),
        _text("CdtDbtInd", "DBIT" if movement.amount < 0 else "CRDT"),
        _text("Sts", "BOOK"),
        _text("BookgDt/Dt", movement.day.isoformat()),
        _text("AcctSvcrRef", reference),
        _nested("NtryDtls/TxDtls", "".join(details)),
    ]
    return _nested("Ntry", "".join(parts))


def _amount(amount: Decimal) -> str:
    return f'<Amt Ccy="EUR">{abs(amount):.2f}</Amt>'


def _text(path: str, text: str) -> str:
    return _nested(path, escape(text)) if text else ""


def _nested(path: str, content: str) -> str:
    for name in reversed(path.split("/")):
        content = f"<{name}>{content}</{name}>"
    return content
