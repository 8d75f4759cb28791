"""Runs each `sh` block of a page, and compares what it prints with the `text` block below it."""

import re
import shlex
import subprocess
from decimal import Decimal

import pytest
from django.core.management import call_command

from billing.invoicing.models import Invoice
from tests.installation import ROOT
from tests.pdfs import pages_of

pytestmark = pytest.mark.django_db

BLOCKS = re.compile(r"```sh\n(.*?)```\n```text\n(.*?)```", re.DOTALL)
COMMANDS = re.compile(r"^zaehlwerk (.*)|^(cat .*\n(?:.*\n)*?END\n)", re.MULTILINE)
RANDOM_ID = re.compile(r"-[0-9A-F]{10}\b")


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(page):
        text = (ROOT / page).read_text(encoding="utf-8")
        blocks = BLOCKS.findall(text)
        assert len(blocks) == text.count("```sh")
        for commands, shown in blocks:
            assert COMMANDS.sub("", commands).strip() == ""
            printed = ""
            for arguments, file in COMMANDS.findall(commands):
                if file:
                    subprocess.run(["sh", "-ec", file], check=True)
                else:
                    call_command(*shlex.split(arguments))
                    output = capsys.readouterr()
                    printed += output.err + output.out
            assert RANDOM_ID.sub("", printed) == RANDOM_ID.sub("", shown)
        return text

    return run


def test_the_readme_shows_what_its_example_prints(follow, tmp_path):
    follow("README.md")
    assert (tmp_path / "invoices/AV-2026-000001.pdf").is_file()


def test_the_tutorial_shows_what_its_commands_print_and_the_invoice_as_issued(follow, tmp_path):
    text = follow("docs/tutorial.md")

    invoice = Invoice.objects.get()
    rows = re.findall(r"^\|[^|]+\| ([\d.]+) \w+ \| (\S+) \S+ \| (\S+) \|", text, re.MULTILINE)
    assert [tuple(map(Decimal, row)) for row in rows] == [
        (line.quantity, line.unit_price, line.net) for line in invoice.lines.all()
    ]
    assert f"{invoice.net} net. With {invoice.vat} VAT it makes **{invoice.gross}**" in text
    pages = pages_of((tmp_path / "invoices/AV-2025-000001.pdf").read_bytes())
    assert "202.92" in pages[0]
    assert "319.688" in pages[1]
