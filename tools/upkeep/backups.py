"""A backup is a folder: the database, the documents, the secret key and, written last, a manifest."""

import hashlib
import json
import os
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from pathlib import Path, PurePosixPath
from shutil import copyfileobj
from typing import Any

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management.base import CommandError
from django.db import connection
from django.utils.crypto import salted_hmac

MANIFEST, DATABASE, DOCUMENTS, KEY = "manifest.json", "database", "documents", "secret_key"


def back_up(folder: Path, *, now: datetime, with_documents: bool = True) -> int:
    """Safe while the product runs. Returns the number of documents.

    The database comes first: a file is stored before its row, so every row's file is there afterwards.
    """
    if folder.exists() and any(folder.iterdir()):
        raise CommandError(f"{folder} is not empty.")
    if folder.resolve().is_relative_to(Path(settings.MEDIA_ROOT).resolve()):
        raise CommandError(f"{folder} is inside the document store.")
    folder.mkdir(parents=True, exist_ok=True)
    folder.chmod(0o700)
    if connection.vendor == "postgresql":
        _run("pg_dump", "--format=custom", f"--file={folder / DATABASE}")
    else:
        connection.ensure_connection()
        with closing(sqlite3.connect(folder / DATABASE)) as copy:
            connection.connection.backup(copy)
            copy.execute("PRAGMA journal_mode=DELETE")  # so that it can be read from a read-only medium
    documents = sum(_fetch(name, folder / DOCUMENTS / name) for name in (_stored() if with_documents else ()))
    if _key_is_stored():
        _write_key(folder / KEY, settings.SECRET_KEY)
    manifest = {
        "made_at": now.isoformat(),
        "database": connection.vendor,
        "sha256": _digest(folder / DATABASE),
        "documents": documents,
        "key_mark": _key_mark(settings.SECRET_KEY),
    }
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1))
    return documents


def restore(folder: Path) -> list[str]:
    """Into an empty database. That is filled last, so a restore that broke off can be repeated.

    Returns warnings.
    """
    manifest = _checked_manifest(folder)
    if connection.introspection.table_names():
        raise CommandError("The database is not empty. Restore into a new one, without running `init`.")
    for path in _files(folder / DOCUMENTS):
        name = path.relative_to(folder / DOCUMENTS).as_posix()
        default_storage.delete(name)
        with path.open("rb") as file:
            default_storage.save(name, File(file))
    key = settings.SECRET_KEY
    if _key_is_stored() and (folder / KEY).exists():
        _write_key(settings.DATA_DIR / KEY, key := (folder / KEY).read_text())
    if connection.vendor == "postgresql":
        _run("pg_restore", "--single-transaction", "--no-owner", "--no-privileges", str(folder / DATABASE))
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")
    else:
        with closing(sqlite3.connect(folder / DATABASE)) as copy:
            copy.backup(connection.connection)
    if _key_mark(key) != manifest["key_mark"]:
        return ["The secret key is not the one that the backup was made with. Set SECRET_KEY to that."]
    return []


def _checked_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest: dict[str, Any] = json.loads((folder / MANIFEST).read_text())
        vendor, digest, documents = manifest["database"], manifest["sha256"], manifest["documents"]
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        raise CommandError(f"{folder} is no finished backup: {MANIFEST} is missing or damaged.") from None
    if vendor != connection.vendor:
        raise CommandError(
            f"This is a backup of {vendor}, and the installation is set to {connection.vendor}."
        )
    if _digest(folder / DATABASE) != digest:
        raise CommandError(f"{folder / DATABASE} is damaged.")
    if (found := sum(1 for _ in _files(folder / DOCUMENTS))) < documents:
        raise CommandError(f"{folder / DOCUMENTS} holds {found} of {documents} files.")
    return manifest


def _stored(directory: str = "") -> Iterator[str]:
    try:
        directories, names = default_storage.listdir(directory)
    except FileNotFoundError:  # nothing was stored yet
        return
    yield from (str(PurePosixPath(directory, name)) for name in names)
    for name in directories:
        yield from _stored(str(PurePosixPath(directory, name)))


def _fetch(name: str, path: Path) -> bool:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with default_storage.open(name) as file, path.open("wb") as copy:
            copyfileobj(file, copy)
    except FileNotFoundError:  # the spare copy of a document that two processes rendered at once
        return False
    return True


def _files(folder: Path) -> Iterator[Path]:
    return (Path(directory, name) for directory, _, names in os.walk(folder) for name in names)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _key_is_stored() -> bool:
    """A key from the environment is the operator's to keep."""
    return not os.environ.get("SECRET_KEY")


def _key_mark(key: str) -> str:
    return salted_hmac("backup", "", secret=key, algorithm="sha256").hexdigest()[:16]


def _write_key(path: Path, key: str) -> None:
    path.touch(mode=0o600)
    path.write_text(key)


def _run(program: str, *arguments: str) -> None:
    """Connects as `dbshell` does, which keeps the password off the command line."""
    (_, *server, name), secrets = connection.client.settings_to_cmd_args_env(connection.settings_dict, [])
    command = [program, *server, "--no-password", f"--dbname={name}", *arguments]
    try:
        done = subprocess.run(command, env=os.environ | (secrets or {}), capture_output=True, text=True)
    except FileNotFoundError:
        raise CommandError(f"{program} is not installed. It comes with PostgreSQL's client.") from None
    if done.returncode:
        raise CommandError(done.stderr.strip() or f"{program} failed.")
