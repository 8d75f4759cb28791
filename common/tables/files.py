"""From a file's bytes to its tables."""

from common.tables import limits
from common.tables.archives import is_zip
from common.tables.delimited import read_delimited
from common.tables.encoding import decode
from common.tables.table import Table
from common.tables.workbooks import OLE_SIGNATURE, read_workbook


def read_tables(content: bytes) -> list[Table]:
    """One table for a text file, one for each sheet of a workbook, none for anything else."""
    limits.check_size(len(content))
    if is_zip(content) or content.startswith(OLE_SIGNATURE):
        return read_workbook(content)
    text = decode(content)
    return [read_delimited(text)] if text and not text.isspace() else []
