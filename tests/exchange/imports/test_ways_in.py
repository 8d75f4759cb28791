"""The command, archives, the watched folder, and imports that meet or break off."""

import json
import subprocess
from datetime import timedelta
from io import StringIO

import pytest
from django.core.files.base import ContentFile
from django.core.management import CommandError, call_command
from django.utils import timezone

from common.tables import limits
from contracts.agreements.models import Contract
from contracts.metering.models import IntervalDay
from exchange.imports import operations, tasks
from exchange.imports.kinds.contracts import Contracts
from exchange.imports.models import FileImport
from tests.exchange.imports.files import TODAY, archive, contract, counts, days, faults, load, readings, table
from tests.factories import make_contract
from tools.benchmark import meter_imports

pytestmark = pytest.mark.django_db

BOOK = table(contract(1), contract(2))


def command(tmp_path, content, *flags):
    (tmp_path / "file.csv").write_bytes(content)
    call_command("import_file", tmp_path / "file.csv", *flags, "--json", stdout=(out := StringIO()))
    return json.loads(out.getvalue())


def test_a_dry_run_reports_total_and_start_and_leaves_no_record(tmp_path):
    result = command(tmp_path, days("2025-07-01,8.5", "2025-07-02,1.25"), "--dry-run")
    assert (result["kind"], result["added"], result["kwh"].rstrip("0")) == ("intervals", 2, "9.75")
    assert result["first"] == "2025-07-01T00:00:00+02:00"
    assert not FileImport.objects.exists()


def test_each_import_is_a_record_with_its_original(tmp_path):
    command(tmp_path, BOOK)
    command(tmp_path, BOOK)
    again, first = FileImport.objects.all()
    assert (first.status, first.kind, first.added, again.unchanged) == ("done", "contracts", 2, 2)
    assert (first.original.read(), again.original.name) == (BOOK, first.original.name)
    first.original.close()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "The file is empty"),
        (b"%PDF-1.7\n\x00\x01\x02", "not known"),
        (b"<Other/>", "not known"),
        (b"series,period,value\n", "no rows"),
        (archive({}), "holds no files"),
        (table(contract(start="soon")), "Row 2, column “start”"),
    ],
)
def test_a_refusal_names_file_and_cause(tmp_path, content, cause):
    with pytest.raises(CommandError, match=f"file.csv: .*{cause}"):
        command(tmp_path, content)
    assert FileImport.objects.get().status == "refused"


def test_the_groups_file_is_recognised():
    make_contract("energieag-fairteiler", smart=True, number="V1")
    outcome = load(table("group,price_ct,contract,priority,from", "Hof,9.5,V1,1,2025-01-01"))
    assert (outcome.kind, outcome.added) == ("groups", 1)


def test_the_purchases_file_is_recognised():
    make_contract(bonus="heating", number="V1")
    outcome = load(table("date,goods,quantity,contract", "2025-03-01,oil,3000,V1"))
    assert (outcome.kind, outcome.added) == ("purchases", 1)


def test_a_bank_statement_is_recognised_and_stored_once(shared):
    content = (shared / "samples/bank/viafintech-camt053-valid_example_v8.xml").read_bytes()
    first = load(content)
    assert (first.kind, first.added) == ("statement", content.count(b"<Ntry>"))
    assert counts(load(content)) == (0, 0, first.added)


def test_an_archive_is_stored_in_the_order_its_files_need():
    files = {"a.csv": readings("Z1,2025-01-01,0,start,"), "b/b.csv": days("2025-01-01,5"), "z.csv": BOOK}
    assert counts(load(archive(files))) == (4, 0, 0)


def test_an_archive_is_stored_whole_or_not_at_all():
    files = {
        "a.csv": BOOK,
        "b.csv": days("2025-01-01,5", n=9),
        "c.txt": "Hello",
        "d.zip": archive({"e": "f"}),
    }
    assert sorted(fault[:5] for fault in faults(archive(files))) == ["b.csv", "c.txt", "d.zip"]
    assert not Contract.objects.exists()


@pytest.fixture
def inbox(settings, tmp_path, real_clock):
    settings.IMPORT_FOLDER, settings.IMPORT_SETTLE_SECONDS = tmp_path / "inbox", 0
    settings.IMPORT_FOLDER.mkdir()
    return settings.IMPORT_FOLDER


def test_the_folder_leaves_unfinished_files_alone(inbox, settings):
    for name, content in {"book.csv": BOOK, "bad.csv": b"?", "next.csv.part": BOOK, ".hidden": BOOK}.items():
        (inbox / name).write_bytes(content)
    settings.IMPORT_SETTLE_SECONDS = 60
    tasks.import_folder()
    assert not FileImport.objects.exists()

    settings.IMPORT_SETTLE_SECONDS = 0
    tasks.import_folder()
    tasks.import_folder()
    assert sorted(FileImport.objects.values_list("name", "status")) == [
        ("bad.csv", "refused"),
        ("book.csv", "done"),
    ]
    assert sorted(path.name for path in inbox.iterdir()) == [".hidden", "next.csv.part", "received"]


def test_a_file_too_large_for_the_folder_leaves_a_record(inbox, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    (inbox / "book.csv").write_bytes(BOOK)
    tasks.import_folder()
    assert "larger than" in FileImport.objects.get(status="failed").faults[0]["template"]


def test_a_lost_task_is_resumed_and_a_repeated_one_does_nothing():
    record = operations.receive("book.csv", ContentFile(BOOK), channel="upload")
    tasks.resume_imports()
    assert not Contract.objects.exists()
    FileImport.objects.update(queued_at=timezone.now() - timedelta(hours=1))
    tasks.resume_imports()
    tasks.work_on(record.pk)
    assert FileImport.objects.values_list("status", "added", "attempts").get() == ("done", 2, 1)


def test_a_file_that_keeps_killing_its_worker_is_given_up():
    record = operations.receive("book.csv", ContentFile(BOOK), channel="upload")
    FileImport.objects.update(attempts=operations.MOST_ATTEMPTS)
    operations.work_on(record.pk, on=TODAY)
    assert FileImport.objects.get().status == "failed"


def test_a_crash_stores_nothing(monkeypatch):
    store = Contracts.store
    monkeypatch.setattr(Contracts, "store", lambda self: (store(self), 1 / 0))
    with pytest.raises(ZeroDivisionError):
        load(BOOK)
    assert (FileImport.objects.get().status, Contract.objects.count()) == ("failed", 0)


def test_two_imports_of_one_file_at_once_give_everything_once(installation, tmp_path):
    file = tmp_path / "book.csv"
    file.write_bytes(meter_imports.contracts_file(500))
    arguments = ("import_file", file, "--json")
    with (
        installation.started(*arguments, stdout=subprocess.PIPE) as one,
        installation.started(*arguments, stdout=subprocess.PIPE) as other,
    ):
        results = [json.loads(process.communicate()[0]) for process in (one, other)]
    assert sorted((result["added"], result["unchanged"]) for result in results) == [(0, 500), (500, 0)]


def test_the_benchmark_measures_a_year_and_leaves_nothing():
    figures = meter_imports.measure_meter_years(repeats=1)
    assert figures.values == 365 * 96
    assert figures.bytes_per_value <= 12
    assert (IntervalDay.objects.count(), Contract.objects.count()) == (0, 0)
