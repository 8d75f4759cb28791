"""Writes SEPA files: direct debits as pain.008.001.08, transfers as pain.001.001.09."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from anyascii import anyascii
from lxml import etree
from stdnum import bic, iban

from billing.payments import creditors
from common.messages import Message, RefusedError, message
from common.money import total
from common.readers.xml import Element
from contracts.agreements.models import Customer, Mandate, Party
from contracts.tariffs.models import Supplier

DEBIT_SCHEMA = "pain.008.001.08"
TRANSFER_SCHEMA = "pain.001.001.09"
LARGEST_AMOUNT = Decimal("999999999.99")

_SPELLED_OUT = str.maketrans(
    {"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "Ae", "Ö": "Oe", "Ü": "Ue", "ß": "ss", "&": "+", "€": "EUR"}
)
_BASIC = r"A-Za-z0-9/?:().,'+ -"
_REFERENCE = re.compile(rf"(?!/)(?!.*//)[{_BASIC}]{{1,35}}(?<!/)")
# For accounts in these SEPA countries outside the EEA, banks need the holder's address.
_OUTSIDE_EEA = {"AD", "AL", "CH", "GB", "GI", "MC", "MD", "ME", "MK", "RS", "SM", "VA"}
_EEA = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK"
COUNTRIES = {*_EEA.split(), *_OUTSIDE_EEA}


@dataclass(frozen=True, slots=True, kw_only=True)
class Instruction:
    end_to_end_id: str
    amount: Decimal  # positive
    mandate: Mandate
    customer: Customer
    text: str
    payer: Party | None = None


Batches = Mapping[tuple[str, date], Sequence[Instruction]]  # by their ID and execution day


def plain(text: str, length: int) -> str:
    """In the characters that every bank takes, and cut only after it has been spelled out."""
    spelled = unicodedata.normalize("NFC", text).translate(_SPELLED_OUT)
    if not spelled.isascii():  # a pictograph would be spelled as its English name
        spelled = anyascii("".join(" " if unicodedata.category(c) == "So" else c for c in spelled))
    return " ".join(re.sub(f"[^{_BASIC}]", " ", spelled).split())[:length].rstrip()


def obstacle(mandate: Mandate) -> Message | None:
    """Why no debit or transfer can be ordered on this mandate's account, if there is a reason."""
    if not (_REFERENCE.fullmatch(mandate.reference) and iban.is_valid(mandate.iban, check_country=False)):
        return message("The mandate's IBAN or reference is wrong.")
    return out_of_reach(mandate.iban, mandate.bic)


def out_of_reach(account: str, bank: str) -> Message | None:
    """Why SEPA cannot reach a valid IBAN with this BIC, which may be empty."""
    country = iban.compact(account)[:2]
    if country not in COUNTRIES:
        return message("This account is outside the SEPA area.")
    if country in _OUTSIDE_EEA and not bic.is_valid(bank):
        return message("An account outside the EEA needs its bank's BIC.")
    return None


def is_usable(mandate: Mandate) -> bool:
    return obstacle(mandate) is None


def debit_file(supplier: Supplier, batches: Batches, *, message_id: str, created: datetime) -> bytes:
    root, body = _document(DEBIT_SCHEMA, "CstmrDrctDbtInitn", supplier, batches, message_id, created)
    known = creditors.known_to_debtors(supplier, {one.mandate for batch in batches.values() for one in batch})
    for (batch_id, day), instructions in batches.items():
        batch = _batch(body, batch_id, "DD", instructions)
        _add(batch, "PmtTpInf", {"SvcLvl/Cd": "SEPA", "LclInstrm/Cd": "CORE", "SeqTp": "RCUR"})
        _add(batch, "ReqdColltnDt", day.isoformat())
        _add_supplier(batch, "Cdtr", supplier)
        _add(batch, "CdtrSchmeId/Id/PrvtId/Othr", {"Id": supplier.creditor_id, "SchmeNm/Prtry": "SEPA"})
        for instruction in instructions:
            mandate = instruction.mandate
            debit = _add(batch, "DrctDbtTxInf", {"PmtId/EndToEndId": instruction.end_to_end_id})
            _add(debit, "InstdAmt", f"{instruction.amount:.2f}").set("Ccy", "EUR")
            signed = mandate.signed.isoformat()
            about = _add(debit, "DrctDbtTx/MndtRltdInf", {"MndtId": mandate.reference, "DtOfSgntr": signed})
            if mandate.pk in known:
                _add_amendment(about, known[mandate.pk], supplier)
            _add(debit, "DbtrAgt/FinInstnId", _bank(mandate.bic))
            _add_customer(debit, "Dbtr", instruction)
    return _written(root)


def transfer_file(supplier: Supplier, batches: Batches, *, message_id: str, created: datetime) -> bytes:
    root, body = _document(TRANSFER_SCHEMA, "CstmrCdtTrfInitn", supplier, batches, message_id, created)
    for (batch_id, day), instructions in batches.items():
        batch = _batch(body, batch_id, "TRF", instructions)
        _add(batch, "PmtTpInf/SvcLvl/Cd", "SEPA")
        _add(batch, "ReqdExctnDt/Dt", day.isoformat())
        _add_supplier(batch, "Dbtr", supplier)
        for instruction in instructions:
            transfer = _add(batch, "CdtTrfTxInf", {"PmtId/EndToEndId": instruction.end_to_end_id})
            _add(transfer, "Amt/InstdAmt", f"{instruction.amount:.2f}").set("Ccy", "EUR")
            if "BICFI" in (bank := _bank(instruction.mandate.bic)):
                _add(transfer, "CdtrAgt/FinInstnId", bank)
            _add_customer(transfer, "Cdtr", instruction)
    return _written(root)


def _document(
    schema: str, name: str, supplier: Supplier, batches: Batches, message_id: str, created: datetime
) -> tuple[Element, Element]:
    _check(schema, supplier, batches, message_id)
    root = etree.Element("Document", xmlns=f"urn:iso:std:iso:20022:tech:xsd:{schema}")
    body = etree.SubElement(root, name)
    header = {
        "MsgId": message_id,
        "CreDtTm": created.isoformat(timespec="seconds"),
        **_sums([instruction for batch in batches.values() for instruction in batch]),
        "InitgPty/Nm": _name(supplier.name),
    }
    _add(body, "GrpHdr", header)
    return root, body


def _batch(body: Element, batch_id: str, method: str, instructions: Sequence[Instruction]) -> Element:
    return _add(
        body, "PmtInf", {"PmtInfId": batch_id, "PmtMtd": method, "BtchBookg": "true", **_sums(instructions)}
    )


def _sums(instructions: Sequence[Instruction]) -> dict[str, str]:
    return {"NbOfTxs": str(len(instructions)), "CtrlSum": f"{total(i.amount for i in instructions):.2f}"}


def _add_supplier(batch: Element, role: str, supplier: Supplier) -> None:
    _add(batch, f"{role}/Nm", _name(supplier.name))
    _add(batch, f"{role}Acct/Id/IBAN", iban.compact(supplier.iban))
    _add(batch, f"{role}Agt/FinInstnId", _bank(supplier.bic))
    _add(batch, "ChrgBr", "SLEV")


def _add_amendment(mandate: Element, former: creditors.Creditor, supplier: Supplier) -> None:
    """States the former name and ID of the creditor, as far as they have changed."""
    has_new_name = former.name and _name(former.name) != _name(supplier.name)
    has_new_id = former.identifier and former.identifier != supplier.creditor_id
    if not (has_new_name or has_new_id):
        return
    _add(mandate, "AmdmntInd", "true")
    original = _add(
        mandate, "AmdmntInfDtls/OrgnlCdtrSchmeId", {"Nm": _name(former.name)} if has_new_name else {}
    )
    if has_new_id:
        _add(original, "Id/PrvtId/Othr", {"Id": plain(former.identifier, 35), "SchmeNm/Prtry": "SEPA"})


def _add_customer(parent: Element, role: str, instruction: Instruction) -> None:
    mandate, payer = instruction.mandate, instruction.payer
    holder = payer if payer and payer.street and payer.name == mandate.holder else instruction.customer
    party = _add(parent, role, {"Nm": _name(mandate.holder)})
    if mandate.iban[:2] in _OUTSIDE_EEA:
        address = {
            "StrtNm": plain(holder.street, 70),
            "PstCd": plain(holder.postcode, 16),
            "TwnNm": plain(holder.city, 35),
            "Ctry": "AT",
        }
        _add(party, "PstlAdr", {name: text for name, text in address.items() if text})
    _add(parent, f"{role}Acct/Id/IBAN", iban.compact(mandate.iban))
    _add(parent, "RmtInf/Ustrd", plain(instruction.text, 140))


def _name(name: str) -> str:
    return plain(name, 70) or "NOTPROVIDED"


def _bank(code: str) -> dict[str, str]:
    return {"BICFI": bic.compact(code)} if code and bic.is_valid(code) else {"Othr/Id": "NOTPROVIDED"}


def _add(parent: Element, path: str, content: str | Mapping[str, str]) -> Element:
    """Appends nested elements, and returns the innermost with its text or children."""
    for name in path.split("/"):
        parent = etree.SubElement(parent, name)
    if isinstance(content, str):
        parent.text = content
    else:
        for child_path, text in content.items():
            _add(parent, child_path, text)
    return parent


def _written(root: Element) -> bytes:
    content: bytes = etree.tostring(root, xml_declaration=True, encoding="UTF-8")
    root.clear()
    return content


def _check(schema: str, supplier: Supplier, batches: Batches, message_id: str) -> None:
    """Refuses the values that would break the file's schema. All other text is made plain and cut to fit."""
    faults = [] if iban.is_valid(supplier.iban, check_country=False) else [supplier.iban]
    references = [message_id, *(batch_id for batch_id, _ in batches)]
    if schema == DEBIT_SCHEMA:
        references.append(supplier.creditor_id)
    for instructions in batches.values():
        for one in instructions:
            references.append(one.end_to_end_id)
            if not (is_usable(one.mandate) and 0 < one.amount <= LARGEST_AMOUNT):
                faults.append(one.mandate.reference)
    faults += [reference for reference in references if not _REFERENCE.fullmatch(reference)]
    if faults:
        raise RefusedError(
            message("The file does not follow %(schema)s: %(detail)s", schema=schema, detail=faults[0])
        )
