"""Checks on the project as a whole."""

import ast
import gettext
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from django.core.management import call_command

from config.celery import app
from tests.conftest import need
from tools.messages import CATALOGUE

ROOT = Path(__file__).resolve().parent.parent
SOURCES = [path for folder in ROOT.glob("*/__init__.py") for path in folder.parent.rglob("*.py")]


@pytest.mark.django_db
def test_no_migration_is_missing(capsys):
    call_command("makemigrations", "--check", "--dry-run")
    assert "No changes detected" in capsys.readouterr().out


def test_every_text_is_extracted_translated_and_compiled(tmp_path):
    need("GNU gettext", shutil.which("xgettext"))
    for folder in {path.relative_to(ROOT).parts[0] for path in SOURCES} | {"templates"}:
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__", "static")
        )
    subprocess.run([sys.executable, "-m", "tools.messages", tmp_path], cwd=ROOT, check=True)
    assert german(tmp_path) == german(ROOT), "run ./run messages"
    assert german(ROOT)["Invoice"] == "Rechnung"


def german(root):
    with (root / CATALOGUE).with_suffix(".mo").open("rb") as compiled:
        return gettext.GNUTranslations(compiled)._catalog


def test_no_text_hides_from_xgettext_in_an_f_string():
    markers = {"_", "gettext", "gettext_lazy", "ngettext", "pgettext", "pgettext_lazy", "message"}
    hidden = [
        f"{path.name}:{node.lineno}"
        for path in SOURCES
        for string in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(string, ast.JoinedStr)
        for node in ast.walk(string)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in markers
    ]
    assert len(SOURCES) > 300
    assert hidden == []


def test_every_scheduled_task_exists():
    app.loader.import_default_modules()
    assert {entry["task"] for entry in app.conf.beat_schedule.values()} <= set(app.tasks)


@pytest.mark.django_db
def test_healthz(client):
    assert client.get("/healthz").content == b"ok\n"
