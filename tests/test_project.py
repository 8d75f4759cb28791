"""Checks on the project as a whole."""

import ast
import gettext
import re
from collections import defaultdict
from pathlib import Path

import pytest
from django.core.management import call_command

from zaehlwerk.config.celery import app

PACKAGE = Path(__file__).parent.parent / "zaehlwerk"
CATALOGUES = sorted(PACKAGE.glob("*/locale/de/LC_MESSAGES/django.po"))


@pytest.mark.django_db
def test_no_migration_is_missing(capsys):
    call_command("makemigrations", "--check", "--dry-run")
    assert "No changes detected" in capsys.readouterr().out


@pytest.mark.parametrize("catalogue", CATALOGUES, ids=lambda path: path.parts[-5])
def test_every_text_is_translated_and_compiled(catalogue):
    with catalogue.with_suffix(".mo").open("rb") as compiled:
        translations = gettext.GNUTranslations(compiled)._catalog
    assert len(translations) == len(
        re.findall(r"^msgstr", catalogue.read_text(encoding="utf-8"), re.MULTILINE)
    )


def test_no_text_hides_from_xgettext_in_an_f_string():
    markers = {"_", "gettext", "gettext_lazy", "ngettext", "pgettext", "pgettext_lazy", "message"}
    hidden = [
        f"{path.name}:{node.lineno}"
        for path in PACKAGE.rglob("*.py")
        for string in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(string, ast.JoinedStr)
        for node in ast.walk(string)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in markers
    ]
    assert hidden == []


def test_every_scheduled_task_exists():
    app.loader.import_default_modules()
    assert {entry["task"] for entry in app.conf.beat_schedule.values()} <= set(app.tasks)


@pytest.mark.django_db
def test_healthz(client):
    assert client.get("/healthz").content == b"ok\n"


def test_packages_agree_on_their_translations():
    """The catalogues are merged at run time, so a text with two meanings needs a context."""
    meanings = defaultdict(set)
    for catalogue in CATALOGUES:
        with catalogue.with_suffix(".mo").open("rb") as compiled:
            for text, german in gettext.GNUTranslations(compiled)._catalog.items():
                meanings[text].add(german)
    assert {text: german for text, german in meanings.items() if len(german) > 1} == {}
