"""Turns open items into direct debits and payouts. Nothing is booked here: that waits for the statement."""

import secrets
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from operator import attrgetter

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from billing.invoicing import ledger
from billing.invoicing.models import Invoice, LedgerEntry, OpenItem
from billing.payments import letters, sepa
from billing.payments.account_status import BATCH, AccountStatus, load_statuses
from billing.payments.models import Order, PaymentFile, PaymentPlan
from common.framework.bulk import chunks, insert_rows
from common.messages import Message, RefusedError, message
from common.money import total
from common.periods import DAY
from common.workdays import first_on_or_after, is_target_day
from contracts.agreements.models import Mandate
from contracts.tariffs.models import Supplier

CONTRACTS_PER_FILE = 25_000
LEAD_DAYS = 2  # TARGET days between making a file and its execution, so that staff can hand it in

Kind = PaymentFile.Kind


@dataclass
class Outcome:
    """`warnings` name what is due and was left out because something is wrong."""

    files: list[PaymentFile] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)


@dataclass(slots=True)
class _Draft:
    standing: AccountStatus
    mandate: Mandate
    item: OpenItem
    amount: Decimal
    day: date
    plan: PaymentPlan | None = None
    needs_notice: bool = False


_Drafter = Callable[[Collection[int], list[Message]], Iterator[_Draft]]


def bank_day(day: date) -> date:
    return first_on_or_after(day, is_target_day)


def usual_day(today: date) -> date:
    """The day to collect or pay for when the files are made today."""
    for _ in range(LEAD_DAYS):
        today = bank_day(today + DAY)
    return today


def collect(*, due_by: date, today: date) -> Outcome:
    """Debits what is open and due, on the first TARGET day from `due_by`. Safe to repeat.

    What was not announced for that day gets a notice dated `today`, and waits for the notice period.
    """
    day = bank_day(max(due_by, today + DAY))
    after_notice = bank_day(max(day, today + timedelta(settings.SEPA_NOTICE_DAYS)))
    drafter = partial(_debits, due_by=due_by, day=day, after_notice=after_notice)
    due = OpenItem.objects.filter(amount__gt=0, in_transit=False, due_on__lte=due_by)
    planned = PaymentPlan.objects.filter(state=PaymentPlan.State.RUNNING, by_debit=True)
    contracts = {
        *due.values_list("contract__supplier", "contract"),
        *planned.values_list("contract__supplier", "contract"),
    }
    return _make_files(Kind.DEBIT, contracts, drafter, today=today)


def pay_out(*, due_by: date, today: date, only: Collection[int] | None = None) -> Outcome:
    """Transfers what invoices and credit notes owe, and all credit after the final invoice. Safe to repeat.

    Other credit stays to be set off against the next request, unless `only` names its contract.
    """
    credit = OpenItem.objects.filter(amount__lt=0, in_transit=False)
    credit = credit.filter(due_on__lte=due_by) if only is None else credit.filter(contract__in=only)
    drafter = partial(_payouts, due_by=due_by, day=bank_day(max(due_by, today)), all_credit=only is not None)
    return _make_files(
        Kind.TRANSFER, set(credit.values_list("contract__supplier", "contract")), drafter, today=today
    )


def _debits(
    contract_ids: Collection[int], warnings: list[Message], *, due_by: date, day: date, after_notice: date
) -> Iterator[_Draft]:
    invoices = Invoice.objects.filter(contract__in=contract_ids, entry__open_item__isnull=False)
    on_invoice = {
        pk for pk, reference in invoices.values_list("pk", "snapshot__mandate__reference") if reference
    }
    for standing in load_statuses(contract_ids, on=day).values():
        if not standing.direct_debit or standing.awaits_bank:
            continue
        if not (mandate := _usable_mandate(standing, warnings)):
            continue
        for item, amount, announced, plan in _due(standing, due_by, on_invoice):
            needs_notice = announced is None or bank_day(announced) != day
            if needs_notice and mandate.ended and mandate.ended <= after_notice:
                continue
            yield _Draft(
                standing, mandate, item, amount, after_notice if needs_notice else day, plan, needs_notice
            )


def _due(
    standing: AccountStatus, due_by: date, on_invoice: Collection[int]
) -> Iterator[tuple[OpenItem, Decimal, date | None, PaymentPlan | None]]:
    """Each with the day for which an invoice, the instalment letter or the payment plan announced it."""
    for item in standing.claims:
        if item.due_on <= due_by and standing.will_be_debited(item):
            announced = item.entry.kind == LedgerEntry.Kind.INSTALMENT or item.entry.invoice_id in on_invoice
            yield item, item.amount, item.due_on if announced else None, None
    progress = standing.progress
    if progress and standing.plan_will_be_debited and not (progress.in_transit or standing.plan_is_disputed):
        rate = progress.next_rate()
        if rate and rate[0] <= due_by:
            yield progress.items[0], rate[1], rate[0], progress.plan


def _payouts(
    contract_ids: Collection[int], warnings: list[Message], *, due_by: date, day: date, all_credit: bool
) -> Iterator[_Draft]:
    final = Invoice.objects.standing().filter(contract__in=contract_ids, occasion=Invoice.Occasion.FINAL)
    closed = set(final.filter(due_on__lte=due_by).values_list("contract", flat=True))
    for pk, standing in load_statuses(contract_ids, on=day).items():
        # A debit that is under way may yet fail, and the credit is then set off against it.
        if standing.awaits_bank or any(item.amount > 0 for item in standing.items):
            continue
        owed = [
            item
            for item in standing.items
            if not (item.in_transit or standing.came_back(item))
            and (all_credit or (item.due_on <= due_by and (item.entry.invoice_id or pk in closed)))
        ]
        if owed and (mandate := _usable_mandate(standing, warnings)):
            yield from (_Draft(standing, mandate, item, item.amount, day) for item in owed)


def _usable_mandate(standing: AccountStatus, warnings: list[Message]) -> Mandate | None:
    mandate, number = standing.mandate, standing.contract.number
    if mandate is None:
        warnings.append(message("%(contract)s: there is no valid mandate or account.", contract=number))
    elif not sepa.is_usable(mandate):
        warnings.append(message("%(contract)s: the mandate's IBAN or reference is wrong.", contract=number))
    elif any(abs(item.amount) > sepa.LARGEST_AMOUNT for item in standing.items):
        warnings.append(message("%(contract)s: an amount is too large for SEPA.", contract=number))
    else:
        return mandate
    return None


def _make_files(kind: Kind, contracts: set[tuple[int, int]], drafter: _Drafter, *, today: date) -> Outcome:
    by_supplier, outcome = defaultdict(list), Outcome()
    for supplier_id, contract_id in sorted(contracts):
        by_supplier[supplier_id].append(contract_id)
    for supplier in Supplier.objects.filter(pk__in=by_supplier):
        try:
            if not supplier.iban or (kind == Kind.DEBIT and not supplier.creditor_id):
                raise RefusedError(message("The supplier's IBAN or creditor ID is missing."))
            for contract_ids in chunks(by_supplier[supplier.pk], CONTRACTS_PER_FILE):
                with transaction.atomic():
                    drafts: list[_Draft] = []
                    for batch in chunks(contract_ids, BATCH):
                        ledger.lock_contracts(batch)
                        drafts += drafter(batch, outcome.warnings)
                    if drafts:
                        outcome.files.append(_store(kind, supplier, drafts, today=today))
        except RefusedError as refusal:
            outcome.warnings.append(
                message("%(supplier)s: %(cause)s", supplier=supplier.name, cause=refusal.reason)
            )
    return outcome


def _store(kind: Kind, supplier: Supplier, drafts: Sequence[_Draft], *, today: date) -> PaymentFile:
    first_day = min(draft.day for draft in drafts)
    # The random part keeps IDs new even after a backup was restored.
    file = PaymentFile(
        message_id=f"{supplier.invoice_prefix}-{first_day:%y%m%d}-{secrets.token_hex(5).upper()}",
        kind=kind,
        supplier=supplier,
        first_day=first_day,
        count=len(drafts),
        total=abs(total(draft.amount for draft in drafts)),
    )
    orders, batches = [], defaultdict(list)
    notices: dict[int, tuple[AccountStatus, list[Order]]] = {}
    for number, draft in enumerate(drafts, 1):
        contract = draft.standing.contract
        order = Order(
            end_to_end_id=f"{file.message_id}-{number:06}",
            contract=contract,
            mandate=draft.mandate,
            iban=draft.mandate.iban,
            item=draft.item.entry,
            plan=draft.plan,
            amount=draft.amount,
            day=draft.day,
        )
        orders.append(order)
        batches[file.batch_id(order.day), order.day].append(
            sepa.Instruction(
                end_to_end_id=order.end_to_end_id,
                amount=abs(order.amount),
                mandate=draft.mandate,
                customer=contract.customer,
                text=letters.remittance_text(order),
            )
        )
        if draft.needs_notice:
            notices.setdefault(contract.pk, (draft.standing, []))[1].append(order)
    write = sepa.debit_file if kind == Kind.DEBIT else sepa.transfer_file
    content = write(
        supplier, dict(sorted(batches.items())), message_id=file.message_id, created=timezone.localtime()
    )
    file.packed = zlib.compress(content)
    file.save()
    columns = [column for column in Order._meta.concrete_fields if not column.primary_key]
    values = attrgetter(*(column.attname for column in columns))
    for order in orders:
        order.file_id = file.pk
    insert_rows(Order, [column.name for column in columns], map(values, orders))
    for batch in chunks(orders, BATCH):
        OpenItem.objects.filter(pk__in=[order.item_id for order in batch]).update(in_transit=True)
    letters.send((letters.debit_notice(*notice) for notice in notices.values()), on=today)
    return file
