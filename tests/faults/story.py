"""Six households' January: invoice and instalment, debit, payment. Runs inside an installation."""

import json
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest
import time_machine
from django.conf import settings
from django.db import OperationalError, connection
from django.db.models import Count

from billing.invoicing import ledger, runs
from billing.invoicing import tasks as billing_tasks
from billing.invoicing.models import BillRun, Invoice, LedgerEntry
from billing.payments import tasks as payment_tasks
from billing.payments.models import Order
from exchange.imports import tasks as import_tasks
from exchange.imports.models import FileImport
from exchange.imports.operations import import_now
from tests.billing.payments import bank
from tests.factories import bill, day, make_contract, noon, year_of_supply
from tests.faults.sessions import before_writing, inside_the_second_batch
from tools.upkeep.audit import audit, numbers

BILLED, COLLECTED, DUE = "2026-01-05", "2026-01-15", "2026-01-19"
URL = settings.DATABASE_URL


def begin():
    """A run of three batches is planned, long enough ago to count as stalled."""
    for _ in range(6):
        year_of_supply()
    run = runs.plan_run(on=day(BILLED))
    BillRun.objects.update(started_at=run.started_at - billing_tasks.STALLED_AFTER)


def collect():
    with time_machine.travel(noon(COLLECTED)):
        payment_tasks.collect_due()


def statement():
    return bank.statement(
        *(bank.entry(o.amount, DUE, e2e=o.end_to_end_id) for o in Order.objects.order_by("pk"))
    )


def read(content):
    return import_now("statement.xml", content, on=day(DUE))


def go_on():
    """What the schedule and the bank do anyway."""
    billing_tasks.resume_runs()
    collect()
    read(statement())
    tell()


def tell():
    facts = {
        "numbers": sorted(Invoice.objects.values_list("number", flat=True)),
        "contracts billed": Invoice.objects.values("contract").distinct().count(),
        "entries": dict(LedgerEntry.objects.values_list("kind").annotate(Count("pk"))),
        "debits": dict(Order.objects.values_list("state").annotate(Count("pk"))),
        "owing": sum(map(bool, ledger.balances().values())),
        "unfinished": BillRun.objects.filter(finished_at=None).count()
        + FileImport.objects.exclude(status="done").count(),
        "findings": [str(finding) for finding in audit(recalculate=True)],
    }
    print(json.dumps(facts))  # noqa: T201


def _in_own_session(work):
    try:
        return work()
    finally:
        connection.close()


def _twice_at_once(work, meeting):
    with ThreadPoolExecutor(2) as pool, meeting as held:
        both = [pool.submit(_in_own_session, work) for _ in range(2)]
        held.wait_for(2)
    return [each.result() for each in both]


def _cut_off(work, moment):
    with ThreadPoolExecutor(1) as pool, moment as held:
        victim = pool.submit(_in_own_session, work)
        held.wait_for(1)
        held.cut_those_waiting()
    with pytest.raises(OperationalError):
        victim.result()


def everything_twice_at_once():
    _twice_at_once(lambda: bill(BILLED), inside_the_second_batch(URL))
    _twice_at_once(lambda: bank.collect(DUE, today=COLLECTED), before_writing(URL, "payments_order"))
    content = statement()
    imports = _twice_at_once(lambda: read(content), before_writing(URL, "payments_booking"))
    assert sorted(outcome.added for outcome in imports) == [0, 12]
    go_on()


def collection_and_import_cut_off():
    billing_tasks.resume_runs()
    _cut_off(lambda: bank.collect(DUE, today=COLLECTED), before_writing(URL, "billing_openitem"))
    assert not Order.objects.exists()
    collect()
    content = statement()
    _cut_off(lambda: read(content), before_writing(URL, "payments_booking"))
    assert not LedgerEntry.objects.filter(kind="payment").exists()
    FileImport.objects.update(queued_at=FileImport.objects.get().queued_at - import_tasks.STALLED_AFTER)
    import_tasks.resume_imports()
    tell()


def a_run_commits_during_the_audit():
    """Between reading the number ranges and reading the invoices."""

    def meanwhile(*args):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(_in_own_session, lambda: bill(BILLED)).result(timeout=100)
        return length(*args)

    length = numbers.Length
    year_of_supply()
    with mock.patch.object(numbers, "Length", meanwhile):
        assert list(audit()) == []
    assert Invoice.objects.count() == 1


def two_payments_for_one_item():
    """Both have read the open item before either stores what it settled. Returns the audit's checks."""
    contract = make_contract()
    bank.owe(contract, 80, DUE)
    _twice_at_once(lambda: bank.owe(contract, -80, DUE, "payment"), before_writing(URL, "billing_settlement"))
    return sorted({finding.check for finding in audit() if finding.subject == contract.number})


def race_without_and_with_the_lock():
    with mock.patch.object(ledger, "lock_contracts"):
        assert two_payments_for_one_item() == ["open_items"]
    assert two_payments_for_one_item() == []
