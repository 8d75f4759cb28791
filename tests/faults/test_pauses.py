"""Faults that need no second process."""

from datetime import timedelta
from io import StringIO

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command

from billing.invoicing import ledger
from billing.invoicing.tasks import bill_today
from billing.payments import files
from billing.payments.tasks import collect_due, pay_out_due
from contracts.document_store.store import StoreError
from exchange.imports.models import FileImport
from exchange.imports.tasks import import_folder
from tests.billing.payments.bank import execute
from tests.exchange.imports.files import series
from tests.factories import add_days, add_reading, day, make_contract, noon
from tools.upkeep.audit import audit

pytestmark = pytest.mark.django_db


def test_the_scheduler_off_for_two_months(time_machine):
    def on(today, *tasks):
        time_machine.move_to(noon(today))
        for task in tasks:
            task()
        waiting = list(files.waiting())
        for file in waiting:
            files.fetch(file)
        execute(*waiting)

    annual = make_contract("avia-strom")
    add_reading(annual, "2025-01-01", 0, "start")
    monthly = make_contract("avia-strom", smart=True, billing="monthly", start="2025-08-01")
    add_days(monthly, "2025-08-01", "2025-12-31", 10)
    on("2025-09-01", bill_today)
    on("2025-12-01", bill_today, collect_due)
    on("2025-12-11", bill_today, collect_due)
    assert [invoice.first_day.month for invoice in monthly.invoices.order_by("number")] == [8, 9, 10, 11]
    september, december = annual.entries.filter(kind="instalment").order_by("pk")
    assert (september.towards, december.towards) == (day("2025-09-01"), day("2025-12-01"))
    # The debit that was missed is announced anew.
    assert september.orders.get().day >= day("2025-12-01") + timedelta(7)

    add_reading(annual, "2025-12-31", 3500, "annual")
    on("2026-01-02", bill_today)
    on("2026-01-14", collect_due, pay_out_due)
    invoice = annual.invoices.get()
    assert invoice.payable == invoice.gross - september.amount - december.amount
    assert (ledger.balance(annual), ledger.balance(monthly)) == (0, 0)
    assert list(audit(recalculate=True)) == []


@pytest.mark.parametrize(
    "error", [OSError(28, "No space left on device"), RuntimeError("of an object store")]
)
@pytest.mark.usefixtures("real_clock")
def test_an_import_waits_for_a_store_that_cannot_be_written(error, monkeypatch, settings, tmp_path):
    def refuse(*args):
        raise error

    settings.IMPORT_FOLDER, settings.IMPORT_SETTLE_SECONDS = str(tmp_path), 0
    file = tmp_path / "prices.csv"
    file.write_bytes(series("epex_at,2025-01,100"))
    with monkeypatch.context() as broken:
        broken.setattr(default_storage, "save", refuse)
        with pytest.raises(CommandError, match=r"prices.csv cannot be stored: (No space left|RuntimeError)"):
            call_command("import_file", file, stdout=StringIO())
        with pytest.raises(StoreError, match="cannot be stored"):
            import_folder()
    assert (file.exists(), FileImport.objects.count()) == (True, 0)
    import_folder()
    assert (file.exists(), FileImport.objects.get().added) == (False, 1)
