"""Import files for BMD NTCS and RZL. They follow published descriptions, and were not tried in either."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cache

from billing.accounting.models import Account
from billing.accounting.vouchers import VoucherLine
from common.messages import RefusedError, message
from common.money import VAT_PERCENT, ZERO

PROGRAMS = {"bmd": "BMD NTCS", "rzl": "RZL"}
_ENCODING = "cp1252"

_BMD_HEADER = (
    "satzart;konto;gkonto;belegnr;belegdatum;buchdatum;buchsymbol;buchcode;prozent;steuercode;betrag;steuer;"
    "text;extbelegnr"
)
_RZL_FIELDS = 41
_DIGITS, _TEXT, _REFERENCE = 9, 40, 35
_WITH_A_STROKE = dict(zip("ŁłĐđıĦħ", "LlDdiHh", strict=True))  # Unicode does not take these apart


def bookkeeping_file(lines: Iterable[VoucherLine], *, program: str) -> bytes:
    rows = _bmd(lines) if program == "bmd" else _rzl(lines)
    return "".join(f"{row}\r\n" for row in rows).encode(_ENCODING)


def _bmd(lines: Iterable[VoucherLine]) -> Iterator[str]:
    """The customers' account leads, so the amount is gross. VAT owed is a credit, and so negative."""
    yield _BMD_HEADER
    for line in lines:
        tax = ("0", "") if line.vat is None else (str(VAT_PERCENT), "1")
        fields = (
            *("0", _account(line.account), _account(line.other), _voucher(line)),
            *(f"{line.day:%d.%m.%Y}", f"{line.booked_on:%d.%m.%Y}", line.series),
            *("2" if line.gross < 0 else "1", *tax, _amount(line.gross), _amount(-(line.vat or ZERO))),
            *(_text(line.text, _TEXT), _text(line.reference, _REFERENCE)),
        )
        yield ";".join(fields)


def _rzl(lines: Iterable[VoucherLine]) -> Iterator[str]:
    """A line for each of the two accounts. The second has the net amount and the tax."""
    for line in lines:
        yield _rzl_line(line, line.account, line.other, debit=line.gross, vat=ZERO)
        yield _rzl_line(line, line.other, line.account, debit=-line.net, vat=line.vat or ZERO)


def _rzl_line(line: VoucherLine, account: Account, other: Account, *, debit: Decimal, vat: Decimal) -> str:
    value_date = "" if line.day == line.booked_on else f"{line.day:%d%m%Y}"
    tax = ("0", "0") if line.vat is None else (str(VAT_PERCENT), "2")
    fields = [
        *(_account(account), _account(other), _voucher(line), f"{line.booked_on:%d%m%Y}", value_date, "EUR"),
        *(_amount(max(debit, ZERO)), _amount(max(-debit, ZERO)), _amount(vat), "", "0,00", "0,00", "0"),
        *(line.series, _voucher(line), "1", *tax, "0", "1"),
        *("", "", "", _text(line.text, _TEXT), _text(line.reference, _TEXT)),
    ]
    return ";".join(fields + [""] * (_RZL_FIELDS - len(fields)))


def _amount(value: Decimal) -> str:
    return f"{value + ZERO:.2f}".replace(".", ",")


def _account(account: Account) -> str:
    digits = account.number.replace(" ", "")
    if not (digits.isascii() and digits.isdecimal()):
        raise RefusedError(
            message(
                "BMD and RZL take only digits as an account number, not “%(account)s”.", account=str(account)
            )
        )
    return digits


def _voucher(line: VoucherLine) -> str:
    return str(line.number % 10**_DIGITS)


def _text(text: str, length: int) -> str:
    """Neither format knows quoting. What a spreadsheet would take for a formula gets an apostrophe."""
    plain = " ".join("".join(map(_character, unicodedata.normalize("NFC", text))).split())
    return re.sub(r"^(?=[=+\-@])", "'", plain)[:length].rstrip()


@cache
def _character(character: str) -> str:
    if not character.isprintable():
        return " "
    if not character.encode(_ENCODING, "ignore"):
        parts = _WITH_A_STROKE.get(character) or unicodedata.normalize("NFKD", character)
        character = parts.encode(_ENCODING, "ignore").decode(_ENCODING) or "?"
    return character.replace(";", ",").replace('"', "'")
