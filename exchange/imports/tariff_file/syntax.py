"""Between a file's bytes and its tables."""

import json
import re
import tomllib
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from common.messages import Message, message
from common.tables import BadFileError
from common.tables.encoding import decode
from exchange.imports.tariff_file.sections import SECTIONS, Table

_HEAD = 65_536
_SECTION = rf"""["']?({"|".join(SECTIONS)})["']?"""
# A table with a dotted name counts whatever it is called, so that a misspelt section is refused by name.
_TELLING_LINE = re.compile(
    rf"\s*(\[\[?\s*({_SECTION}\s*[.\]]|[a-z_]+\.[\w.-]+\]\]?\s*$)|{_SECTION}(\.[\w.-]+)?\s*=)", re.IGNORECASE
)
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


def is_tariff_file(content: bytes) -> bool:
    """Looks at the ASCII letters only, which are the same in every encoding."""
    head = content[:_HEAD].replace(b"\0", b"").decode("ascii", "ignore")
    return not head.startswith(("PK\x03", "%PDF")) and any(map(_TELLING_LINE.match, head.splitlines()))


def parse(content: bytes) -> Table:
    if (text := decode(content)) is None:
        raise BadFileError.because(message("The file is damaged or cut off."))
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise BadFileError.because(_syntax_fault(text, str(error))) from error
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise BadFileError.because(message("The file is damaged or cut off.")) from error


def _syntax_fault(text: str, complaint: str) -> Message:
    lines = text.split("\n")
    place = re.search(r"at line (\d+)", complaint)
    number = int(place[1]) if place else len(lines)
    headers = [line.strip() for line in lines[:number] if line.lstrip().startswith("[")]
    return message(
        "Line %(line)s%(table)s: “%(text)s” is not valid TOML (%(cause)s). Text stands in straight quotes, "
        "a number has a decimal point, a day looks like 2026-01-31, and a table gives each key once.",
        line=number,
        table=f" {excerpt(headers[-1])}" if headers else "",
        text=excerpt(lines[number - 1].strip()),
        cause=complaint.partition(" (at ")[0],
    )


def excerpt(text: str) -> str:
    """Something from the file, fit to stand in a fault."""
    return "".join(letter if letter.isprintable() else "?" for letter in text[:100])


def write(sections: dict[str, dict[str, Table]]) -> str:
    blocks = [
        block
        for section, entries in sections.items()
        for name, table in entries.items()
        for block in _blocks(f"{section}.{_key(name)}", table)
    ]
    return "\n".join(blocks)


def _blocks(path: str, table: Table) -> Iterator[str]:
    lists = {key: rows for key, rows in table.items() if _is_list_of_tables(rows)}
    yield f"[{path}]\n" + _pairs({key: value for key, value in table.items() if key not in lists})
    for key, rows in lists.items():
        yield from (f"[[{path}.{key}]]\n" + _pairs(row) for row in rows)


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(each, dict) for each in value)


def _pairs(table: Table) -> str:
    return "".join(f"{key} = {_literal(value)}\n" for key, value in table.items())


def _key(name: str) -> str:
    return name if _BARE_KEY.fullmatch(name) else _literal(name)


def _literal(value: Any) -> str:
    match value:
        case bool() | int() | str():
            return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
        case Decimal():
            return f"{value.normalize():f}"
        case date():
            return value.isoformat()
        case list():
            return f"[{', '.join(map(_literal, value))}]"
    raise TypeError(f"A tariff file has no way to write {value!r}")
