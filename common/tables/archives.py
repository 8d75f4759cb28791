"""ZIP archives, unpacked in memory and within limits. XLSX and ODS files are such archives too."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import PurePosixPath

from common.messages import message
from common.tables import limits
from common.tables.faults import BadFileError

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, ValueError)
_CLUTTER = {"thumbs.db", "desktop.ini"}


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_archive(content: bytes) -> bool:
    """Whether this is a ZIP archive of files, and not an office document."""
    if not is_zip(content):
        return False
    with opened(content) as archive:
        return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())


def unpack(content: bytes) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content, by name. The name has no folders; archives inside stay packed."""
    with opened(content) as archive:
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            name = PurePosixPath(member.filename.replace("\\", "/")).name
            if name and not (member.is_dir() or name.startswith((".", "~$")) or name.lower() in _CLUTTER):
                limits.check_size(member.file_size)
                yield name, read_member(archive, member)


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Asking for the stated size bounds the memory; a member that is longer fails its checksum.
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


@contextmanager
def opened(content: bytes) -> Iterator[zipfile.ZipFile]:
    limits.check_size(len(content))
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            _check(archive.infolist())
            yield archive
    except _DAMAGE as error:
        raise BadFileError.because(message("The file is damaged or cut off.")) from error


def _check(members: list[zipfile.ZipInfo]) -> None:
    if len(members) > limits.ARCHIVE_MEMBERS:
        cause = message("The archive holds more than %(limit)s files.", limit=limits.ARCHIVE_MEMBERS)
    elif sum(member.file_size for member in members) > limits.UNPACKED_BYTES:
        cause = message(
            "Unpacked, the file is larger than %(limit)s MB. Please split it.",
            limit=limits.UNPACKED_BYTES // limits.MEGABYTE,
        )
    elif any(member.flag_bits & 1 for member in members):
        cause = message("The file is protected by a password. Please save it without one.")
    elif any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        # Only these two can be unpacked a bounded piece at a time.
        cause = message("The archive uses an unusual compression. Please pack it as an ordinary ZIP file.")
    else:
        return
    raise BadFileError.because(cause)
