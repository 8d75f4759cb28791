"""Acts on a bank's status report (pain.002). Safe to repeat, and before or after the statements."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from django.db import transaction
from django.db.models import Q

from billing.payments import importing, matching, returning, returns
from billing.payments.account_status import BATCH, lock_many
from billing.payments.models import BankAccount, BankTransaction, Order, PaymentFile
from common.framework.bulk import chunks
from common.messages import Message, message
from common.readers import status_report
from common.readers.status_report import Report, Status

_DUPLICATE = {returns.DUPLICATE, "DU01", "DU02", "DUPL"}


@dataclass
class Heeded:
    """Counts of rejected orders: those that are news, and those that were known."""

    added: int = 0
    unchanged: int = 0
    warnings: list[Message] = field(default_factory=list)


@dataclass(frozen=True)
class _Rejection:
    reason: str
    is_wholesale: bool = False  # with its file or batch, and not for a reason of its own


@transaction.atomic
def import_reports(content: bytes) -> Heeded:
    """Raises `BadFileError`."""
    result = Heeded()
    for report in status_report.read(content):
        files = PaymentFile.objects.filter(message_id=report.file.identifier)
        if file := files.select_related("supplier").first():
            _heed(report, file, result)
        else:
            result.warnings.append(message("There is no SEPA file %(file)s.", file=report.file.identifier))
    return result


def _heed(report: Report, file: PaymentFile, result: Heeded) -> None:
    account = BankAccount.objects.select_for_update(no_key=True).filter(number=file.supplier.iban).first()
    days = dict(file.contents.values_list("end_to_end_id", "day"))
    batch_of = {order_id: file.batch_id(day) for order_id, day in days.items()}
    result.warnings += _remarks(report.file, {file.message_id, *batch_of, *batch_of.values()})
    rejections = _rejections(report.file, batch_of)
    lock_many(pk for one, pk in file.orders.values_list("end_to_end_id", "contract") if one in rejections)
    booked = 0
    for order_ids in chunks(rejections, BATCH):
        orders = list(Order.objects.filter(end_to_end_id__in=order_ids).order_by("pk"))
        news = [order for order in orders if _is_news(order, rejections[order.end_to_end_id])]
        booked += sum(order.state == Order.State.BOOKED for order in news)
        _reject(news, rejections, on=report.day)
        result.added += len(news)
        result.unchanged += len(orders) - len(news)
    if booked:
        result.warnings.append(
            message(
                "Rejected orders that stay booked until a statement returns them: %(count)s.", count=booked
            )
        )
    if account and rejections:
        _match_waiting_sums(file, account)


def _rejections(file: Status, batch_of: dict[str, str]) -> dict[str, _Rejection]:
    """By end-to-end ID. What the report says of an order goes before its batch, and that before the file."""
    batches = {batch.identifier: batch for batch in file.parts if batch.code}
    listed = {order.identifier: order for batch in file.parts for order in batch.parts}
    found = {}
    for order_id, batch_id in batch_of.items():
        whole, own = batches.get(batch_id, file), listed.get(order_id)
        # Some banks list only what they reject, with a reason and no status.
        is_rejected = (own.is_rejected if own.code else bool(own.reason)) if own else False
        if own and is_rejected and (own.reason or not whole.is_rejected):
            found[order_id] = _Rejection(own.reason[:35])
        elif whole.is_rejected and (is_rejected or not (own and own.code)):
            reason = whole.reason or file.reason
            if reason not in _DUPLICATE:
                # "Account closed", said of a whole file, is not about the customers' accounts.
                is_ours = returns.Meaning.TRY_AGAIN in returns.meaning(reason)
                found[order_id] = _Rejection(reason if is_ours else returns.FAULTY_FILE, is_wholesale=True)
    return found


def _remarks(file: Status, known: set[str]) -> Iterator[Message]:
    orders = [order for batch in file.parts for order in batch.parts]
    for status in (*file.parts, *orders):
        # Banks may give a batch an ID of their own, which matters only if they reject it whole.
        if status.identifier not in known and (status.is_rejected or status.reason) and not status.parts:
            yield message("“%(part)s” is no batch or order of this SEPA file.", part=status.identifier)
    for whole in (file, *file.parts):
        if whole.is_rejected and (whole.reason or file.reason) in _DUPLICATE:
            yield message(
                "The bank got %(part)s twice. Nothing is changed, since it may execute the first copy.",
                part=whole.identifier,
            )
        elif whole.is_rejected:
            yield message(
                "The bank has rejected %(part)s: %(reason)s.",
                part=whole.identifier,
                reason=whole.reason or file.reason or "–",
            )
        elif whole.is_partial and not whole.parts:
            yield message(
                "The bank has accepted only part of %(part)s, and does not say which.", part=whole.identifier
            )
    if any(status.is_pending for status in (file, *file.parts, *orders)):
        yield message("The bank has not decided on all of %(file)s yet.", file=file.identifier)


def _is_news(order: Order, rejection: _Rejection) -> bool:
    if order.state == Order.State.SUBMITTED:
        return True
    return order.state != Order.State.WITHDRAWN and bool(rejection.reason) and not order.return_reason


def _reject(orders: list[Order], rejections: dict[str, _Rejection], *, on: date) -> None:
    single: list[Order] = []
    wholesale: list[Order] = []
    on_statements = []
    for order in orders:
        rejection = rejections[order.end_to_end_id]
        order.return_reason = rejection.reason
        if order.state != Order.State.SUBMITTED:
            on_statements.append(order)
        else:
            (wholesale if rejection.is_wholesale else single).append(order)
    returning.reject(single, on=on)
    returning.reject(wholesale, on=on, quietly=True)
    # Only a statement moves money, so of these the report adds no more than the reason.
    Order.objects.bulk_update(on_statements, ["return_reason"], batch_size=200)
    returning.heed_reasons(on_statements, on=on)


def _match_waiting_sums(file: PaymentFile, account: BankAccount) -> None:
    """A statement may have shown the batch's sum without the orders that are now known to be rejected."""
    waiting = BankTransaction.objects.filter(
        Q(message_id__iexact=file.message_id) | Q(batch_id__istartswith=file.message_id),
        statement__account=account,
        state=BankTransaction.State.OPEN,
        is_lump=True,
    )
    matching.match(list(waiting.select_for_update(of=["self"])), supplier_ids=importing.owners(account))
