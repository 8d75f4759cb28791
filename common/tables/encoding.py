"""Bytes to text, whichever program saved them."""

import codecs
import re
import unicodedata

from common.messages import message
from common.tables.faults import BadFileError

_WIDE_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like the mark of UTF-16
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# What Excel writes as "CSV", "CSV (Macintosh)" and "CSV (MS-DOS)".
_CODE_PAGES = ["cp1252", "mac_roman", "cp850"]
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_ASCII = bytes(range(128))
_USUAL_LETTERS = "äöüÄÖÜßéèáàíóúçñšžŠŽ€°§–„“’\xa0"
_SAMPLE = 4096
# An umlaut in UTF-8 beside a stray byte, or a whole word in another alphabet's code page.
_NO_CODE_PAGE_OF_OURS = re.compile(rb"\xc3[\x84\x96\x9c\x9f\xa4\xb6\xbc]|[\xa1-\xff]{5}")


def decode(content: bytes) -> str | None:
    """Text without byte-order marks and with \\n as its line end, or None if this is not text."""
    if encoding := _wide_encoding(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            raise BadFileError.because(message("The file is damaged or cut off.")) from error
    elif content.startswith(b"%PDF") or _is_binary(content[:_SAMPLE].rstrip(b"\0")):
        return None
    else:
        text = _decode_narrow(content)
    if not text.isascii():
        # The second is a mark that was read as cp1252 and saved again.
        text = unicodedata.normalize("NFC", text.replace("\ufeff", "").removeprefix("ï»¿"))
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\0\x1a")


def _is_binary(sample: bytes) -> bool:
    """A stray control character is a fault of its cell, not another kind of file."""
    return len(_CONTROL_BYTES.findall(sample)) > 1 + len(sample) // 50


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, Latin letters leave every second byte zero.
    even, odd = content[:_SAMPLE:2], content[1:_SAMPLE:2]
    for high, low, encoding in [(odd, even, "utf-16-le"), (even, odd, "utf-16-be")]:
        if high.count(0) > 0.8 * len(high) and low.count(0) < 0.05 * len(low):
            return encoding
    return None


def _decode_narrow(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        content = content.replace(codecs.BOM_UTF8, b"")
    # Line by line, because rows get appended to a file in another encoding than its own.
    lines = [_as_utf8(line) for line in content.splitlines(keepends=True)]
    for number, line in enumerate(lines, start=1):
        if isinstance(line, bytes) and _NO_CODE_PAGE_OF_OURS.search(line):
            cause = message(
                "Line %(line)s has characters that cannot be told. Save the file as UTF-8.", line=number
            )
            raise BadFileError.because(cause)
    special = b"".join(line for line in lines if isinstance(line, bytes)).translate(None, _ASCII)
    page = max(_CODE_PAGES, key=lambda page: sum(map(special.decode(page, "ignore").count, _USUAL_LETTERS)))
    return "".join(line if isinstance(line, str) else line.decode(page, "replace") for line in lines)


def _as_utf8(line: bytes) -> str | bytes:
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line
