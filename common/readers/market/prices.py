"""Day-ahead prices from SMARD's and APG's exports, and the daily base price of any source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from common.messages import message
from common.money import round_half_up, total
from common.readers.results import DailyPrices
from common.readers.timeline import arrange
from common.readers.timetables import Clock, Header
from common.readers.wording import list_days
from common.tables import BadFileError, Column, Fault, Number, Table, limits, read_columns

PRICE = Number(small=True, minimum=-100_000, maximum=100_000)


@dataclass(frozen=True)
class _Export:
    source: str
    clock: Clock
    price: str


_SMARD_AUSTRIA = "(oesterreich|austria)(eur|euro)?mwh.*"
_EXPORTS = [
    _Export("SMARD", Clock("datumvon|startdate", to="datumbis|enddate"), _SMARD_AUSTRIA),
    _Export("SMARD", Clock("datum|date", "anfang|uhrzeit|start", to_time_of_day="ende|end"), _SMARD_AUSTRIA),
    # The coupled auction. EXAA's own at 10:15 is another price.
    _Export("APG", Clock("(zeitvon|timefrom).*", to="(zeitbis|timeto).*"), "(preis|price)mcau[kc]tion.*"),
]


def read(table: Table) -> DailyPrices | None:
    for row, headings in table.head:
        header = Header(row, headings)
        priced = [
            place for place, heading in enumerate(headings) if "/mwh" in heading.lower().replace(" ", "")
        ]
        exports = [export for export in _EXPORTS if priced and export.clock.fits(header)]
        for export in exports:
            if places := [place for place in header.find(export.price) if place in priced]:
                return _read(export, table, header, places[0])
        if exports:
            cause = message("The file has no column with Austria's price in the coupled day-ahead auction.")
            raise BadFileError.because(cause, row=row)
    return None


def _read(export: _Export, table: Table, header: Header, place: int) -> DailyPrices:
    columns = export.clock.columns(header, near=place) | {place: Column("value", PRICE, blank=True)}
    records = read_columns(table, header_row=header.row, columns=columns)
    times = export.clock.read(records)
    stamped = [
        (row, stamp, price)
        for row, stamp, price in zip(records.rows, times.stamps, records.columns["value"], strict=True)
        if stamp
    ]
    if not (records.faults or any(price is not None for _, _, price in stamped)):
        raise BadFileError.because(message("The file holds no prices."), column=records.headings["value"])
    return base_prices(export.source, stamped, minutes_by_day=times.minutes_by_day, faults=records.faults)


def base_prices(
    source: str,
    prices: Sequence[tuple[int | None, date, Decimal | None]],
    *,
    minutes: int | None = None,
    minutes_by_day: Mapping[date, int] | None = None,
    faults: Sequence[Fault] = (),
) -> DailyPrices:
    """Each complete day's mean, from (row, start, price). A plain date stamps a day's own price."""
    faults = list(faults)
    by_day: dict[date, list[Decimal | None]] = {}

    def agreed(first: Decimal | None, index: int) -> Decimal | None:
        row, stamp, price = prices[index]
        if None not in (first, price) and first != price:
            day = stamp.date() if isinstance(stamp, datetime) else stamp
            faults.append(Fault(row, None, message("There are two prices for one time on %(day)s.", day=day)))
        return price if first is None else first

    for index, (_, stamp, _) in enumerate(prices):
        if not isinstance(stamp, datetime):
            by_day[stamp] = [agreed(by_day.get(stamp, [None])[0], index)]
    for placed in arrange([stamp for _, stamp, _ in prices], minutes=minutes, minutes_by_day=minutes_by_day):
        day = by_day[placed.day] = [None if index is None else prices[index][2] for index in placed.slots]
        for slot, index in placed.repeats:
            day[slot] = agreed(day[slot], index)
        cause = message("The time is not the start of an hour or quarter hour of %(day)s.", day=placed.day)
        misplaced = (prices[index] for index in placed.off_grid + placed.skipped_hour)
        faults += [Fault(row, None, cause) for row, _, price in misplaced if price is not None]
    if faults:
        raise BadFileError(faults[: limits.FAULTS])

    means = {
        day: round_half_up(Fraction(total(filter(None, found))) / len(found), places=2)
        for day, found in sorted(by_day.items())
        if None not in found
    }
    if incomplete := by_day.keys() - means.keys():
        warning = message("These days lack prices and were left out: %(days)s.", days=list_days(incomplete))
        return DailyPrices(source, means, [warning])
    return DailyPrices(source, means)
