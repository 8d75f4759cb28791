"""Which reader a file is for."""

from collections.abc import Sequence

from common.readers import master_data, xml
from common.readers.market import awattar, prices, profiles, temperatures
from common.readers.meters import consumption_record, intervals, portals
from common.readers.results import Direction, FileContent
from common.tables import Table, limits, read_tables
from common.tables.layouts import several_sheets


def read_file(content: bytes, *, direction: Direction = Direction.CONSUMPTION) -> FileContent | None:
    """What the file holds, or None if it is none of the known kinds. Raises BadFileError.

    `direction` chooses only where a file holds both consumption and feed-in for one metering point.
    """
    limits.check_size(len(content))
    match xml.root_name(content):
        case "ConsumptionRecord":
            return consumption_record.read(xml.parse(content), direction=direction)
        case "MasterData":
            return master_data.read(xml.parse(content))
        case str():
            return None
    if awattar.is_json(content):
        return awattar.read(content)
    return read_from_tables(read_tables(content), direction=direction)


def read_from_tables(
    tables: Sequence[Table], *, direction: Direction = Direction.CONSUMPTION
) -> FileContent | None:
    """The same as `read_file`, for a caller that has opened the file already."""
    found = [(table, content) for table in tables if (content := _read_table(table, direction))]
    if len(found) > 1:
        raise several_sheets(table for table, _ in found)
    return found[0][1] if found else None


def _read_table(table: Table, direction: Direction) -> FileContent | None:
    # With German headings the product's own file resembles some exports, so an exact fit goes first.
    return (
        intervals.read(table, exactly=True)
        or portals.read(table, direction=direction)
        or intervals.read(table, exactly=False)
        or prices.read(table)
        or temperatures.read(table)
        or profiles.read(table)
    )
