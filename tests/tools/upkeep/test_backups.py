"""Backup and restore on the database that the tests run on, and the move from SQLite to PostgreSQL."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from tests.installation import Installation, scratch_database

FOLLOWS_ON = {"next": "AV-2026-000004", "then": []}


def filled(installation, *, before="", after=""):
    code = (
        f"from django.core.management import call_command\nfrom tests.tools.upkeep import state\n{before}\n"
    )
    printed = installation.python(f"{code}state.fill()\nstate.tell()\n{after}")
    state = json.loads(next(line for line in printed.splitlines() if line.startswith("{")))
    assert (state["findings"], state["rights"]) == ([], ["billing.view_invoice"])
    return state


def going_on(installation):
    return json.loads(installation.python("from tests.tools.upkeep import state; state.tell(go_on=True)"))


def test_a_restored_installation_is_the_same_and_goes_on(installation, tmp_path):
    backup = tmp_path / "backup"
    before = filled(installation, after=f"call_command('backup', {str(backup)!r})")
    assert backup.stat().st_mode & 0o077 == 0
    shutil.rmtree(installation.data_dir)
    with scratch_database() as url:
        restored = Installation(tmp_path / "new", url)
        restored.env["DOCUMENT_STORAGE_OPTIONS"] = json.dumps({"location": str(tmp_path / "elsewhere")})
        assert restored.run("restore", backup).stderr == ""
        assert going_on(restored) == before | FOLLOWS_ON
        assert len(list(tmp_path.glob("elsewhere/**/*.pdf"))) == 1
        assert "not empty" in restored.run("restore", backup, check=False).stderr


@pytest.mark.django_db
def test_what_backup_and_restore_refuse(tmp_path):
    def refusal(command):
        with pytest.raises(CommandError) as refused:
            call_command(command, tmp_path)
        return str(refused.value)

    (tmp_path / "database").write_bytes(b"")
    assert "is not empty" in refusal("backup")
    assert "no finished backup" in refusal("restore")
    of_nothing = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
    whole = {"database": connection.vendor, "sha256": of_nothing, "documents": 0}
    for change, cause in (
        ({"database": "other"}, "a backup of other"),
        ({"sha256": "0"}, "is damaged"),
        ({"documents": 2}, "holds 0 of 2 files"),
        ({}, "The database is not empty"),
    ):
        (tmp_path / "manifest.json").write_text(json.dumps(whole | change))
        assert cause in refusal("restore")


@pytest.mark.postgres
def test_the_move_to_postgresql_is_whole_or_not_at_all(tmp_path):
    before = filled(Installation(tmp_path), before="call_command('init', '--sample')")
    file = tmp_path / "zaehlwerk.sqlite3"

    def name_the_clerk(name):
        with closing(sqlite3.connect(file)) as database, database:
            database.execute("UPDATE users_user SET name = ?", [name])

    with scratch_database() as url:
        moved = Installation(tmp_path, url)
        name_the_clerk("x" * 201)  # SQLite does not mind
        assert "COPY users_user" in moved.run("move_to_postgresql", check=False).stderr
        assert moved.sql("SELECT count(*) FROM billing_invoice") == 0
        name_the_clerk("")
        moved.run("move_to_postgresql")
        assert [path.name for path in tmp_path.glob("*.sqlite3*")] == ["zaehlwerk.sqlite3.moved"]
        assert going_on(moved) == before | FOLLOWS_ON


@pytest.mark.postgres
@pytest.mark.django_db
def test_the_move_does_not_mix_with_other_data(settings, tmp_path):
    settings.SQLITE_FILE = tmp_path / "zaehlwerk.sqlite3"
    settings.SQLITE_FILE.touch()
    with pytest.raises(CommandError, match="is not empty"):
        call_command("move_to_postgresql")
