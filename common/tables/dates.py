"""Days, times of day and time stamps."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from functools import cache, lru_cache
from operator import itemgetter

from common.messages import message
from common.periods import DAY, VIENNA
from common.tables.cells import Cell, CellError, Clue, Clues, Parser, as_text, fold, shown

_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_THEN_NAME = re.compile(r"(?P<day>\d\d?)[-. /]*(?P<month>[^\W\d]{3,})[-., /]*(?P<year>\d{4}|\d\d)")
_NAME_THEN_DAY = re.compile(r"(?P<month>[^\W\d]{3,})[. ]+(?P<day>\d\d?),? +(?P<year>\d{4})")
_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d{1,20})?")  # a spreadsheet's count of days, 1982 to 2091
_SERIAL_ZERO = date(1899, 12, 30)
_BEFORE_TIME = re.compile(r"(?:,?\s+|(?<=\d)[Tt])(?=\d[\dAB]?:\d\d)")
_TIME = re.compile(
    r"(?P<hour>\d\d?)(?P<repeat>[AB])?:(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:(?P<half>[AP])M|Uhr)?\s*"
    r"(?:(?P<zone>Z|UTC|GMT|CES?T|MES?Z)|(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2}
_MONTH_NAMES = [
    "january januar jaenner",
    "february februar feber",
    "march maerz mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september",
    "october oktober",
    "november",
    "december dezember",
]
_DAY_PART, _TIME_PART = itemgetter(slice(10)), itemgetter(slice(10, None))
_YEARS = range(1900, 2200)


def month_number(name: str) -> int | None:
    """Of an English or German name, or of its first three or more letters."""
    name = fold(name)
    for number, names in enumerate(_MONTH_NAMES, start=1):
        if len(name) >= 3 and any(known.startswith(name) for known in names.split()):
            return number
    return None


class _Dated:
    def clues(self, cells: Iterable[Cell]) -> set[Clue]:
        found = set()
        for start in {cell[:10] for cell in cells if isinstance(cell, str)}:
            if match := _YEAR_LAST.match(start):
                if match[2] == ".":
                    found.add(Clue.DOTTED_DATES)
                elif int(match[1]) > 12 >= int(match[3]):
                    found.add(Clue.DAY_FIRST)
                elif int(match[3]) > 12 >= int(match[1]):
                    found.add(Clue.MONTH_FIRST)
        return found


class Timestamp(_Dated, Parser[date]):
    """A `datetime`, with an offset only if the cell has one; a plain `date` if the cell has no time."""

    def parse(self, cell: Cell, clues: Clues) -> date:
        text = cell if isinstance(cell, str) else as_text(cell)
        if text[13:14] == ":" and text[10] in " T" and text[9] != ",":
            day_text, time_text = text[:10], text[11:]  # the usual case, without a search
        elif _SERIAL.fullmatch(text):
            return _from_serial(Decimal(text.replace(",", ".")))
        elif gap := _BEFORE_TIME.search(text):
            day_text, time_text = text[: gap.start()], text[gap.end() :]
        else:
            return _day(text, clues)
        day = _day(day_text, clues)
        clock, next_day = _time(time_text)
        return datetime.combine(day + DAY if next_day else day, clock)

    def parse_all(self, cells: Sequence[str], clues: Clues) -> Sequence[date] | None:
        day_texts, time_texts = list(map(_DAY_PART, cells)), list(map(_TIME_PART, cells))
        if any(text[:1] not in (" ", "T") for text in set(time_texts)):
            return None
        try:
            days = {text: _day(text, clues) for text in set(day_texts)}
            times = {text: _time(text[1:]) for text in set(time_texts)}
        except CellError:
            return None
        if any(next_day for _, next_day in times.values()):
            return None
        clocks = {text: clock for text, (clock, _) in times.items()}
        return list(
            map(datetime.combine, map(days.__getitem__, day_texts), map(clocks.__getitem__, time_texts))
        )


class Day(_Dated, Parser[date]):
    """A day. A time beside it is dropped; 9999-12-31 is taken as it stands."""

    def parse(self, cell: Cell, clues: Clues) -> date:
        if cell in ("9999-12-31", "31.12.9999"):
            return date.max
        stamp = Timestamp().parse(cell, clues)
        if not isinstance(stamp, datetime):
            return stamp
        return (stamp.astimezone(VIENNA) if stamp.tzinfo else stamp).date()


class TimeOfDay(Parser[time]):
    def parse(self, cell: Cell, clues: Clues) -> time:
        if isinstance(cell, Decimal) and 0 <= cell < 1:
            return (datetime.combine(date.min, time()) + timedelta(seconds=round(cell * 86400))).time()
        return _time(as_text(cell))[0]


def _from_serial(serial: Decimal) -> date:
    day, seconds = _SERIAL_ZERO + timedelta(days=int(serial)), round(serial % 1 * 86400)
    return datetime.combine(day, time()) + timedelta(seconds=seconds) if seconds else day


def _day(text: str, clues: Clues) -> date:
    readings = _readings(text)
    if len(readings) == 1:
        return readings[0]
    if not readings:
        raise CellError(
            message("“%(value)s” is not a date. Write it as 31.12.2025 or 2025-12-31.", value=shown(text))
        )
    if order := clues.between(Clue.DAY_FIRST, Clue.MONTH_FIRST):
        return readings[order is Clue.MONTH_FIRST]
    raise CellError(
        message(
            "“%(value)s” is ambiguous: nothing in the file tells whether the day or the month comes first. "
            "Write it as 31.12.2025 or 2025-12-31.",
            value=text,
        )
    )


@lru_cache(maxsize=16384)
def _readings(text: str) -> tuple[date, ...]:
    """The days that a text can mean, the one with the day first before the other."""
    candidates: list[tuple[str, str | int, str]] = []
    if match := _YEAR_FIRST.fullmatch(text):
        candidates = [(match[1], match[2] or match[4], match[3] or match[5])]
    elif match := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = match.groups()
        if mark != "-" or len(year) == 4:  # 25-03-14 may as well begin with its year
            candidates = [(year, second, first)] + [(year, first, second)] * (mark != ".")
    elif match := _DAY_THEN_NAME.fullmatch(text) or _NAME_THEN_DAY.fullmatch(text):
        candidates = [(match["year"], month_number(match["month"]) or 0, match["day"])]
    return tuple(dict.fromkeys(filter(None, (_existing(*candidate) for candidate in candidates))))


def _existing(year: str, month: str | int, day: str) -> date | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        found = date(century + int(year), int(month), int(day))
    except ValueError:
        return None
    return found if found.year in _YEARS else None


@lru_cache(maxsize=4096)
def _time(text: str) -> tuple[time, bool]:
    """The time, and whether it is 24:00. 2A:00 and 2B:00 are the two runs of the repeated autumn hour."""
    if match := _TIME.fullmatch(text.strip()):
        hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
        if match["half"] and hour <= 12:
            hour = hour % 12 + 12 * (match["half"].upper() == "P")
        if (hour < 24 and minute < 60 and second < 60) or (hour, minute, second) == (24, 0, 0):
            return time(hour % 24, minute, second, tzinfo=_zone(match)), hour == 24
    raise CellError(message("“%(value)s” is not a time of day.", value=shown(text)))


def _zone(match: re.Match[str]) -> timezone | None:
    if match["sign"]:
        offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
        if offset >= DAY:
            raise CellError(message("“%(value)s” is not a time of day.", value=shown(match[0])))
        return _shared_zone(-offset if match["sign"] == "-" else offset)
    if match["repeat"]:
        return _shared_zone(timedelta(hours=2 if match["repeat"].upper() == "A" else 1))
    if match["zone"]:
        hours = _ZONE_HOURS[match["zone"].upper()]
        return _shared_zone(timedelta(hours=hours))
    return None


@cache
def _shared_zone(offset: timedelta) -> timezone:
    """Stamps that share the zone object are compared and subtracted much faster."""
    return timezone(offset)
