"""Daily mean temperatures from GeoSphere Austria's station data."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from common.messages import message
from common.readers.results import Temperatures
from common.readers.wording import list_days
from common.tables import BadFileError, Column, Day, Layout, Number, Table, WholeNumber

_LAYOUT = Layout(
    Column("time", Day(), aliases=["Datum", "Zeit"]),
    Column("station", WholeNumber(minimum=0)),
    Column("tl_mittel", Number(small=True, minimum=-60, maximum=50), blank=True),
)


def read(table: Table) -> Temperatures | None:
    if "tl_mittel" not in _LAYOUT.names(_LAYOUT.headings(table)):
        return None
    records = _LAYOUT.read(table)  # its warnings are about the other parameters, which are expected
    by_station: dict[str, dict[date, Decimal]] = defaultdict(dict)
    empty = set()
    for record in records:
        day, mean = record["time"], record["tl_mittel"]
        if mean is None:
            empty.add(day)
        elif by_station[str(record["station"])].setdefault(day, mean) != mean:
            cause = message("There are two temperatures for %(day)s.", day=day)
            records.add_fault(record.row, "tl_mittel", cause)
    records.raise_faults()

    days = set(records.columns["time"])
    if len(days) > 1 and all(day.day == 1 for day in days):
        raise BadFileError.because(message("The file holds monthly means. Please export daily ones."))
    if not by_station:
        raise BadFileError.because(message("The file holds no temperatures."))
    warnings = [message("A temperature is missing on: %(days)s.", days=list_days(empty))] if empty else []
    return Temperatures("GeoSphere Austria", dict(by_station), warnings)
