"""Closes the books up to a day, and tells what is still open before that."""

from collections.abc import Iterator
from datetime import date

from django.db import transaction
from django.db.models import Exists, Max, OuterRef, Subquery

from billing.accounting.models import Account, Accrual, ClosedName, Closing
from billing.invoicing.closed_days import closed_until, keep_others_from_posting
from billing.invoicing.corrections import open_flags
from billing.invoicing.models import BillRun, ClosedDay, Hold, LedgerEntry
from billing.payments.models import BankTransaction, Order
from common.framework.bulk import insert_rows
from common.messages import Message, RefusedError, message
from common.periods import years_after
from contracts.agreements.models import Contract
from contracts.tariffs.models import Supplier
from contracts.users.models import User


@transaction.atomic
def close_books(*, until: date, on: date, by: User | None = None) -> Closing | None:
    """None if that day is closed already. Its accrual is left for `accruing.complete` to work out."""
    keep_others_from_posting()
    if until <= (closed_until() or date.min):
        return None
    _refuse_a_wrong_year(until, on=on)
    Accrual.objects.filter(day=until).delete()  # the ledger may have moved since it was worked out
    Accrual.objects.create(day=until)
    ClosedDay.objects.create(day=until)
    closing = Closing.objects.create(
        until=until,
        closed_by=by,
        accounts=list(Account.objects.values("purpose", "supplier_id", "number", "name")),
        suppliers=dict(Supplier.objects.values_list("pk", "name")),
    )
    _keep_names(closing)
    return closing


def _refuse_a_wrong_year(until: date, *, on: date) -> None:
    latest = LedgerEntry.objects.aggregate(latest=Max("day", default=on))["latest"]
    if until > years_after(max(on, latest)):
        raise RefusedError(
            message("%(day)s is more than a year ahead, and closed books are never reopened.", day=until)
        )


def _keep_names(closing: Closing) -> None:
    """Only those that no earlier closing has kept just so."""
    earlier = ClosedName.objects.filter(contract=OuterRef("pk")).order_by("-closing").values("name")
    in_the_books = Contract.including_void.filter(Exists(LedgerEntry.objects.filter(contract=OuterRef("pk"))))
    names = in_the_books.annotate(kept=Subquery(earlier[:1])).values_list("pk", "customer__name", "kept")
    changed = ((closing.pk, pk, name) for pk, name, kept in names.iterator() if name != kept)
    insert_rows(ClosedName, ("closing", "contract", "name"), changed)


def still_open(until: date) -> Iterator[tuple[Message, int]]:
    """What is likely to be booked for those days yet, each with how many there are."""
    runs = BillRun.objects.filter(day__lte=until, dry_run=False, finished_at=None)
    yield message("Bill runs that are not finished"), runs.count()
    yield message("Invoices and instalments that are held"), Hold.objects.filter(since__lte=until).count()
    flagged = open_flags().filter(invoice__issued_on__lte=until).values("invoice").distinct()
    yield message("Invoices to correct"), flagged.count()
    unassigned = BankTransaction.objects.filter(state=BankTransaction.State.OPEN, booked_on__lte=until)
    yield message("Bank transactions to assign"), unassigned.count()
    orders = Order.objects.filter(state=Order.State.SUBMITTED, day__lte=until)
    yield message("SEPA orders that no statement has shown yet"), orders.count()
