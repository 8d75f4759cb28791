import pytest
from django.db import IntegrityError, connection, transaction

from billing.invoicing.models import Invoice, InvoiceLine
from tests.factories import bill, year_of_supply

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def _issued(db):
    year_of_supply()
    bill("2026-01-05")


@pytest.mark.parametrize("table", ["billing_invoice", "billing_invoiceline", "billing_ledgerentry"])
@pytest.mark.parametrize("statement", ["UPDATE {} SET id = id", "DELETE FROM {}"])
def test_the_database_refuses_changes(table, statement):
    with (
        pytest.raises(IntegrityError, match="append-only"),
        transaction.atomic(),
        connection.cursor() as cursor,
    ):
        cursor.execute(statement.format(table))


@pytest.mark.postgres
def test_the_database_refuses_to_empty_the_ledger():
    connection.check_constraints()
    with (
        pytest.raises(IntegrityError, match="append-only"),
        transaction.atomic(),
        connection.cursor() as cursor,
    ):
        cursor.execute("TRUNCATE billing_ledgerentry CASCADE")


def test_an_issued_invoice_takes_no_further_line():
    line = InvoiceLine.objects.first()
    line.pk, line.position = None, 99
    with pytest.raises(IntegrityError, match="no more lines"), transaction.atomic():
        line.save()


def test_a_period_cannot_be_billed_twice():
    invoice = Invoice.objects.get()
    invoice.pk, invoice.number = None, "AV-2026-999999"
    with pytest.raises(IntegrityError), transaction.atomic():
        invoice.save()
