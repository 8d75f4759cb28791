import json
import os
import pty
import tty
from io import StringIO

import pytest
from django.core.management import call_command

from common.framework.progress import ProgressDisplay
from contracts.document_store import pdf
from tests.exchange.imports.files import contract, table
from tests.factories import bill, year_of_supply


class Terminal:
    """A real pseudo-terminal, for output that fits its buffer."""

    def __init__(self, screen, stream):
        self._screen, self.stream = screen, stream

    def lines(self):
        """Each state of the line that is redrawn."""
        self.stream.write("\0")
        self.stream.flush()
        seen = b""
        while not seen.endswith(b"\0"):
            seen += os.read(self._screen, 4096)
        return seen[:-1].decode().split("\r")[1:]

    def run(self, *args):
        """The command's standard output, and what it drew."""
        call_command(*args, stdout=(out := StringIO()), stderr=self.stream)
        return out.getvalue(), [line.strip() for line in self.lines() if line.strip()]


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    screen, device = pty.openpty()
    tty.setraw(device)
    with os.fdopen(device, "w") as stream:
        yield Terminal(screen, stream)
    os.close(screen)


def test_one_line_is_redrawn_and_wiped_also_after_an_error(terminal):
    def fail():
        with ProgressDisplay(terminal.stream) as display:
            display.show("Counting", 500, 2000)
            display.show("Counting", 501, 2000)
            display.show("Adding")
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    first = "[#####               ] Counting: 500 of 2,000"
    assert terminal.lines() == [first, "Adding ...".ljust(len(first)), " " * len("Adding ..."), ""]


def test_a_line_never_wraps(terminal):
    ProgressDisplay(terminal.stream).show("x" * 200)
    assert terminal.lines() == ["x" * 79]


@pytest.mark.parametrize(("in_logs", "counts"), [(False, []), (True, [0, 25, 50, 75, 100])])
def test_a_log_gets_a_line_for_each_quarter_or_none(in_logs, counts):
    with ProgressDisplay(log := StringIO(), in_logs=in_logs) as display:
        assert sum(display.counting("Adding", range(100))) == 4950
    assert log.getvalue() == "".join(f"Adding: {count} of 100\n" for count in counts)


def test_bill_counts_the_contracts_batch_by_batch(db, terminal, settings):
    settings.BILLING_BATCH_SIZE = 2
    for _ in range(3):
        year_of_supply()
    out, drawn = terminal.run("bill", "--date", "2026-01-05")
    assert [line.rpartition(": ")[2] for line in drawn[1:]] == ["0 of 3", "2 of 3", "3 of 3"]
    assert out.startswith("Invoices: 3 ")


@pytest.mark.parametrize(("flags", "stage"), [([], "Importing"), (["--dry-run"], "Checking")])
def test_import_file_shows_its_stages(db, terminal, tmp_path, flags, stage):
    (file := tmp_path / "book.csv").write_bytes(table(contract(1), contract(2)))
    out, drawn = terminal.run("import_file", file, *flags)
    assert drawn[0] == "Reading book.csv ..."
    assert f"{stage} book.csv: " in drawn[1]
    assert out.startswith("book.csv (contracts): 2 added")


def test_render_documents_counts_them(db, terminal, tmp_path, monkeypatch):
    monkeypatch.setattr(pdf, "html_to_pdf", lambda html, **options: b"%PDF")
    year_of_supply()
    bill("2026-01-05")
    out, drawn = terminal.run("render_documents", "--output", tmp_path)
    assert drawn[-1].endswith("] Rendering documents: 1 of 2")  # the invoice and the instalment letter
    assert out == f"Invoices copied to {tmp_path}: 1\n"


def test_scripts_get_no_progress(db, terminal):
    year_of_supply()
    out, drawn = terminal.run("bill", "--date", "2026-01-05", "--dry-run", "--json")
    assert (json.loads(out)["issued"], drawn) == (1, [])
    assert terminal.run("bill", "--date", "2026-01-05", "--dry-run", "--verbosity", "0")[1] == []
    call_command("bill", "--date", "2026-01-05", stdout=StringIO(), stderr=(log := StringIO()))
    assert log.getvalue() == ""
