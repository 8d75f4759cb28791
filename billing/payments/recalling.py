"""Takes orders out of SEPA files that nobody has fetched for the bank yet."""

import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import F, Q, QuerySet
from lxml import etree

from billing.invoicing import ledger
from billing.invoicing.corrections import open_flags, review_flags
from billing.invoicing.models import Handover
from billing.payments import doubts
from billing.payments.account_status import BATCH, AccountStatus, disputes_in_force, load_statuses, lock_many
from billing.payments.decisions import decide
from billing.payments.models import CreditRequest, Order, PaymentFile, Way
from common.framework.bulk import chunks
from common.money import ZERO, total
from contracts.agreements.models import Contract

Received = tuple[Decimal, Collection[int]]  # a payment, and the entries that it names


def unsent() -> QuerySet[Order]:
    return Order.objects.filter(state=Order.State.SUBMITTED, file__fetched_at=None, file__withdrawn_on=None)


def sent_debits(contract: Contract) -> Decimal:
    """What is with the bank and cannot be stopped."""
    debits = contract.orders.filter(state=Order.State.SUBMITTED, amount__gt=0).exclude(file__fetched_at=None)
    return total(order.amount for order in debits)


def recall_items(entry_ids: Collection[int], on: date, **kwargs: Any) -> None:
    recall_orders(unsent().filter(item__in=entry_ids), on=on)


def recall_for_payments(received: Mapping[int, Received], *, on: date) -> None:
    """Frees the items that these payments, by contract id, are about to settle. The caller has the locks."""
    orders = list(unsent().filter(contract__in=received, amount__gt=0))
    if not orders:
        return
    statuses, paid = _as_if_not_ordered(orders, on=on), set()
    for pk, status in statuses.items():
        (amount, named), owed = received[pk], {item.pk: item.amount for item in status.items}
        for entry_id in status.paying_order(amount, on=on, named=named):
            if amount > 0:
                paid.add(entry_id)
                amount -= owed[entry_id]
        if status.progress and any(item.pk in paid for item in status.progress.items):
            paid.update(item.pk for item in status.progress.items)
    recall_orders([order for order in orders if order.item_id in paid], on=on)


def recall_outdated(file: PaymentFile, *, on: date) -> None:
    """Takes out what would not be ordered any more: flagged, disputed, taken back or without a mandate."""
    if not (suspects := _suspects(file)):
        return
    review_flags(suspects, on=on)
    with transaction.atomic():
        lock_many(suspects)
        recall_orders(list(_outdated(file, suspects)), on=on)


def outdated_orders(file: PaymentFile, *, on: date) -> list[Order]:
    """What `recall_outdated` would take out."""
    suspects = _suspects(file)
    review_flags(suspects, on=on)
    return list(_outdated(file, suspects))


def _outdated(file: PaymentFile, suspects: Collection[int]) -> Iterator[Order]:
    for contract_ids in chunks(sorted(suspects), BATCH):
        orders = list(unsent().filter(file=file, contract__in=contract_ids).order_by("pk"))
        statuses = _as_if_not_ordered(orders, on=file.first_day)
        yield from (order for order in orders if not _is_still_right(order, statuses[order.contract_id]))


def _suspects(file: PaymentFile) -> set[int]:
    """The contracts on which something has happened that may bear on their orders."""
    orders = unsent().filter(file=file)
    has_changed = (
        Q(contract__in=open_flags().values("invoice__contract"))
        | Q(contract__in=disputes_in_force(file.first_day).values("contract"))
        | Q(contract__in=CreditRequest.objects.filter(state=CreditRequest.State.WAITING).values("contract"))
        | Q(contract__in=Handover.objects.running().values("contract"))
        | Q(mandate__ended__isnull=False)
        | Q(mandate__suspended_on__isnull=False)
        | ~Q(item__open_item__amount=F("amount"))
    )
    suspects = set(orders.filter(has_changed).values_list("contract", flat=True))
    for contract_ids in chunks(set(orders.values_list("contract", flat=True)), BATCH):
        suspects |= doubts.named_by_waiting_reversals(contract_ids)
    return suspects


def _as_if_not_ordered(orders: Sequence[Order], *, on: date) -> dict[int, AccountStatus]:
    statuses, ordered = load_statuses({o.contract_id for o in orders}, on=on), {o.item_id for o in orders}
    for status in statuses.values():
        for item in status.items:
            item.in_transit &= item.pk not in ordered
    return statuses


def _is_still_right(order: Order, status: AccountStatus) -> bool:
    item = next((item for item in status.items if item.pk == order.item_id), None)
    if item is None or status.mandate is None or status.mandate.pk != order.mandate_id:
        return False
    decision = decide(status, item, on_request=True)
    owed = status.progress.remaining if order.plan_id and status.progress else item.amount
    return decision.action == (Way.DEBIT if order.is_debit else Way.PAYOUT) and abs(order.amount) <= abs(owed)


def recall_orders(orders: Iterable[Order], *, on: date) -> None:
    """Those whose file has left stay in it. The caller holds the contracts' locks."""
    by_file = defaultdict(list)
    for order in orders:
        by_file[order.file_id].append(order)
    # The lock keeps a file from being fetched half changed. One that was fetched meanwhile stays as it is.
    files = PaymentFile.objects.filter(pk__in=by_file, fetched_at=None, withdrawn_on=None)
    for file in files.select_for_update(no_key=True).order_by("pk"):
        taken = by_file[file.pk]
        is_emptied = len(taken) == file.count
        for some in chunks(taken, BATCH):
            rows = Order.objects.filter(pk__in=[order.pk for order in some])
            rows.update(state=Order.State.WITHDRAWN, taken_out_on=None if is_emptied else on)
            ledger.call_back([order.item_id for order in some], on=on)
        if is_emptied:  # SEPA knows no empty file
            file.withdrawn_on = on
        else:
            file.packed = zlib.compress(_without(file.content, {order.end_to_end_id for order in taken}))
            file.count, file.total = file.count - len(taken), file.total - abs(total(o.amount for o in taken))
            file.first_day = file.contents.earliest("day").day
        file.save()


def _without(content: bytes, end_to_end_ids: Collection[str]) -> bytes:
    """The file less those orders, with its counts and sums made to agree."""
    root, amounts = etree.fromstring(content), []
    for batch in root.findall(".//{*}PmtInf"):
        kept = []
        for order in batch.findall("{*}DrctDbtTxInf") + batch.findall("{*}CdtTrfTxInf"):
            if order.findtext("{*}PmtId/{*}EndToEndId") in end_to_end_ids:
                batch.remove(order)
            else:
                kept.append(Decimal(order.findtext(".//{*}InstdAmt")))
        _set_sums(batch, kept)
        amounts += kept
        if not kept:
            batch.getparent().remove(batch)
    _set_sums(root.find(".//{*}GrpHdr"), amounts)
    changed: bytes = etree.tostring(root, xml_declaration=True, encoding="UTF-8")
    return changed


def _set_sums(element: Any, amounts: Sequence[Decimal]) -> None:
    element.find("{*}NbOfTxs").text = str(len(amounts))
    element.find("{*}CtrlSum").text = f"{sum(amounts, ZERO):.2f}"
