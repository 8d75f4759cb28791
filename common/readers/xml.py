"""XML from outside: no document types or entities, no network, limited size and depth."""

import re
from contextlib import suppress
from datetime import date, datetime
from io import BytesIO
from typing import TypeAlias, TypeVar

from lxml import etree

from common.messages import message
from common.periods import VIENNA
from common.tables import BadFileError, CellError, Clue, Clues, Fault, Parser, limits
from common.tables.encoding import decode

Element: TypeAlias = etree._Element
T = TypeVar("T")

_ROOT = re.compile(
    r"(?:\s|<\?.*?\?>|<!--.*?-->)*+(?:<!DOCTYPE\s+|<)(?:[\w.-]+:)?([^\W\d][\w.-]*)[\s/>\[]", re.DOTALL
)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?:iso|windows|latin)[\w-]+)""", re.I)
_PROLOGUE = 16_384
_SCHEMA_NOTATION = Clues(column=[Clue.DECIMAL_POINT], file=[Clue.DECIMAL_POINT])


def root_name(content: bytes) -> str | None:
    """The local name of the root, from the first bytes alone. None if this is not XML."""
    with suppress(BadFileError):
        if match := _ROOT.match(decode(content[:_PROLOGUE]) or ""):
            return match[1]
    return None


def parse(content: bytes) -> Element:
    """The root. Namespaces are taken off all elements, so `root.find("Stmt/Ntry")` matches local names."""
    limits.check_size(len(content), limit=limits.DOCUMENT_BYTES)
    document = _decode(content)
    if "<!DOCTYPE" in document:
        raise BadFileError.because(message("XML with a document type or entities is not accepted."))
    body = document.lstrip()
    if not body.startswith("<?xml"):
        body = document
    events = etree.iterparse(
        BytesIO(body.encode()),
        events=("start", "end"),
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    depth = 0
    try:
        for event, element in events:
            depth += 1 if event == "start" else -1
            if depth > limits.XML_DEPTH:
                raise _too_deep(element.sourceline)
            if event == "end":
                element.tag = element.tag.rpartition("}")[2].rpartition(":")[2]
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in error.msg:  # the library's own, higher limit can strike first
            raise _too_deep(error.lineno) from error
        cause = message("The XML is damaged or cut off: %(detail)s", detail=error.msg)
        raise BadFileError.because(cause, row=error.lineno or None) from error
    return events.root


def text(element: Element, path: str) -> str:
    """The trimmed text at a path of local names; empty if there is none."""
    return str(element.findtext(path) or "").strip()


def day(written: str) -> date | None:
    """The day in Vienna of a date or a time as XML schemas write them. None if it is neither."""
    try:
        if "T" not in written:
            return date.fromisoformat(written[:10])
        moment = datetime.fromisoformat(written)
        return (moment.astimezone(VIENNA) if moment.tzinfo else moment).date()
    except (ValueError, OverflowError):
        return None


def value(element: Element, path: str, parser: Parser[T], faults: list[Fault]) -> T | None:
    """The parsed text at a path. None if there is none, or if it is wrong: that is added to `faults`."""
    if not (written := text(element, path)):
        return None
    try:
        return parser.parse(written, _SCHEMA_NOTATION)
    except CellError as error:
        faults.append(Fault(element.find(path).sourceline, path.rpartition("/")[2], error.cause))
        return None


def _too_deep(row: int) -> BadFileError:
    cause = message("The XML is nested more than %(limit)s levels deep.", limit=limits.XML_DEPTH)
    return BadFileError.because(cause, row=row)


def _decode(content: bytes) -> str:
    # An editor saves in its own encoding and leaves the declaration, so that counts only as a last resort.
    if declared := _DECLARED_ENCODING.match(content):
        try:
            return content.decode()
        except UnicodeDecodeError:
            with suppress(LookupError, UnicodeDecodeError):
                return content.decode(declared[1].decode())
    return decode(content) or ""
