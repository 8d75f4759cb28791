"""A bank's status reports on SEPA files: pain.002, in any version and namespace."""

import re
from dataclasses import dataclass, field
from datetime import date

from common.messages import message
from common.readers import xml
from common.readers.xml import Element
from common.tables import BadFileError, Fault
from common.tables.encoding import decode

_MESSAGE = re.compile(r"<(?:[\w.-]+:)?CstmrPmtStsRpt[\s/>]")
_PROLOGUE = 32_768
_REJECTED = {"RJCT", "CANC"}
_PENDING = {"PDNG", "PEND", "RCVD", "PATC"}
_PARTLY = "PART"
_KNOWN = {*_REJECTED, *_PENDING, _PARTLY, "ACCC", "ACCP", "ACFC", "ACSC", "ACSP", "ACTC", "ACWC", "ACWP", ""}


@dataclass(frozen=True, kw_only=True)
class Status:
    """Of a file, a batch or an order, by the ID that we gave it. `code` is empty if the bank states none."""

    identifier: str
    code: str
    reason: str
    parts: list["Status"] = field(default_factory=list)

    @property
    def is_rejected(self) -> bool:
        return self.code in _REJECTED

    @property
    def is_pending(self) -> bool:
        return self.code in _PENDING

    @property
    def is_partial(self) -> bool:
        return self.code == _PARTLY


@dataclass(frozen=True)
class Report:
    """The parts of `file` are batches, and theirs are orders. A bank need not list any."""

    day: date
    file: Status


def is_status_report(content: bytes) -> bool:
    """From the first bytes alone."""
    return bool(xml.root_name(content) and _MESSAGE.search(decode(content[:_PROLOGUE]) or ""))


def read(content: bytes) -> list[Report]:
    """Raises `BadFileError`."""
    faults: list[Fault] = []
    reports = [_report(element, faults) for element in xml.parse(content).iter("CstmrPmtStsRpt")]
    if faults:
        raise BadFileError(faults)
    if not reports:
        raise BadFileError.because(message("The file holds no status report."))
    return reports


def _report(report: Element, faults: list[Fault]) -> Report:
    batches = []
    for batch in report.iterfind("OrgnlPmtInfAndSts"):
        orders = [
            _status(one, "OrgnlEndToEndId", "TxSts", [], faults) for one in batch.iterfind("TxInfAndSts")
        ]
        batches.append(_status(batch, "OrgnlPmtInfId", "PmtInfSts", orders, faults))
    group = report.find("OrgnlGrpInfAndSts")
    file = _status(report if group is None else group, "OrgnlMsgId", "GrpSts", batches, faults)
    if not file.identifier:
        faults.append(Fault(report.sourceline, "OrgnlMsgId", message("The report names no SEPA file.")))
    return Report(_day(report, faults), file)


def _status(element: Element, id_tag: str, code_tag: str, parts: list[Status], faults: list[Fault]) -> Status:
    code = xml.text(element, code_tag).upper()
    if code not in _KNOWN:
        cause = message("“%(value)s” is not a status like ACCP or RJCT.", value=code)
        faults.append(Fault(element.find(code_tag).sourceline, code_tag, cause))
    reason = xml.text(element, "StsRsnInf/Rsn/Cd") or xml.text(element, "StsRsnInf/Rsn/Prtry")
    return Status(identifier=xml.text(element, id_tag).upper(), code=code, reason=reason.upper(), parts=parts)


def _day(report: Element, faults: list[Fault]) -> date:
    written = xml.text(report, "GrpHdr/CreDtTm")
    if day := xml.day(written):
        return day
    cause = message("“%(value)s” is not a time like 2026-01-31T08:00:00.", value=written)
    faults.append(Fault(report.sourceline, "CreDtTm", cause))
    return date.min
