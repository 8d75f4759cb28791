"""Reads a portal's export by its dialect."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any, TypeAlias

from common.identifiers import compact
from common.intervals import Quality
from common.messages import message
from common.money import ZERO, round_kwh, total
from common.readers.meters import labels
from common.readers.meters.days import LARGEST_VALUE, DayBuilder, Samples, millionths
from common.readers.meters.dialects import DIALECTS, Dialect
from common.readers.results import Direction, MeterFile
from common.readers.timetables import Header
from common.tables import Column, Number, Records, Row, Table, fold, read_columns
from common.tables.cells import as_text

# Each metering point, as it is written, with its series by direction and by whether it is in kW.
_Collected: TypeAlias = dict[str, dict[tuple[Direction | None, bool], Samples]]

_VALUE = Number(small=True, minimum=-LARGEST_VALUE, maximum=LARGEST_VALUE)
_REGISTER = Number(small=True)
_TOTAL_IN_HEADING = re.compile(r"\((\d{1,9}),(\d{1,6}) kWh\)")
_NO_SUBSTITUTE = {"", "0", "nein", "no", "false", "falsch"}


@dataclass(frozen=True)
class _Block:
    """A column of values under its header, with the lines of text that belong to it."""

    dialect: Dialect
    table: Table
    header: Header
    place: int
    notes: Sequence[str]

    @property
    def heading(self) -> str:
        return self.header.headings[self.place]

    @property
    def point(self) -> str:
        return next(filter(None, map(labels.metering_point_in, [self.heading, *self.notes])), "")

    @property
    def unit(self) -> labels.Unit:
        # Under a heading without a unit, only a line that ends in one counts: a title may name a 10 kW plant.
        lines = [note for note in self.notes if re.search(r"(^|\(|\[|einheit:? )k?wh?[)\]]?$", note.lower())]
        return next(filter(None, map(labels.unit_in, [self.heading, *lines])), labels.KWH)

    @property
    def direction(self) -> Direction | None:
        declared = [note for note in self.notes if "richtung" in note.lower()]
        for text in [*declared, self.heading]:
            if found := labels.directions_in(text):
                return found[-1]  # what stands before it may be the customer's own label
        mentioned = {direction for note in self.notes for direction in labels.directions_in(note)}
        return mentioned.pop() if len(mentioned) == 1 else None


def read(table: Table, *, direction: Direction) -> MeterFile | None:
    for row, headings in table.head:
        header = Header(row, headings)
        for dialect in DIALECTS:
            if dialect.value_columns(header):
                return _read(dialect, table, header, direction)
    return None


def _read(dialect: Dialect, table: Table, header: Header, direction: Direction) -> MeterFile:
    builder = DayBuilder()
    collected: _Collected = defaultdict(dict)
    sections = _sections(dialect, table) if dialect.notes_between_rows else [(table, header)]
    for section, section_header in sections:
        for block in _blocks(dialect, section, section_header):
            _collect(block, collected, builder)
    builder.faults = list({str(fault): fault for fault in builder.faults}.values())  # blocks share columns
    two_way = False
    for by_kind in collected.values():
        # Power is turned into energy only where the file does not give the energy itself.
        wanted = [found for (way, power), found in by_kind.items() if not (power and (way, False) in by_kind)]
        two_way |= builder.add_one_way(wanted, direction)
    return builder.finish(dialect.operator, two_way=two_way)


def _sections(dialect: Dialect, table: Table) -> Iterator[tuple[Table, Header]]:
    """One table for each header, with the lines of text around that header moved above it."""
    sections: list[tuple[Header, list[Row]]] = []
    text: list[Row] = []
    for number, cells in table.rows():
        if as_text(cells[0])[:1].isdigit() and sections:
            sections[-1][1].extend([*text, (number, cells)])  # text among values is a fault
            text = []
        elif dialect.value_columns(header := Header(number, list(map(as_text, cells)))):
            sections.append((header, [*text, (number, cells)]))
            text = []
        elif sections and sections[-1][1][-1][0] == sections[-1][0].row and ":" in as_text(cells[0]):
            sections[-1][1].insert(0, (sections[-1][0].row - 1, cells))
        else:
            text.append((number, cells))
    sections[-1][1].extend(text)
    for header, rows in sections:
        yield replace(table, rows=rows.__iter__), header


def _blocks(dialect: Dialect, table: Table, header: Header) -> Iterator[_Block]:
    above = [cells for row, cells in table.head if row < header.row]
    side_by_side = len(header.find(dialect.clock.stamp)) > 1
    for place in dialect.value_columns(header):
        own = slice(header.before(place, dialect.clock.stamp), place + 1) if side_by_side else slice(None)
        yield _Block(dialect, table, header, place, [" ".join(cells[own]).strip() for cells in above])


def _columns(block: _Block) -> dict[int, Column]:
    dialect, header, place = block.dialect, block.header, block.place
    wanted = [
        (header.after(place, dialect.quality), Column("quality", blank=True)),
        (header.after(place, dialect.substitute), Column("substitute", blank=True)),
        (header.after(place, dialect.unit), Column("unit", labels.UnitName(), blank=True)),
        (header.before(place, dialect.point), Column("point", blank=True, default="")),
        (header.before(place, dialect.code), Column("code", blank=True, default="")),
        (header.before(place, dialect.register), Column("register", _REGISTER, blank=True)),
        *((header.after(place, part), Column(part, _VALUE, blank=True)) for part in dialect.tariff_parts),
        (place, Column("value", _VALUE, blank=True)),
    ]
    return dialect.clock.columns(header, near=place) | {at: column for at, column in wanted if at is not None}


def _collect(block: _Block, collected: _Collected, builder: DayBuilder) -> None:
    records = read_columns(block.table, header_row=block.header.row, columns=_columns(block))
    times = block.dialect.clock.read(records)
    builder.faults += records.faults
    builder.warnings += records.warnings
    values = _values(block.dialect, records)
    qualities = _qualities(records, builder)
    _compare_with_heading(block, values, builder)

    for (point, direction, unit), indices in _groups(block, records, times.stamps, builder).items():
        if (samples := collected[point].get((direction, unit.power))) is None:
            samples = collected[point][direction, unit.power] = Samples(
                labels.usable_metering_point(point),
                direction,
                at_end=block.dialect.clock.at_end,
                power=unit.power,
                may_merge_autumn_hour=not block.dialect.repeats_autumn_hour,
                lists_skipped_hour=block.dialect.lists_skipped_hour,
                stamp_column=records.headings["stamp"],
                value_column=records.headings["value"],
            )
        samples.rows += _picked(records.rows, indices)
        samples.stamps += _picked(times.stamps, indices)
        samples.values += millionths(_picked(values, indices), unit)
        samples.qualities += _picked(qualities, indices)
        samples.minutes_by_day |= times.minutes_by_day


def _picked(items: list[Any], indices: list[int]) -> list[Any]:
    return list(map(items.__getitem__, indices))


def _groups(
    block: _Block, records: Records, stamps: Sequence[date | None], builder: DayBuilder
) -> dict[tuple[str, Direction | None, labels.Unit], list[int]]:
    """The rows to be billed, by metering point, direction and unit."""
    columns = [records.columns.get(name) or [""] * len(records) for name in ("point", "code", "unit")]
    labelled: dict[tuple[Any, ...], list[int]] = defaultdict(list)
    if records and all(stamps) and all(column.count(column[0]) == len(column) for column in columns):
        labelled[tuple(column[0] for column in columns)] = list(range(len(records)))
    else:
        for index, key in enumerate(zip(*columns, strict=True)):
            if stamps[index]:
                labelled[key].append(index)

    def day(index: int) -> int:
        return (stamps[index] or date.min).toordinal()

    # On a day that has coded rows, a row without a code may be a community member's total.
    mixed = len({bool(code) for _, code, _ in labelled}) == 2
    coded_days = {(p, day(i)) for (p, code, _), found in labelled.items() if mixed and code for i in found}
    coded_ways = {way for _, code, _ in labelled if (way := labels.billed_direction(code))}
    uncoded_way = block.direction or (coded_ways.pop() if len(coded_ways) == 1 else None)
    groups: dict[tuple[str, Direction | None, labels.Unit], list[int]] = defaultdict(list)
    for (point, code, unit), indices in labelled.items():
        way = labels.billed_direction(code) if code else uncoded_way
        if code and not way:
            builder.leave_out(code)
            continue
        if coded_days and not code:
            indices = [index for index in indices if (point, day(index)) not in coded_days]
        groups[compact(point) or block.point, way, unit or block.unit] += indices
    return groups


def _values(dialect: Dialect, records: Records) -> list[Decimal | None]:
    values: list[Decimal | None] = records.columns["value"]
    parts = [records.columns[part] for part in dialect.tariff_parts if part in records.columns]
    if not any(values) and any(map(any, parts)):
        rows = zip(*parts, strict=True)
        return [None if row.count(None) == len(row) else total(filter(None, row)) for row in rows]
    if registers := records.columns.get("register"):
        statuses = records.columns.get("quality") or [None] * len(values)
        newest_first = (records.columns["stamp"][0] or date.min).toordinal() > (
            records.columns["stamp"][-1] or date.max
        ).toordinal()
        earlier = [*registers[1:], None] if newest_first else [None, *registers[:-1]]
        values = [
            ZERO if value is None and status and register is not None and register == before else value
            for value, status, register, before in zip(values, statuses, registers, earlier, strict=True)
        ]
        # An export may open with a row of zeros, the register among them, that is no measurement.
        if values[0] == 0 and registers[0] == 0 and any(registers[1:2]):
            values[0] = None
    return values


def _qualities(records: Records, builder: DayBuilder) -> list[Quality]:
    qualities = builder.qualities(records.columns.get("quality") or [None] * len(records))
    for index, mark in enumerate(records.columns.get("substitute", ())):
        if mark and fold(mark) not in _NO_SUBSTITUTE:
            qualities[index] = max(qualities[index], Quality.L2)
    return qualities


def _compare_with_heading(block: _Block, values: Sequence[Decimal | None], builder: DayBuilder) -> None:
    if found := _TOTAL_IN_HEADING.search(block.heading):
        stated, added = Decimal(f"{found[1]}.{found[2]}"), round_kwh(total(filter(None, values)))
        if added != round_kwh(stated):
            builder.warnings.append(
                message(
                    "The heading states %(stated)s kWh, but the rows add up to %(added)s kWh.",
                    stated=stated,
                    added=added,
                )
            )
