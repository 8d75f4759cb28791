"""How much a file may hold. Each limit lies well above real use."""

from common.messages import message
from common.tables.faults import BadFileError

MEGABYTE = 1_000_000

FILE_BYTES = 500 * MEGABYTE
UNPACKED_BYTES = 1_000 * MEGABYTE
ARCHIVE_MEMBERS = 50_000
ROWS = 10_000_000
COLUMNS = 1_000
SHEET_CELLS = 30_000_000
WORKBOOK_MEMORY = 3_000 * MEGABYTE
WORKBOOK_SECONDS = 300
DOCUMENT_BYTES = 100 * MEGABYTE  # XML and JSON, which take many times their size in memory
XML_DEPTH = 50
FAULTS = 10_000


def check_size(size: int, *, limit: int | None = None) -> None:
    limit = limit or FILE_BYTES
    if size > limit:
        raise BadFileError.because(
            message("The file is larger than %(limit)s MB. Please split it.", limit=limit // MEGABYTE)
        )
