"""The load profiles of APCS: quarter hours, stamped in UTC at their end, that sum to 1,000 a year."""

from calendar import isleap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time
from decimal import Decimal
from fractions import Fraction

from common.intervals import QUARTER_HOUR
from common.messages import Message, message
from common.money import round_half_up, total
from common.periods import VIENNA
from common.readers.results import LoadProfiles, NumberedProfiles, ProfileNames
from common.readers.timeline import DaySlots, arrange
from common.readers.timetables import Header
from common.readers.wording import list_days
from common.tables import (
    BadFileError,
    Column,
    Layout,
    Number,
    Records,
    Table,
    Timestamp,
    WholeNumber,
    read_columns,
)

_SOURCE = "APCS"
_YEAR_TOTAL = Decimal(1000)
_VALUE = Number(small=True, minimum=0)
_NUMBER = Column("Typnummer", WholeNumber())
_VALUES = Layout(_NUMBER, Column("Zeit", Timestamp()), Column("Wert", _VALUE, blank=True))
_NAMES = Layout(_NUMBER, Column("Typname", aliases=["Name", "Typ", "Kategorie", "Profil", "Code"]))


def read(table: Table) -> LoadProfiles | NumberedProfiles | ProfileNames | None:
    if {"Typnummer", "Zeit"} <= _VALUES.names(_VALUES.headings(table)):
        return _read_numbered(_VALUES.read(table))
    if _NAMES.fit(table) == (True, 2):
        return _read_names(_NAMES.read(table))
    for (_, codes), (row, headings) in zip(table.head, table.head[1:], strict=False):
        if stamps := Header(row, headings).find("tsutc"):
            return _read_sheet(table, row, stamps[0], codes[: len(headings)])
    return None


def _read_names(records: Records) -> ProfileNames:
    by_number: dict[int, str] = {}
    for record in records:
        code = record["Typname"].split()[0].upper()
        if record["Typnummer"] in by_number or code in by_number.values():
            records.add_fault(record.row, None, message("This profile is listed twice."))
        by_number[record["Typnummer"]] = code
    records.raise_faults()
    return ProfileNames(_SOURCE, by_number)


def _read_numbered(records: Records) -> NumberedProfiles:
    by_number = defaultdict(list)
    for index, number in enumerate(records.columns["Typnummer"]):
        by_number[number].append(index)
    shares = _Shares(records)
    found = {}
    for number, indices in by_number.items():
        days = shares.arranged("Zeit", indices, at_end=True)
        found[number] = shares.of(days, [records.columns["Wert"][index] for index in indices])
    return NumberedProfiles(_SOURCE, found, shares.finish(found.values()))


def _read_sheet(table: Table, header_row: int, stamp_place: int, codes: Sequence[str]) -> LoadProfiles:
    """A column for each profile, with its code in the row above the header."""
    coded = {place: code.upper() for place, code in enumerate(codes) if code and place != stamp_place}
    if len(set(coded.values())) < len(coded):
        raise BadFileError.because(message("This profile is listed twice."), row=header_row - 1)
    columns = {place: Column(code, _VALUE, blank=True) for place, code in coded.items()}
    columns[stamp_place] = Column("ts", Timestamp())
    records = read_columns(table, header_row=header_row, columns=columns)
    shares = _Shares(records)
    # The sheet does not say which end it stamps. One that opens at midnight stamps the start.
    first = min(map(_in_utc, records.columns["ts"]), default=None)
    at_end = first is None or first.astimezone(VIENNA).time() != time()
    days = shares.arranged("ts", range(len(records)), at_end=at_end)
    found = {code: shares.of(days, records.columns[code]) for code in coded.values()}
    return LoadProfiles(_SOURCE, found, shares.finish(found.values()))


def _in_utc(stamp: date) -> datetime:
    moment = stamp if isinstance(stamp, datetime) else datetime.combine(stamp, time())
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


class _Shares:
    def __init__(self, records: Records) -> None:
        self._records = records
        self._incomplete: set[date] = set()

    def arranged(self, column: str, indices: Sequence[int], *, at_end: bool) -> list[DaySlots]:
        stamps = [_in_utc(self._records.columns[column][index]) for index in indices]
        days = list(arrange(stamps, at_end=at_end, minutes=QUARTER_HOUR))
        for placed in days:
            for index in placed.off_grid + [index for _, index in placed.repeats]:
                cause = message("The time is not on a quarter hour, or is listed twice.")
                self._records.add_fault(self._records.rows[indices[index]], column, cause)
        return days

    def of(self, days: Sequence[DaySlots], values: Sequence[Decimal | None]) -> dict[date, Decimal]:
        """Percent of the year's own sum where the year is complete, else of the usual 1,000."""
        by_year: dict[int, dict[date, Decimal]] = defaultdict(dict)
        for placed in days:
            found = [
                value for index in placed.slots if index is not None and (value := values[index]) is not None
            ]
            if len(found) == len(placed.slots):
                by_year[placed.day.year][placed.day] = total(found)
            else:
                self._incomplete.add(placed.day)
        shares = {}
        for year, sums in by_year.items():
            whole = (len(sums) == 365 + isleap(year) and total(sums.values())) or _YEAR_TOTAL
            for day, energy in sums.items():
                shares[day] = round_half_up(100 * Fraction(energy) / Fraction(whole), places=6)
        return shares

    def finish(self, profiles: Iterable[dict[date, Decimal]]) -> list[Message]:
        """Raises the faults, and returns the warnings."""
        self._records.raise_faults()
        if not any(profiles):
            raise BadFileError.because(message("The file holds no complete day of any profile."))
        if not self._incomplete:
            return []
        return [
            message("These days lack values and were left out: %(days)s.", days=list_days(self._incomplete))
        ]
