"""A migrated SQLite database that later runs and other workers reuse until a migration changes."""

import fcntl
import hashlib
import sqlite3
import tempfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from django.db import connection

from tests.installation import ROOT, Installation

CACHE = ROOT / ".pytest_cache" / "migrated"
# Migrations take their triggers, fields and operations from the framework.
SOURCES = ("[!.]*/migrations/*.py", "[!.]*/*/migrations/*.py", "common/framework/*.py", "config/settings.py")


def migrated_database():
    """It holds no catalogue: loading that is quick, and so is never out of date."""
    file = CACHE / f"{_fingerprint()}.sqlite3"
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not file.exists():
            for outdated in CACHE.glob("*.sqlite3*"):
                outdated.unlink()
            with tempfile.TemporaryDirectory(dir=CACHE) as folder:
                Installation(folder).run("migrate", "--skip-checks")
                Path(folder, "zaehlwerk.sqlite3").rename(file)  # whole, since the command has closed it
    return file


def load_into_memory():
    """Gives Django's connection a copy of its own."""
    connection.close()
    connection.settings_dict["NAME"] = "file:memorydb_default?mode=memory&cache=shared"
    connection.ensure_connection()
    with closing(sqlite3.connect(migrated_database())) as source:
        source.backup(connection.connection)


def _fingerprint():
    digest = hashlib.sha256(f"{version('django')} {version('django-allauth')}".encode())
    for path in sorted(path for pattern in SOURCES for path in ROOT.glob(pattern)):
        digest.update(path.relative_to(ROOT).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:16]
