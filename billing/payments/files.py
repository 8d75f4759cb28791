"""What happens to a SEPA file and its orders once they are stored."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import announcing, asking, operations, recalling, return_notices, returning, unbooking
from billing.payments.account_status import BATCH, lock_many
from billing.payments.models import Order, PaymentFile
from common.framework.bulk import chunks
from common.messages import RefusedError, message


def waiting() -> QuerySet[PaymentFile]:
    """The files that nobody has fetched for the bank yet."""
    return PaymentFile.objects.filter(fetched_at=None, withdrawn_on=None)


def write_waiting(kind: str, directory: Path) -> Iterator[PaymentFile]:
    """Each file leaves once, whoever asks first. One that cannot be written keeps waiting."""
    for candidate in list(waiting().filter(kind=kind).order_by("pk")):
        recalling.recall_outdated(candidate, on=timezone.localdate())
        with transaction.atomic():
            if file := waiting().select_for_update(no_key=True).filter(pk=candidate.pk).first():
                _write(_hand_over(file), directory / file.filename)
        if file:
            yield file


def fetch(file: PaymentFile) -> bytes:
    """The file for the bank. It is checked once more before it first leaves, and is final from then on."""
    recalling.recall_outdated(file, on=timezone.localdate())
    return _hand_over(file)


def _hand_over(file: PaymentFile) -> bytes:
    waiting().filter(pk=file.pk).update(fetched_at=timezone.now())
    file.refresh_from_db(fields=["count", "total", "first_day", "packed", "withdrawn_on"])
    if file.withdrawn_on:
        raise RefusedError(message("The file was withdrawn and must not go to the bank."))
    if not file.packed:
        raise RefusedError(message("The file was deleted after its retention period."))
    return file.content


def _write(content: bytes, path: Path) -> None:
    unfinished = path.with_name(f".{path.stem}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_bytes(content)
        unfinished.replace(path)
    except OSError as error:
        raise RefusedError(
            message(
                "%(path)s cannot be written: %(cause)s. The file is stored, and the next run will write it.",
                path=str(path),
                cause=error.strerror or str(error),
            )
        ) from error


@transaction.atomic
def withdraw(file: PaymentFile, *, on: date) -> int:
    """For a file that the bank rejected or never got: its items are free for the next. Returns how many."""
    file = PaymentFile.objects.select_for_update(no_key=True).get(pk=file.pk)
    lock_many(file.orders.values_list("contract", flat=True))
    if file.orders.filter(state__in=[Order.State.BOOKED, Order.State.RETURNED]).exists():
        raise RefusedError(message("The bank has executed orders of this file. Mark the others as rejected."))
    orders = list(file.orders.filter(state=Order.State.SUBMITTED).values_list("item", flat=True))
    file.orders.update(state=Order.State.WITHDRAWN)
    for item_ids in chunks(orders, BATCH):
        ledger.call_back(item_ids, on=on)
    file.withdrawn_on = file.withdrawn_on or on
    file.save(update_fields=["withdrawn_on"])
    return len(orders)


@transaction.atomic
def reject(order: Order, *, on: date, reason: str = "") -> None:
    """The bank refused this one order without booking it. What follows depends on the reason."""
    ledger.lock_contracts([order.contract_id])
    order.refresh_from_db()
    if order.state != Order.State.SUBMITTED:
        raise RefusedError(message("This order is no longer with the bank."))
    order.return_reason = reason
    returning.reject([order], on=on)


@transaction.atomic
def release(order: Order) -> None:
    """Lets the next run try the returned order's item again."""
    ledger.lock_contracts([order.contract_id])
    if not Order.objects.filter(pk=order.pk, state=Order.State.RETURNED).update(may_repeat=True):
        raise RefusedError(message("Only a returned order can be tried again."))
    return_notices.debit_again(order)


@transaction.atomic
def take_back_release(order: Order, *, on: date) -> None:
    """The returned order's item is not tried again after all."""
    ledger.lock_contracts([order.contract_id])
    if not Order.objects.filter(pk=order.pk, state=Order.State.RETURNED).update(may_repeat=False):
        raise RefusedError(message("Only a returned order can be tried again."))
    if order.is_debit:
        operations.transfer_instead(order.contract, return_notices.left_open_by(order, on=on), on=on)
    else:
        recalling.recall_orders(recalling.unsent().filter(contract=order.contract_id, amount__lt=0), on=on)


@transaction.atomic
def take_back_rejection(order: Order, *, on: date) -> None:
    """The bank has the order after all."""
    ledger.lock_contracts([order.contract_id])
    order.refresh_from_db()
    if order.state != Order.State.RETURNED or LedgerEntry.objects.filter(key=order.entry_key).exists():
        raise RefusedError(message("A statement has shown this order since."))
    recalling.recall_items([order.item_id], on)
    told = returning.take_back_returns([order], on=on)
    unbooking.await_the_bank(order)
    if order.is_debit and (item := OpenItem.objects.filter(pk=order.item_id).first()):
        announcing.record(
            [announcing.about_debit(item, order.mandate, order.amount, on=on, due_on=order.day)]
        )
    if told:
        asking.tell(order.contract, "return_withdrawn", on=on, amount=abs(order.amount), day=order.day)


@transaction.atomic
def take_out(order: Order, *, on: date) -> None:
    """Of a file that has not left. Its item is free for the next run."""
    ledger.lock_contracts([order.contract_id])
    recalling.recall_orders(recalling.unsent().filter(pk=order.pk), on=on)
    order.refresh_from_db()
    if order.state != Order.State.WITHDRAWN:
        raise RefusedError(message("The file has left, so the order cannot be taken out any more."))
