"""The files that the demo imports. All but the exchange prices, VPI and market price are invented."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from math import cos, pi, sin
from pathlib import Path
from random import Random

from common.intervals import QUARTER_HOUR, interval_starts
from common.periods import DAY, Period, month_start, years_after
from common.workdays import is_target_day
from tools.demo.households import GAS, HOUSEHOLDS, Household, with_story

DATA_STOP = date(2026, 12, 18)
QUARTER_HOURS_FROM = date(2026, 3, 1)
INVENTED_SERIES = ("cegh_month_ahead", "oespi", "oespi_gruppe", "social_reference", "temperature:demo")
GAS_FACTOR = Decimal("10.8734")

Row = Mapping[str, object]


def all_files() -> Iterator[tuple[str, bytes]]:
    yield "market.csv", (Path(__file__).parent / "data/market.csv").read_bytes()
    yield "invented-series.csv", _csv(_series())
    yield "contracts.csv", _csv(household.row() for household in HOUSEHOLDS)
    yield "changes.csv", _csv(_changes())
    yield "readings.csv", _csv(row for h in HOUSEHOLDS if h.meter == "read" for row in _readings(h))
    yield "intervals.csv", _csv(row for h in HOUSEHOLDS if h.meter != "read" for row in _intervals(h))
    yield "groups.csv", _csv(_groups())
    yield "grid-invoice.csv", _csv(_operator_lines())


def _csv(rows: Iterable[Row]) -> bytes:
    table, text = list(rows), io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in table for name in row}))
    writer.writeheader()
    writer.writerows(table)
    return text.getvalue().encode()


def _winter(day: date) -> float:
    """1 in the middle of January, -1 in July. The curves are floats; what is billed are whole Wh."""
    return cos(2 * pi * (day.timetuple().tm_yday - 15) / 365)


def _series() -> Iterator[Row]:
    chance = Random("series")
    for day in Period(date(2024, 8, 1), DATA_STOP):
        values = {"temperature:demo": f"{10.5 - 10.5 * _winter(day) + chance.uniform(-3, 3):.1f}"}
        if is_target_day(day):
            values["cegh_month_ahead"] = f"{37 + 4 * _winter(day) + chance.uniform(-2, 2):.2f}"
        yield from ({"series": code, "period": day, "value": value} for code, value in values.items())
    for month in (month_start(date(2024, 1, 1), n) for n in range(37)):
        for code, level in (("oespi", 100), ("oespi_gruppe", 160 - 12 * (month.year - 2024))):
            value = f"{level + 14 * _winter(month) + chance.uniform(-4, 4):.2f}"
            yield {"series": code, "period": f"{month:%Y-%m}", "value": value}
    for quarter in (2, 3, 4):
        yield {"series": "social_reference", "period": f"2026-Q{quarter}", "value": f"{9 + quarter}.50"}


def _changes() -> Iterator[Row]:
    contract = with_story("switch").contract
    yield {"contract": contract, "from": "2025-11-16", "field": "tariff", "value": "hoffelner-natur-floater"}
    yield {"contract": contract, "from": "2026-02-01", "field": "e_communication", "value": "no"}


def _supplied(household: Household) -> Period | None:
    end = date.fromisoformat(household.end) if household.end else None
    return Period.inclusive(date.fromisoformat(household.start), end) & Period(date.min, DATA_STOP)


def _day_wh(household: Household, day: date) -> int:
    swing = -0.85 if household.columns.get("profile") == "E1" else 0.9 if household.tariff == GAS else 0.22
    noise = Random(f"{household.contract}{day}").uniform(0.8, 1.2)
    return round(household.kwh * household.use * 10 / 365 * (1 + swing * _winter(day)) * noise)


def _readings(household: Household) -> Iterator[Row]:
    if (supplied := _supplied(household)) is None:
        return
    factor = GAS_FACTOR if household.tariff == GAS else None
    stops = {years_after(supplied.start, n): "annual" for n in (1, 2)} if household.story != "unread" else {}
    stops |= {supplied.stop: "end"} if household.end else {}
    stops |= {date(2025, 9, 1): "removal"} if household.story == "exchange" else {}
    meter, since, register = f"Z{household.number}", supplied.start, Decimal(1000 + 317 * household.number)

    def row(day: date, reason: str) -> Row:
        values = {"date": day, "value": round(register), "reason": reason, "factor": factor, "digits": 6}
        return {"metering_point": household.metering_point, "meter": meter, **values}

    yield row(since, "start")
    for stop in sorted(stop for stop in stops if stop <= supplied.stop):
        register += (
            Decimal(sum(_day_wh(household, day) for day in Period(since, stop))) / 1000 / (factor or 1)
        )
        yield row(stop - DAY, stops[stop])
        if stops[stop] == "removal":
            meter, register = f"{meter}-2", Decimal(0)
            yield row(stop, "install")
        since = stop


def _intervals(household: Household) -> Iterator[Row]:
    for day in _supplied(household) or ():
        if household.story == "gap" and day == date(2026, 11, 12):
            continue
        starts: Sequence[str] = [day.isoformat()]
        shape = [1.0]
        if household.meter == "quarter_hours" and day >= QUARTER_HOURS_FROM:
            chance, times = Random(f"{household.contract}{day}"), interval_starts(day, QUARTER_HOUR)
            starts = [time.isoformat(timespec="minutes") for time in times]
            shape = [_load(household, t.hour + t.minute / 60) * chance.uniform(0.6, 1.4) for t in times]
        wh_per_share = _day_wh(household, day) / sum(shape)
        for start, share in zip(starts, shape, strict=True):
            kwh = Decimal(round(share * wh_per_share)).scaleb(-3)
            yield {"metering_point": household.metering_point, "start": start, "kwh": kwh}


def _load(household: Household, hour: float) -> float:
    if household.columns.get("profile") == "E1":
        return sin(pi * (hour - 7) / 11) ** 2 if 7 < hour < 18 else 0
    peaks = ((7, 0.8), (12.5, 0.9), (19, 1.6))
    return 0.45 + sum(height / (1 + ((hour - at) / 1.4) ** 2) for at, height in peaks)


def _groups() -> Iterator[Row]:
    for group, price, rank, stories in [
        ("Familie Muster", "4.00", 1, ("producer", "sharing")),
        ("Nachbarschaft Musterweg", "9.50", 2, ("producer", "sharing")),
        ("Nachbarschaft Musterweg", "9.50", 1, ("neighbour",)),
    ]:
        for household in map(with_story, stories):
            yield {
                "group": group,
                "price_ct": price,
                "contract": household.contract,
                "priority": rank,
                "from": household.start,
            }


def _operator_lines() -> Iterator[Row]:
    """Rough figures, so that the comparison with the calculation has something to flag."""
    for component, quantity, unit, price, net in [
        ("usage", "3500", "kWh", "5.33", "186.55"),
        ("loss", "3500", "kWh", "0.43", "15.05"),
        ("flat", "1", "year", "48.97", "48.97"),
        ("meter", "12", "month", "2.38", "28.56"),
        ("electricity_tax", "3500", "kWh", "1.23", "43.05"),
        ("renewables_flat", "1", "year", "19.02", "19.02"),
    ]:
        yield {
            "metering_point": with_story("operator").metering_point,
            "invoice": "MUSTER-2026-1",
            "kind": "levy" if component in ("electricity_tax", "renewables_flat") else "grid",
            "component": component,
            "from": "2025-03-01",
            "to": "2026-02-28",
            "quantity": quantity,
            "unit": unit,
            "unit_price": price,
            "net": net,
        }
