"""Turns open items into direct debits and payouts. Nothing is booked here: that waits for the statement."""

import secrets
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from operator import attrgetter
from typing import NamedTuple

from django.db import transaction
from django.utils import timezone

from billing.invoicing import ledger
from billing.invoicing.corrections import review_flags
from billing.invoicing.models import OpenItem
from billing.payments import announcing, letters, sepa
from billing.payments.account_status import BATCH, AccountStatus, load_statuses
from billing.payments.decisions import decide, decide_all
from billing.payments.models import Announcement, Order, PaymentFile, PaymentPlan, Wait, Way, Why
from common.framework.bulk import chunks, insert_rows
from common.messages import Message, RefusedError, message
from common.money import total
from common.periods import DAY, FOREVER, Period
from common.workdays import first_on_or_after, is_target_day, is_working_day
from contracts.agreements.models import Contract, Mandate
from contracts.agreements.parties import Parties, load_parties
from contracts.tariffs.models import Supplier

CONTRACTS_PER_FILE = 25_000

Kind = PaymentFile.Kind


@dataclass
class Outcome:
    """`warnings` name what is due and was left out because something is wrong."""

    files: list[PaymentFile] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)


class Foreseen(NamedTuple):
    supplier: Supplier
    contract: Contract
    amount: Decimal
    day: date
    needs_notice: bool


@dataclass
class Forecast:
    """`waits` counts the items that are due and held back, by their cause."""

    orders: list[Foreseen] = field(default_factory=list)
    waits: Counter[Wait] = field(default_factory=Counter)
    warnings: list[Message] = field(default_factory=list)


@dataclass(slots=True)
class _Draft:
    status: AccountStatus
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
    """For files made today: staff hand them in on their next day at work, and the bank needs another."""
    handed_in = first_on_or_after(today + DAY, lambda day: is_working_day(day) and is_target_day(day))
    return bank_day(handed_in + DAY)


def usual_days(today: date) -> list[date]:
    """`usual_day`, and the days after it that a holiday puts out of reach of tomorrow's files."""
    first = usual_day(today)
    return list(filter(is_target_day, Period(first, max(first + DAY, usual_day(today + DAY)))))


def collect(*, due_by: date, today: date) -> Outcome:
    """Debits what is open and due, on the first TARGET day from `due_by`. Safe to repeat.

    What was not announced for that day gets a notice dated `today`, and waits for its mandate's days.
    """
    return _make_files(Kind.DEBIT, *_to_collect(due_by, today), today=today)


def _to_collect(due_by: date, today: date) -> tuple[set[tuple[int, int]], _Drafter]:
    day = bank_day(max(due_by, today + DAY))
    drafter = partial(_debits, due_by=due_by, day=day, today=today)
    due = OpenItem.objects.filter(amount__gt=0, in_transit=False, due_on__lte=due_by)
    planned = PaymentPlan.objects.filter(state=PaymentPlan.State.RUNNING, by_debit=True)
    contracts = {
        *due.values_list("contract__supplier", "contract"),
        *planned.values_list("contract__supplier", "contract"),
    }
    return contracts, drafter


def pay_out(*, due_by: date, today: date, only: Collection[int] | None = None) -> Outcome:
    """Transfers what invoices owe, and credit that nothing will be set against. Safe to repeat.

    For the contracts in `only`, all credit is paid out now.
    """
    return _make_files(Kind.TRANSFER, *_to_pay_out(due_by, today, only), today=today)


def _to_pay_out(
    due_by: date, today: date, only: Collection[int] | None
) -> tuple[set[tuple[int, int]], _Drafter]:
    credit = OpenItem.objects.filter(amount__lt=0, in_transit=False)
    credit = credit.filter(due_on__lte=due_by) if only is None else credit.filter(contract__in=only)
    drafter = partial(_payouts, due_by=due_by, day=bank_day(max(due_by, today)), all_credit=only is not None)
    return set(credit.values_list("contract__supplier", "contract")), drafter


def foresee(kind: Kind, *, due_by: date, today: date, only: Collection[int] | None = None) -> Forecast:
    """What `collect` or `pay_out` would order now."""
    is_debit = kind == Kind.DEBIT
    contracts, drafter = _to_collect(due_by, today) if is_debit else _to_pay_out(due_by, today, only)
    forecast = Forecast()
    for supplier, contract_ids in _by_supplier(kind, contracts, forecast.warnings, today=today):
        for batch in chunks(contract_ids, BATCH):
            forecast.orders += (
                Foreseen(supplier, d.status.contract, d.amount, d.day, d.needs_notice)
                for d in drafter(batch, forecast.warnings)
            )
            forecast.waits.update(
                decision.waits_for
                for status in load_statuses(batch, on=today).values()
                for decision in (decide(status, item, on_request=only is not None) for item in status.items)
                if decision.waits_for
                and decision.way == (Way.DEBIT if is_debit else Way.PAYOUT)
                and decision.item.due_on <= due_by
                and not decision.item.in_transit
            )
    return forecast


def _debits(
    contract_ids: Collection[int], warnings: list[Message], *, due_by: date, day: date, today: date
) -> Iterator[_Draft]:
    for status in load_statuses(contract_ids, on=day).values():
        due = [d for d in decide_all(status) if d.action and d.due_on and d.due_on <= due_by]
        debited = [decision for decision in due if decision.way == Way.DEBIT]
        if status.direct_debit and not status.is_debited and any(d.way == Way.TRANSFER for d in due):
            warnings.append(_without_account(status))
        if not (debited and status.mandate) or _is_too_large(status, warnings):
            continue
        after_notice = bank_day(max(day, today + timedelta(status.mandate.notice_days)))
        for decision in debited:
            part = decision.parts[0]
            plan = status.progress.plan if status.progress and decision.why == Why.PLAN else None
            # Less than was announced needs a word, but no time to prepare for it.
            is_expected = bank_day(part.due_on) == day and part.amount <= part.announced
            if is_expected or (status.mandate.ended or FOREVER) > after_notice:
                yield _Draft(
                    status,
                    status.mandate,
                    decision.item,
                    part.amount,
                    day if is_expected else after_notice,
                    plan,
                    needs_notice=not is_expected or part.amount != part.announced,
                )


def _payouts(
    contract_ids: Collection[int], warnings: list[Message], *, due_by: date, day: date, all_credit: bool
) -> Iterator[_Draft]:
    for status in load_statuses(contract_ids, on=day).values():
        credits_ = [decide(status, item, on_request=all_credit) for item in status.items if item.amount < 0]
        due = [decision for decision in credits_ if all_credit or decision.parts[0].due_on <= due_by]
        waits = {decision.waits_for for decision in due}
        if Wait.NO_ACCOUNT in waits:
            warnings.append(_without_account(status))
        elif Wait.PAYOUT_RETURNED in waits:
            number = status.contract.number
            warnings.append(message("%(contract)s: a transfer to the account came back.", contract=number))
        elif None in waits and status.mandate and not _is_too_large(status, warnings):
            yield from (_Draft(status, status.mandate, d.item, d.item.amount, day) for d in due if d.action)


def _without_account(status: AccountStatus) -> Message:
    number = status.contract.number
    if status.obstacle:
        return message("%(contract)s: %(cause)s", contract=number, cause=status.obstacle)
    return message("%(contract)s: there is no valid mandate or account.", contract=number)


def _is_too_large(status: AccountStatus, warnings: list[Message]) -> bool:
    is_too_large = any(abs(item.amount) > sepa.LARGEST_AMOUNT for item in status.items)
    if is_too_large:
        warnings.append(
            message("%(contract)s: an amount is too large for SEPA.", contract=status.contract.number)
        )
    return is_too_large


def _by_supplier(
    kind: Kind, contracts: set[tuple[int, int]], warnings: list[Message], *, today: date
) -> Iterator[tuple[Supplier, list[int]]]:
    review_flags({contract_id for _, contract_id in contracts}, on=today)
    by_supplier = defaultdict(list)
    for supplier_id, contract_id in sorted(contracts):
        by_supplier[supplier_id].append(contract_id)
    for supplier in Supplier.objects.filter(pk__in=by_supplier):
        if supplier.iban and (kind != Kind.DEBIT or supplier.creditor_id):
            yield supplier, by_supplier[supplier.pk]
        else:
            warnings.append(_of(supplier, message("The supplier's IBAN or creditor ID is missing.")))


def _of(supplier: Supplier, cause: Message) -> Message:
    return message("%(supplier)s: %(cause)s", supplier=supplier.name, cause=cause)


def _make_files(kind: Kind, contracts: set[tuple[int, int]], drafter: _Drafter, *, today: date) -> Outcome:
    outcome = Outcome()
    for supplier, its_contracts in _by_supplier(kind, contracts, outcome.warnings, today=today):
        try:
            for contract_ids in chunks(its_contracts, CONTRACTS_PER_FILE):
                with transaction.atomic():
                    drafts: list[_Draft] = []
                    for batch in chunks(contract_ids, BATCH):
                        ledger.lock_contracts(batch)
                        drafts += drafter(batch, outcome.warnings)
                    if drafts:
                        outcome.files.append(_store(kind, supplier, drafts, today=today))
        except RefusedError as refusal:
            outcome.warnings.append(_of(supplier, refusal.reason))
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
    parties: dict[int, Parties] = {}
    for contract_ids in chunks({draft.status.contract.pk for draft in drafts}, BATCH):
        parties |= load_parties(contract_ids)
    for number, draft in enumerate(drafts, 1):
        contract = draft.status.contract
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
                payer=parties[contract.pk].payer,
            )
        )
        if draft.needs_notice:
            notices.setdefault(contract.pk, (draft.status, []))[1].append(order)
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
    for some in chunks(notices.values(), BATCH):
        letters.send((letters.debit_notice(*notice) for notice in some), on=today)
        announcing.record(told for notice in some for told in _announced(*notice, on=today))
    return file


def _announced(status: AccountStatus, orders: Sequence[Order], *, on: date) -> Iterator[Announcement]:
    """What `letters.debit_notice` says."""
    for order in orders:
        if not order.plan_id:
            yield Announcement(
                contract_id=order.contract_id,
                entry=order.item,
                told_on=on,
                way=Way.DEBIT,
                amount=order.amount,
                due_on=order.day,
                mandate_reference=order.mandate.reference,
            )
    if amount := letters.recurring_amount(orders, status):
        yield announcing.about_instalments(
            orders[0].contract_id,
            Way.DEBIT,
            on=on,
            amount=amount,
            mandate_reference=orders[0].mandate.reference,
        )


# Released names
LEAD_DAYS = 2  # `usual_day` in a week without holidays
