"""Readers that turn other people's files into plain values. No Django, no database.

`read_file` recognises a file by its content. `common.readers.xml` and `common.tables.archives` open XML
and ZIP files safely for other readers.
"""

from common.readers.recognition import read_file, read_from_tables
from common.readers.results import (
    DailyPrices,
    Direction,
    FileContent,
    LoadProfiles,
    MasterData,
    MeterFile,
    MeterSeries,
    NumberedProfiles,
    ProfileNames,
    Temperatures,
)

__all__ = [
    "DailyPrices",
    "Direction",
    "FileContent",
    "LoadProfiles",
    "MasterData",
    "MeterFile",
    "MeterSeries",
    "NumberedProfiles",
    "ProfileNames",
    "Temperatures",
    "read_file",
    "read_from_tables",
]
