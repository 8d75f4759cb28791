"""Bank statements: camt.052, camt.053 and camt.054, in any version and namespace."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from common.identifiers import compact
from common.messages import Message, message
from common.money import ZERO, round_cents, total
from common.readers import xml
from common.readers.xml import Element
from common.tables import BadFileError, Fault
from common.tables.encoding import decode

_KINDS = {
    "BkToCstmrAcctRpt/Rpt": "camt.052",
    "BkToCstmrStmt/Stmt": "camt.053",
    "BkToCstmrDbtCdtNtfctn/Ntfctn": "camt.054",
}
_MESSAGE = re.compile(r"<(?:[\w.-]+:)?BkToCstmr(?:AcctRpt|Stmt|DbtCdtNtfctn)[\s/>]")
_PROLOGUE = 32_768
_AMOUNT = re.compile(r"\+?(?:[0-9]{1,10}(?:\.[0-9]{0,17})?|\.[0-9]{1,17})")
_PLACEHOLDER = re.compile(r"NOT ?PROVIDED|NON?REF|NOTAVAIL(?:ABLE)?|N/?A|[0\W]*", re.IGNORECASE)
_SEQUENCE = re.compile(r"0*[1-9][0-9]{0,17}")
_RETURN_CODES = {"UPDD", "RRTN", "PRDD"}
_SIGNS = {"CRDT": 1, "DBIT": -1}


@dataclass(frozen=True, slots=True, kw_only=True)
class Transaction:
    """Money that came in (positive) or went out, with the other party's name and account.

    An entry of the statement is one transaction, or several if it lists its parts. It `is_lump` if it
    says nothing of them, or if their amounts are not known: `part_ids` are then their end-to-end IDs.
    """

    booked_on: date
    amount: Decimal
    currency: str
    entry_position: int
    entry_amount: Decimal
    entry_reference: str
    is_lump: bool = False
    part_ids: Sequence[str] = ()
    reference: str = ""
    message_id: str = ""
    batch_id: str = ""
    end_to_end_id: str = ""
    mandate_reference: str = ""
    name: str = ""
    iban: str = ""
    text: str = ""
    documents: str = ""
    is_return: bool = False
    return_reason: str = ""
    instructed: Decimal | None = None
    charge: Decimal = ZERO


@dataclass(kw_only=True)
class Statement:
    """Its booked transactions. The balances are given only if those lead from one to the other."""

    kind: str
    account: str
    identifier: str
    page: str
    sequence: int | None = None
    day: date | None = None  # of its closing balance, or else of its making
    currency: str = "EUR"
    opening: Decimal | None = None
    closing: Decimal | None = None
    transactions: list[Transaction] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)


def is_statement(content: bytes) -> bool:
    """From the first bytes alone."""
    return bool(xml.root_name(content) and _MESSAGE.search(decode(content[:_PROLOGUE]) or ""))


def read(content: bytes) -> list[Statement]:
    """Raises `BadFileError`."""
    root, reader = xml.parse(content), _Reader()
    documents = [root] if root.tag == "Document" else root.findall(".//Document")
    statements = [
        reader.statement(element, kind)
        for document in documents
        for path, kind in _KINDS.items()
        for element in document.iterfind(path)
    ]
    if reader.faults:
        raise BadFileError({str(fault): fault for fault in reader.faults}.values())
    if not statements:
        raise BadFileError.because(message("The file holds no bank statement."))
    return statements


class _Node:
    """An element with its children by name, which is many times faster than searching it again and again."""

    __slots__ = ("children", "element")

    def __init__(self, element: Element) -> None:
        self.element = element
        self.children: dict[str, list[Element]] = {}
        for child in element:
            self.children.setdefault(child.tag, []).append(child)

    def all(self, path: str) -> list[Element]:
        first, _, rest = path.partition("/")
        found = self.children.get(first, [])
        for name in rest.split("/") if rest and found else ():
            found = [child for parent in found for child in parent if child.tag == name]
        return found

    def texts(self, *paths: str) -> Iterator[str]:
        for path in paths:
            for element in self.all(path):
                if text := " ".join((element.text or "").split()):
                    yield text

    def text(self, *paths: str) -> str:
        return next(self.texts(*paths), "")

    def reference(self, *paths: str) -> str:
        return next((text for text in self.texts(*paths) if not _PLACEHOLDER.fullmatch(text)), "")


class _Reader:
    def __init__(self) -> None:
        self.faults: list[Fault] = []

    def statement(self, element: Element, kind: str) -> Statement:
        node = _Node(element)
        statement = Statement(
            kind=kind,
            account=compact(node.text("Acct/Id/IBAN", "Acct/Id/Othr/Id")),
            identifier=node.text("Id"),
            page=node.text("StmtPgntn/PgNb", "NtfctnPgntn/PgNb", "RptPgntn/PgNb")
            or xml.text(element.getparent(), "GrpHdr/MsgPgntn/PgNb"),
            sequence=next(
                map(int, filter(_SEQUENCE.fullmatch, node.texts("ElctrncSeqNb", "LglSeqNb"))), None
            ),
            day=_closing_day(node),
            currency=node.text("Acct/Ccy").upper() or "EUR",
        )
        if not statement.account:
            self._fault(element, "Acct", message("The statement names no account."))
        pending = 0
        for position, entry in enumerate(map(_Node, node.all("Ntry"))):
            if entry.text("Sts/Cd", "Sts/Prtry", "Sts").upper() in ("BOOK", ""):
                statement.transactions += self._entry(entry, position, statement.warnings)
            else:
                pending += 1
        if pending:
            statement.warnings.append(
                message("Entries that the bank has not booked yet were left out: %(count)s.", count=pending)
            )
        self._check_balances(node, statement)
        return statement

    def _check_balances(self, node: _Node, statement: Statement) -> None:
        stated = [
            (balance.text("Tp/CdOrPrtry/Cd"), self._amount(balance, "Amt", sign=self._sign(balance)))
            for balance in map(_Node, node.all("Bal"))
        ]
        balances = dict(stated)
        opening, closing = balances.get("OPBD", balances.get("PRCD")), balances.get("CLBD")
        # Where one page of a statement ends and the next begins, the balance is an interim one.
        interim = [amount for code, amount in stated if code == "ITBD" and statement.page]
        if opening is None and interim:
            opening = interim.pop(0)
        if closing is None and interim:
            closing = interim.pop()
        if opening is None or closing is None:
            return
        if opening + total(transaction.amount for transaction in statement.transactions) == closing:
            statement.opening, statement.closing = opening, closing
        else:
            statement.warnings.append(
                message(
                    "Statement %(statement)s: the entries do not lead from opening to closing balance.",
                    statement=statement.identifier,
                )
            )

    def _entry(self, entry: _Node, position: int, warnings: list[Message]) -> list[Transaction]:
        sign, day = self._sign(entry), self._day(entry)
        if not entry.all("Amt"):
            self._fault(entry.element, "Amt", message("The entry has no amount."))
        amount = self._amount(entry, "Amt", sign=sign)
        if amount is None or day is None:
            return []
        reference = entry.reference("AcctSvcrRef")
        whole = Transaction(
            booked_on=day,
            amount=amount,
            currency=entry.all("Amt")[0].get("Ccy", "EUR").strip().upper(),
            entry_position=position,
            entry_amount=amount,
            entry_reference=reference,
            reference=reference,
            message_id=entry.reference("NtryDtls/Btch/MsgId"),
            batch_id=entry.reference("NtryDtls/Btch/PmtInfId"),
            text=entry.text("AddtlNtryInf"),
            is_return=entry.text("RvslInd").lower() in ("true", "1") or _has_return_code(entry),
        )
        parts = [_Node(part) for part in entry.all("NtryDtls/TxDtls")]
        if len(parts) == 1:
            only = self._part(parts[0], replace(whole, charge=self._charge(entry)), amount)
            # Some banks describe a whole batch as if it were its only part.
            names_only_a_batch = (only.message_id or only.batch_id) and not (only.end_to_end_id or only.iban)
            if names_only_a_batch or entry.text("NtryDtls/Btch/NbOfTxs") not in ("", "1"):
                return [replace(only, is_lump=True, end_to_end_id="")]
            return [only]
        if amounts := self._shares(parts, whole):
            shared = replace(whole, reference="", text="")
            return [self._part(part, shared, share) for part, share in zip(parts, amounts, strict=True)]
        if parts:
            warnings.append(
                message(
                    "Row %(row)s: the parts of this entry do not add up to it, so it is taken as a whole.",
                    row=entry.element.sourceline,
                )
            )
        ids = [part.reference("Refs/EndToEndId") for part in parts]
        return [replace(whole, is_lump=True, part_ids=ids if all(ids) else ())]

    def _shares(self, parts: Sequence[_Node], whole: Transaction) -> list[Decimal]:
        """Banks put a part's amount in one of three places, with or without its charges."""
        signs = [_SIGNS.get(part.text("CdtDbtInd"), -1 if whole.amount < 0 else 1) for part in parts]
        paths = ("Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/InstdAmt/Amt")
        for first in range(len(paths)):
            found = [
                self._amount(part, *paths[first:], sign=sign, currency=whole.currency)
                for part, sign in zip(parts, signs, strict=True)
            ]
            shares = [share for share in found if share is not None]
            if len(shares) < len(parts):
                break
            if total(shares) != whole.amount:
                shares = [share - self._charge(part) for share, part in zip(shares, parts, strict=True)]
            if total(shares) == whole.amount:
                return shares
        return []

    def _part(self, part: _Node, whole: Transaction, amount: Decimal) -> Transaction:
        is_return = whole.is_return or "RtrInf" in part.children or _has_return_code(part)
        # A return keeps the roles of the payment that it undoes.
        party = "Dbtr" if (amount > 0) != is_return else "Cdtr"
        lines = part.texts("RmtInf/Ustrd", "RmtInf/Strd/CdtrRefInf/Ref", "RmtInf/Strd/AddtlRmtInf")
        return replace(
            whole,
            amount=amount,
            reference=part.reference("Refs/AcctSvcrRef") or whole.reference,
            message_id=part.reference("Refs/MsgId") or whole.message_id,
            batch_id=part.reference("Refs/PmtInfId") or whole.batch_id,
            end_to_end_id=part.reference("Refs/EndToEndId"),
            mandate_reference=part.reference("Refs/MndtId"),
            name=part.text(f"RltdPties/{party}/Nm", f"RltdPties/{party}/Pty/Nm"),
            iban=compact(part.text(f"RltdPties/{party}Acct/Id/IBAN")),
            text=" ".join(lines) or part.text("AddtlTxInf") or whole.text,
            documents="; ".join(part.texts("RmtInf/Strd/RfrdDocInf/Nb")),
            is_return=is_return,
            return_reason=part.text("RtrInf/Rsn/Cd", "RtrInf/Rsn/Prtry").upper(),
            instructed=self._amount(part, "AmtDtls/InstdAmt/Amt", currency=whole.currency),
            charge=self._charge(part) or whole.charge,
        )

    def _charge(self, node: _Node) -> Decimal:
        for path in ("Chrgs/Rcrd/Amt", "Chrgs/Amt", "Chrgs/TtlChrgsAndTaxAmt"):
            if elements := node.all(path):
                return total(self._decimal(element) or ZERO for element in elements)
        return ZERO

    def _amount(self, node: _Node, *paths: str, sign: int = 1, currency: str = "") -> Decimal | None:
        for path in paths:
            for element in node.all(path):
                if not currency or element.get("Ccy", currency) == currency:
                    value = self._decimal(element)
                    return None if value is None else sign * value + 0
        return None

    def _decimal(self, element: Element) -> Decimal | None:
        written = (element.text or "").strip()
        if _AMOUNT.fullmatch(written):
            return round_cents(Decimal(written))
        self._fault(
            element, element.tag, message("“%(value)s” is not an amount like 1234.56.", value=written)
        )
        return None

    def _sign(self, node: _Node) -> int:
        if (indicator := node.text("CdtDbtInd").upper()) not in _SIGNS:
            self._fault(node.element, "CdtDbtInd", message("An amount must be marked CRDT or DBIT."))
        return _SIGNS.get(indicator, 1)

    def _day(self, entry: _Node) -> date | None:
        written = entry.text("BookgDt/Dt", "BookgDt/DtTm", "ValDt/Dt", "ValDt/DtTm")
        if (day := xml.day(written)) is None:
            cause = message("“%(value)s” is not a booking date like 2026-01-31.", value=written)
            self._fault(entry.element, "BookgDt", cause)
        return day

    def _fault(self, element: Element, name: str, cause: Message) -> None:
        self.faults.append(Fault(element.sourceline, name, cause))


def _closing_day(statement: _Node) -> date | None:
    # An available balance may be dated in the future.
    closing = [one for one in map(_Node, statement.all("Bal")) if one.text("Tp/CdOrPrtry/Cd") == "CLBD"]
    return xml.day(
        (closing[0].text("Dt/Dt", "Dt/DtTm") if closing else "")
        or statement.text("FrToDt/ToDtTm", "CreDtTm")
        or xml.text(statement.element.getparent(), "GrpHdr/CreDtTm")
    )


def _has_return_code(node: _Node) -> bool:
    return node.text("BkTxCd/Domn/Fmly/SubFmlyCd") in _RETURN_CODES
