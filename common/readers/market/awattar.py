"""Day-ahead prices in the JSON of aWATTar's market data service."""

import json
import re
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from common.intervals import QUARTER_HOUR
from common.messages import message
from common.periods import VIENNA
from common.readers.market.prices import PRICE, base_prices
from common.readers.results import DailyPrices
from common.tables import BadFileError, CellError, Clues, Fault, fold, limits
from common.tables.cells import shown
from common.tables.encoding import decode

_START = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*\{[\s\0]*\"")
_QUARTER_HOUR = QUARTER_HOUR * 60_000
_YEAR_2000, _YEAR_2100 = 946_684_800_000, 4_102_444_800_000


def is_json(content: bytes) -> bool:
    return bool(_START.match(content))


def read(content: bytes) -> DailyPrices | None:
    limits.check_size(len(content), limit=limits.DOCUMENT_BYTES)
    try:
        document = json.loads(
            decode(content) or "", parse_float=Decimal, parse_int=Decimal, parse_constant=str
        )
    except (ValueError, ArithmeticError, RecursionError) as error:
        cause = message("The JSON is damaged or cut off.")
        raise BadFileError.because(cause, row=getattr(error, "lineno", None)) from error
    entries = document.get("data")
    if not isinstance(entries, list):
        return None
    if entries and not any(isinstance(entry, dict) and "marketprice" in entry for entry in entries):
        return None

    prices: list[tuple[int | None, date, Decimal | None]] = []
    faults = []
    for number, entry in enumerate(entries, start=1):
        try:
            prices += [(None, start, _price(entry)) for start in _quarter_hours(entry)]
        except CellError as error:
            cause = message("Entry %(number)s: %(cause)s", number=number, cause=error.cause)
            faults.append(Fault(None, None, cause))
    return base_prices("aWATTar", prices, minutes=QUARTER_HOUR, faults=faults)


def _quarter_hours(entry: Any) -> list[datetime]:
    """An hour's price counts for each of its quarter hours, so the two lengths can be mixed."""
    ends = [
        entry.get(name) if isinstance(entry, dict) else None for name in ("start_timestamp", "end_timestamp")
    ]
    ends = [Decimal(end) if isinstance(end, str) and end.isdecimal() else end for end in ends]
    if not all(isinstance(end, Decimal) and _YEAR_2000 <= end < _YEAR_2100 for end in ends):
        raise CellError(message("Start and end must be given in milliseconds since 1970."))
    start, stop = (int(end or 0) for end in ends)
    if stop - start not in (_QUARTER_HOUR, 4 * _QUARTER_HOUR):
        raise CellError(message("The price is not for an hour or a quarter hour."))
    moments = range(start, stop, _QUARTER_HOUR)
    return [datetime.fromtimestamp(moment // 1000, UTC).astimezone(VIENNA) for moment in moments]


def _price(entry: dict[str, Any]) -> Decimal | None:
    unit = str(entry.get("unit") or "EUR/MWh")
    if fold(unit) not in ("eurmwh", "mwh"):  # folding drops a € sign
        raise CellError(message("The unit “%(unit)s” is not EUR/MWh.", unit=shown(unit)))
    price = entry.get("marketprice")
    return None if price is None else PRICE.parse(str(price).strip(), Clues())
