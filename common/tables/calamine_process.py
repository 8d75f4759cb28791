"""Loads a workbook in a process of its own.

On some damaged files calamine asks for more memory than there is and aborts, which no exception handler
survives. This script takes the workbook on standard input and writes its pickled sheets to standard output.
It imports nothing of the product, so that it starts quickly.
"""

import pickle
import sys
from contextlib import suppress
from io import BytesIO

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

PASSWORD, TOO_WIDE = 3, 4  # exit codes


def main(memory: int, columns: int, cells: int) -> int:
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    try:
        book = CalamineWorkbook.from_filelike(BytesIO(sys.stdin.buffer.read()))
    except PasswordError:
        return PASSWORD
    sheets = []
    for entry in book.sheets_metadata:
        if entry.typ == SheetTypeEnum.WorkSheet and entry.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(entry.name)
            if sheet.total_width > columns or sheet.total_height * sheet.total_width > cells:
                return TOO_WIDE
            if sheet.start is not None:
                sheets.append((sheet.name, list(sheet.iter_rows())))
    pickle.dump(sheets, sys.stdout.buffer)
    return 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
