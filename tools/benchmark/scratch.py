"""Scratch installations, in which each phase runs as a process of its own."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import psycopg
from django.conf import settings
from django.core.management.base import CommandError

MARK = "ZAEHLWERK_SCRATCH"


class Scratch:
    def __init__(self, folder: Path, database: str) -> None:
        self.folder, self.database = folder, database
        server = urlsplit(settings.DATABASE_URL)
        url = f"{server.scheme}://{server.netloc}/{database}?{server.query}" if database else ""
        self.env = {
            **os.environ,
            **dict.fromkeys(["REDIS_URL", "EMAIL_URL", "SEPA_OUTPUT_DIR"], ""),
            "DATA_DIR": str(folder),
            "DATABASE_URL": url,
            "HTTPS": "off",
            "DEBUG": "off",
            MARK: "1",
            "ALLOWED_HOSTS": "testserver",
            "REDIS_PREFIX": f"{folder.name}:",
        }

    def phase(self, name: str, size: int, **env: str) -> dict[str, Any]:
        command = [sys.executable, "-m", "zaehlwerk", "benchmark", "--phase", name, "--contracts", str(size)]
        done = subprocess.run(command, env=self.env | env, stdout=subprocess.PIPE, text=True, check=False)
        if done.returncode:
            raise CommandError(f"The phase {name!r} failed.")
        figures: dict[str, Any] = json.loads(done.stdout)
        return figures


@contextmanager
def scratch(*, copy_of: Scratch | None = None) -> Iterator[Scratch]:
    """On the configured PostgreSQL server, or else in SQLite. The configured database is not touched."""
    name = f"zaehlwerk_benchmark_{secrets.token_hex(4)}" if settings.DATABASE_URL else ""
    with tempfile.TemporaryDirectory(prefix="zaehlwerk-benchmark-") as folder:
        if copy_of:
            shutil.copytree(copy_of.folder, folder, dirs_exist_ok=True)
        _on_server(name, f"CREATE DATABASE {name} TEMPLATE {copy_of.database if copy_of else 'template0'}")
        try:
            yield Scratch(Path(folder), name)
        finally:
            _on_server(name, f"DROP DATABASE {name} WITH (FORCE)")


def _on_server(name: str, statement: str) -> None:
    if name:
        with psycopg.connect(settings.DATABASE_URL, dbname="postgres", autocommit=True) as server:
            server.execute(statement.encode())
