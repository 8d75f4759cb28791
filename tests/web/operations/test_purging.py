import io
import json
import zipfile
from datetime import timedelta

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from billing.invoicing import ledger
from billing.invoicing.corrections import open_flags
from billing.invoicing.models import Invoice, LedgerEntry
from billing.payments import files
from billing.payments.importing import import_statements
from billing.payments.models import BankTransaction, Dispute, Order, PaymentFile
from common.framework.personal_data import Stage
from common.messages import RefusedError
from contracts.agreements.models import Customer, ErasureRequest
from contracts.document_store import store
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.metering.models import IntervalDay, MeteringPoint
from exchange.imports.models import FileImport
from exchange.imports.operations import receive
from tests.billing.payments import bank
from tests.factories import add_days, bill, day, make_contract
from tests.pdfs import pages_of
from tools.upkeep.audit import audit, warnings
from web.operations.anonymising import anonymise, request_erasure, take_back_request
from web.operations.purging import erase_as_requested, purge
from web.portal.archive import archive_of

pytestmark = pytest.mark.django_db
NAME = "Erna Ehemalig"


def january(**options):
    contract = make_contract(
        "avia-strom", end="2025-01-31", smart=True, grid="separate", name=NAME, **options
    )
    add_days(contract, "2025-01-01", "2025-01-31", "10")
    bill("2025-02-01")
    return contract


@pytest.fixture
def debited():
    """Its final invoice is debited on Monday, 17 February 2025."""
    contract = january()
    bank.execute(*bank.collect("2025-02-17"))
    assert (Order.objects.get().day, ledger.balance(contract)) == (day("2025-02-17"), 0)
    return contract


def name():
    return Customer.objects.order_by("pk").first().name


def test_erasure_waits_fourteen_months_after_the_last_debit_and_then_happens_by_itself(debited):
    with pytest.raises(RefusedError, match="can still be refunded"):
        anonymise(debited.customer, on=day("2025-02-22"))
    assert request_erasure(debited.customer, on=day("2025-02-22")) == day("2026-04-17")
    assert (erase_as_requested(on=day("2026-04-16")), name()) == (0, NAME)
    assert (erase_as_requested(on=day("2026-04-17")), name()) == (1, f"Anonymous {debited.customer.number}")
    assert (erase_as_requested(on=day("2026-04-18")), ErasureRequest.objects.count()) == (0, 0)


@pytest.mark.parametrize("comes_back", [True, False])
def test_a_request_lapses_when_it_is_taken_back_or_the_customer_signs_again(debited, comes_back):
    request_erasure(debited.customer, on=day("2025-02-22"))
    if comes_back:
        make_contract(customer=debited.customer, start="2025-06-01")
    else:
        take_back_request(debited.customer)
    erase_as_requested(on=day("2026-04-17"))
    assert (name(), ErasureRequest.objects.count()) == (NAME, 0)


def test_after_three_years_values_and_name_go_and_the_next_tenants_stay(debited):
    tenant = make_contract(start="2025-02-01", point=debited.metering_point, grid="separate")
    add_days(tenant, "2025-02-01", "2025-02-03", "7")
    assert not +purge(on=day("2028-02-17"))
    assert +purge(on=day("2028-02-18")) == {Stage.VALUES: 1, Stage.ERASURE: 1}
    assert [(each.day.isoformat(), each.kwh) for each in IntervalDay.objects.order_by("day")] == [
        (f"2025-02-0{n}", 7) for n in (1, 2, 3)
    ]
    assert not +purge(on=day("2028-02-18"))
    purge(on=day("2033-01-01"))
    assert MeteringPoint.objects.get().number == debited.metering_point.number

    debited.refresh_from_db()
    debited.binding = True
    debited.save()
    assert not open_flags().exists()


def test_a_customer_who_stays_keeps_the_name_and_loses_only_the_old_contracts_values(debited):
    make_contract(customer=debited.customer, start="2025-02-01")
    assert +purge(on=day("2033-01-01")) == {Stage.VALUES: 1}
    assert (name(), IntervalDay.objects.count()) == (NAME, 0)


@pytest.mark.parametrize("cause", ["debt", "dispute"])
def test_nothing_goes_while_something_is_unsettled(cause):
    contract = january()
    if cause == "dispute":
        bank.pay(contract, ledger.balance(contract), day("2025-02-10"))
        Dispute.objects.create(contract=contract, reason="In court", opened_on=day("2025-03-01"))
    assert not +purge(on=day("2035-01-01"))
    assert (name(), IntervalDay.objects.count()) == (NAME, 31)


def test_seven_years_after_the_year_only_the_books_are_left(debited, django_capture_on_commit_callbacks):
    transfer = bank.statement(bank.entry("5", day("2025-03-01"), name=NAME, text="Spende"), number="2")
    import_statements(transfer)
    BankTransaction.objects.filter(name=NAME).update(state="set_aside")
    letter = store.create_document(
        Document(
            key="a", contract=debited, kind="purged", title=NAME, date=debited.end, data=letterhead(debited)
        )
    )
    store.stored_pdf(letter)
    books = [list(model.objects.values()) for model in (Invoice, LedgerEntry)]

    assert purge(on=day("2032-12-31"))[Stage.BOOKS] == 0
    with django_capture_on_commit_callbacks(execute=True):
        assert purge(on=day("2033-01-01"))[Stage.BOOKS] == 1

    assert books == [list(model.objects.values()) for model in (Invoice, LedgerEntry)]
    for model in (Document, BankTransaction, Order, MeteringPoint, MeteringPoint.history.model):
        stored = str(list(model.objects.values()))
        for secret in (NAME, "Spende", debited.metering_point.number, debited.metering_point.street, "'AT"):
            assert secret not in stored.replace("'AT00000000000ERASED", ""), model
    assert not default_storage.exists(letter.path)
    assert "Aufbewahrungsfrist" in pages_of(store.stored_pdf(Document.objects.get(key="a")))[0]
    assert [*audit(), *warnings(on=day("2033-01-01"), recalculate=True)] == []
    assert import_statements(transfer).added == 0

    purge(on=day("2034-01-01"))
    with pytest.raises(RefusedError, match="retention period"):
        files.fetch(PaymentFile.objects.get())


def test_an_original_goes_by_its_age_unless_it_came_again(django_capture_on_commit_callbacks):
    old, repeated, again = (
        receive("a.csv", ContentFile(text), channel="upload") for text in (b"1", b"2", b"2")
    )
    FileImport.objects.exclude(pk=again.pk).update(created_at=again.created_at - timedelta(8 * 366))
    with django_capture_on_commit_callbacks(execute=True):
        purge(on=day("2026-12-16"))
    assert [default_storage.exists(each.original.name) for each in (old, repeated)] == [False, True]
    assert [bool(each.original) for each in FileImport.objects.order_by("pk")] == [False, False, True]


def test_the_export_needs_no_login_and_has_bank_data_histories_and_the_information(debited):
    make_contract(name="Fremde Person", start="2025-02-01", point=debited.metering_point)
    mandate = debited.customer.mandates.get()
    mandate.holder = "Erna Neu"
    mandate.save()
    export = zipfile.ZipFile(io.BytesIO(archive_of([debited.customer])))
    data = json.loads(text := export.read("data.json").decode())
    assert [each["holder"] for each in data["contracts.HistoricalMandate"]] == [NAME, "Erna Neu"]
    assert [each["booked_on"] for each in data["payments.BankTransaction"]] == ["2025-02-17"]
    assert data["contracts.HistoricalContract"]
    assert "Fremde" not in text
    about = export.read("lies-mich.txt").decode()
    assert all(part in about for part in (debited.supplier.name, "3 Jahre", "7 Jahre", "dsb.gv.at"))
