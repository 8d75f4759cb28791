"""ebUtilities ConsumptionRecord, versions 01.30 to 01.41."""

import re
from datetime import date, datetime, time, timedelta

from common.intervals import HOUR, QUARTER_HOUR, WHOLE_DAY, from_kwh
from common.messages import message
from common.periods import VIENNA
from common.readers import ebutilities, xml
from common.readers.meters import labels
from common.readers.meters.days import LARGEST_VALUE, DayBuilder, Samples
from common.readers.results import Direction, MeterFile
from common.tables import CellError, Clues, Fault, Number, Timestamp

# G.02 and G.03 begin like feed-in but belong to consumers, so the whole code must match.
_BILLED = re.compile(r"[17]-\d:[12]\.9\.0 ?P\.01")
_LENGTHS = {"QH": QUARTER_HOUR, "H": HOUR, "D": WHOLE_DAY}
_QUANTITY = Number(minimum=-LARGEST_VALUE, maximum=LARGEST_VALUE)
_STAMP = Timestamp()
_DAY_STARTS = (time(0), time(6))  # the gas day begins at 06:00


def read(root: xml.Element, *, direction: Direction) -> MeterFile:
    builder = DayBuilder(warnings=ebutilities.header_warnings(root))
    point = labels.usable_metering_point(ebutilities.metering_point(root))
    by_direction = {way: Samples(point, way, stamp_column="DTF", value_column="BQ") for way in Direction}
    for energy in root.iterfind("ProcessDirectory/Energy"):
        minutes = _LENGTHS.get(xml.text(energy, "MeteringIntervall"))
        for series in energy.iterfind("EnergyData"):
            code = " ".join(series.get("MeterCode", "").split())
            if _BILLED.fullmatch(code) and (way := labels.billed_direction(code)):
                _collect(series, minutes, by_direction[way], builder)
            else:
                builder.leave_out(code or "?")
    two_way = builder.add_one_way(list(by_direction.values()), direction)
    return builder.finish("ebUtilities ConsumptionRecord", two_way=two_way)


def _collect(series: xml.Element, minutes: int | None, samples: Samples, builder: DayBuilder) -> None:
    try:
        unit = labels.UnitName().parse(series.get("UOM", ""), Clues())
        if unit.power:
            raise CellError(message("Energy is stated in a unit of power."))
    except CellError as error:
        builder.faults.append(Fault(series.sourceline, "UOM", error.cause))
        return
    methods = []
    for position in series.iterfind("EP"):
        quantity = xml.value(position, "BQ", _QUANTITY, builder.faults)
        if stamp := _stamp(position, minutes, samples, builder.faults):
            samples.rows.append(position.sourceline)
            samples.stamps.append(stamp)
            samples.values.append(None if quantity is None else from_kwh(quantity * unit.factor))
            methods.append(xml.text(position, "MM") or None)
    samples.qualities += builder.qualities(methods)


def _stamp(position: xml.Element, minutes: int | None, samples: Samples, faults: list[Fault]) -> date | None:
    """The start, or the plain date for a whole day."""
    start, end = (_instant(xml.value(position, name, _STAMP, faults)) for name in ("DTF", "DTT"))
    if start is None:
        if not xml.text(position, "DTF"):
            faults.append(Fault(position.sourceline, "DTF", message("The value has no date and time.")))
        return None
    if end is not None and minutes != QUARTER_HOUR:
        minutes = timedelta(seconds=end.timestamp() - start.timestamp() + 1) // timedelta(minutes=1)
    if minutes in (QUARTER_HOUR, HOUR):
        samples.minutes_by_day[start.date()] = minutes
        return start
    if minutes and abs(minutes - WHOLE_DAY) <= HOUR and start.time() in _DAY_STARTS:
        return start.date()
    cause = message("The value is not for a quarter hour, an hour or a day.")
    faults.append(Fault(position.sourceline, "DTT", cause))
    return None


def _instant(stamp: date | None) -> datetime | None:
    if stamp is None:
        return None
    moment = stamp if isinstance(stamp, datetime) else datetime.combine(stamp, time())
    return moment.astimezone(VIENNA) if moment.tzinfo else moment.replace(tzinfo=VIENNA)
