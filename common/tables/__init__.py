"""The one reader of people's tables: CSV as anything saves it, XLS, XLSX and ODS.

READINGS = Layout(
    Column("date", Day(), aliases=["Datum"]),
    Column("value", Number(), aliases=["Zählerstand"]),
    Column("digits", WholeNumber(), aliases=["Stellen"], required=False),
)
if found := recognise(read_tables(content), [CONTRACTS, READINGS]):
    layout, table = found
    records = layout.read(table)
    for record in records:
        if record["value"] < 0:
            records.add_fault(record.row, "value", message("A reading cannot be negative."))
    records.raise_faults()
"""

from common.tables.cells import Cell, CellError, Choice, Clue, Clues, Parser, Text, Verbatim, YesNo, fold
from common.tables.dates import Day, TimeOfDay, Timestamp
from common.tables.faults import BadFileError, Fault
from common.tables.files import read_tables
from common.tables.layouts import Layout, recognise
from common.tables.numbers import Number, WholeNumber
from common.tables.records import Column, Record, Records, read_columns
from common.tables.table import Row, Table

__all__ = [
    "BadFileError",
    "Cell",
    "CellError",
    "Choice",
    "Clue",
    "Clues",
    "Column",
    "Day",
    "Fault",
    "Layout",
    "Number",
    "Parser",
    "Record",
    "Records",
    "Row",
    "Table",
    "Text",
    "TimeOfDay",
    "Timestamp",
    "Verbatim",
    "WholeNumber",
    "YesNo",
    "fold",
    "read_columns",
    "read_tables",
    "recognise",
]
