"""What grid operators write around a value: whose it is, its direction, unit and quality."""

import re
from decimal import Decimal
from typing import NamedTuple

from common.identifiers import compact, is_metering_point
from common.intervals import Quality
from common.messages import message
from common.readers.results import Direction
from common.tables import Cell, CellError, Clues, Parser, fold
from common.tables.cells import as_text, shown

_POINT = re.compile(r"AT(?:[ .]?[0-9X]){11}(?:[ .]?[0-9A-Z]){20}(?![0-9A-Z])", re.IGNORECASE)
_MASKED = re.compile(r".*X{4}.*|AT0+")
_OBIS = re.compile(r"(?<![\d.])([12])\.[89]\.0(?![\d.])\s*([A-Z]\.?\d\d[A-Z]?)?", re.IGNORECASE)
_DIRECTION_WORD = re.compile(r"(einspeis|ueberschuss|erzeugung)|verbrauch|bezug")
_UNIT = re.compile(r"(?:(?<![a-z])|(?=k ?w))([km]? ?w ?h|k ?w)(?![a-z])")
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=MW)|(?<=[a-jln-z])(?=Wh)")
_QUALITY_WORDS = [
    (
        Quality.L3,
        re.compile(r".*(l3|fraglich|nichtbelastbar|ungueltig|nichtgueltig|invalid|fehl|gestoert).*"),
    ),
    (Quality.L2, re.compile(r".*(l2|geschaetzt|rechne|ersatz|estimated|substitute).*|est")),
    (Quality.L1, re.compile(r".*(l1|gueltig|gemessen|wahrerwert|echtwert|measured).*|valid|val|g|ok")),
]


class Unit(NamedTuple):
    """`factor` gives kWh, or kW if this is a `power`."""

    factor: Decimal
    power: bool = False


KWH = Unit(Decimal(1))
UNITS = {
    "kwh": KWH,
    "wh": Unit(Decimal("0.001")),
    "mwh": Unit(Decimal(1000)),
    "gwh": Unit(Decimal(1_000_000)),
    "kw": Unit(Decimal(1), power=True),
    "kwt": Unit(Decimal(1), power=True),
}


class UnitName(Parser[Unit]):
    def parse(self, cell: Cell, clues: Clues) -> Unit:
        if unit := UNITS.get(fold(as_text(cell))):
            return unit
        raise CellError(
            message("The unit “%(unit)s” cannot be turned into kWh. Please import kWh.", unit=shown(cell))
        )


def unit_in(text: str) -> Unit | None:
    """The last unit that a heading names, however it is spaced: “kWh”, “[K Wh]”, “verbrauch_in_kw”."""
    return UNITS[fold(found[-1])] if (found := _UNIT.findall(_WORD_BREAK.sub(" ", text).lower())) else None


def metering_point_in(text: str) -> str:
    """As it is written, masked or not; empty if there is none."""
    return compact(found[0]) if (found := _POINT.search(text)) else ""


def usable_metering_point(written: str) -> str | None:
    return written if is_metering_point(written) and not _MASKED.fullmatch(written) else None


def billed_direction(code: str) -> Direction | None:
    """Of an OBIS code for energy that the supplier bills. An energy community's G.01 is not such a code."""
    found = _OBIS.search(code)
    if not found or fold(found[2] or "P.01") != "p01":
        return None
    return Direction.CONSUMPTION if found[1] == "1" else Direction.FEED_IN


def directions_in(text: str) -> list[Direction]:
    if coded := billed_direction(text):
        return [coded]
    words = _DIRECTION_WORD.finditer(fold(text))
    return [Direction.FEED_IN if word[1] else Direction.CONSUMPTION for word in words]


def quality_of(word: str) -> Quality | None:
    folded = fold(word)
    return next((quality for quality, pattern in _QUALITY_WORDS if pattern.fullmatch(folded)), None)
