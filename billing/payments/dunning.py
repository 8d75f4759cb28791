"""The qualified dunning procedure: two reminders, each with its deadline, the last by registered letter."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from copy import copy
from datetime import date, timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet

from billing.invoicing import ledger
from billing.invoicing.corrections import review_flags
from billing.invoicing.lineage import Lineage
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments import announcing, booking, doubts, keys, letters
from billing.payments.account_status import BATCH, AccountStatus, debts_due_before, load_statuses, status_of
from billing.payments.deadlines import has_passed, pay_by
from billing.payments.decisions import decide_all
from billing.payments.models import DunningCase, Reminder, Way, Why
from common.framework.bulk import chunks
from common.legal_periods import POST, REMINDER
from common.messages import RefusedError, message
from common.money import total
from common.periods import DAY
from common.workdays import first_on_or_after, is_working_day, working_days_after
from contracts.agreements.models import Contract
from contracts.agreements.operations import end_contract
from contracts.users.models import User

Stage, Outcome = DunningCase.Stage, DunningCase.Outcome


def deadline_for(sent_on: date) -> date:
    """Counted from when a letter can be expected to arrive."""
    return REMINDER.deadline(POST.after(sent_on))


def open_cases() -> QuerySet[DunningCase]:
    return DunningCase.objects.filter(closed_on=None)


def run(*, on: date) -> Counter[str]:
    """Moves each contract at most one stage on, and counts the stages reached. Safe to repeat."""
    late = debts_due_before(_cutoff(on))
    contract_ids = {
        *late.values_list("contract", flat=True),
        *open_cases().values_list("contract", flat=True),
    }
    review_flags(contract_ids, on=on)
    reached: Counter[str] = Counter()
    for batch in chunks(sorted(contract_ids), BATCH):
        reached.update(_advance(batch, on=on))
    return reached


def _cutoff(on: date) -> date:
    """What was due before this day is late: a transfer takes some days to show on a statement."""
    return on - timedelta(days=settings.DUNNING_GRACE_DAYS)


def overdue(standing: AccountStatus, *, on: date) -> list[OpenItem]:
    """What may be dunned: of each item that the customer was asked to transfer, the part that is late."""
    return [item for item, is_announced in _late(standing, on=on) if is_announced]


def _late(status: AccountStatus, *, on: date) -> Iterator[tuple[OpenItem, bool]]:
    for decision in decide_all(status):
        parts = [
            part for part in decision.parts if part.due_on < _cutoff(on) and has_passed(part.due_on, on=on)
        ]
        if parts and decision.action == Way.TRANSFER and decision.why != Why.PLAN:
            late = copy(decision.item)
            late.due_on, late.amount = parts[-1].due_on, total(part.amount for part in parts)
            yield late, decision.is_announced


def _named(case: DunningCase, status: AccountStatus, items: Iterable[OpenItem]) -> list[OpenItem]:
    """Those that the first reminder named, or that replace one and lack more than the difference."""
    reminded = {entry.pk for entry in case.items.all()}
    current, named = status.lineage.current(reminded), []
    owed = {item.pk: item.amount for item in status.items}
    for item in items:
        told = status.told.get(item.pk)
        is_only_the_difference = item.pk not in reminded and told and owed[item.pk] <= (told.difference or 0)
        if item.pk in current and not is_only_the_difference:
            named.append(item)
    return named


def _is_worth_dunning(items: Sequence[OpenItem]) -> bool:
    """Fees alone never are."""
    owed = total(item.amount for item in items if not _is_a_fee(item.entry))
    return bool(owed > 0 and owed >= settings.DUNNING_MINIMUM)


def _is_a_fee(entry: LedgerEntry) -> bool:
    return entry.kind == LedgerEntry.Kind.FEE and not entry.key.startswith(keys.MANUAL_CHARGE)


def _outcome(case: DunningCase, standing: AccountStatus) -> str:
    """Why the case is over, or nothing while what its first reminder named is still claimed."""
    left = [item for item in _named(case, standing, standing.items) if item.amount > 0]
    claimed = {item.pk for item in standing.claims}
    if _is_worth_dunning([item for item in left if item.pk in claimed or item.in_transit]):
        return ""
    if any(item.pk in standing.handed_over for item in left):
        return Outcome.COLLECTION
    if any(item.pk in standing.disputed for item in left):
        return Outcome.DISPUTE
    return Outcome.PLAN if standing.progress and left else Outcome.SETTLED


def _is_unpaid(case: DunningCase, status: AccountStatus, late: Sequence[OpenItem]) -> bool:
    return _is_worth_dunning(_named(case, status, late))


def _has_run_out(case: DunningCase, left: Mapping[int, date | None], *, on: date) -> bool:
    """A reminder that left late runs for longer, and one that has not left does not run."""
    left_on = left.get(case.pk, case.opened_on)
    return left_on is not None and max(case.deadline, deadline_for(left_on)) < _cutoff(on)


@transaction.atomic
def _advance(contract_ids: Collection[int], *, on: date) -> list[str]:
    ledger.lock_contracts(contract_ids)
    cases = {
        c.contract_id: c for c in open_cases().filter(contract__in=contract_ids).prefetch_related("items")
    }
    left = letters.reminders_left(cases.values(), on=on)
    changed, reached = [], []
    due: list[tuple[AccountStatus, DunningCase, list[OpenItem]]] = []
    paused = doubts.behind_a_statement_gap(contract_ids)  # the missing statement may show their payments
    statuses = load_statuses(set(contract_ids) - paused, on=on)
    statuses = {pk: status for pk, status in statuses.items() if not status.contract.customer.died_on}
    for pk, standing in statuses.items():
        case, late = cases.get(pk), overdue(standing, on=on)
        if case and (outcome := _outcome(case, standing)):
            case.closed_on, case.outcome = on, outcome
            changed.append(case)
            case = None
        if case is None:
            if _is_worth_dunning(late):
                due.append(
                    (standing, DunningCase(contract_id=pk, opened_on=on, deadline=deadline_for(on)), late)
                )
                reached.append(Stage.REMINDED.value)
        elif (
            case.stage != Stage.EXHAUSTED
            and _has_run_out(case, left, on=on)
            and _is_unpaid(case, standing, late)
        ):
            if case.stage == Stage.REMINDED:
                case.stage, case.deadline = Stage.WARNED, deadline_for(on)
                due.append((standing, case, late))
            else:
                case.stage = Stage.EXHAUSTED
            changed.append(case)
            reached.append(case.stage.value)
    DunningCase.objects.bulk_update(changed, ["stage", "deadline", "closed_on", "outcome"], batch_size=200)
    _open([(case, items) for _, case, items in due if case.pk is None])
    _remind(due, on=on)
    _ask_for_transfers(statuses.values(), on=on)
    return reached


def _ask_for_transfers(statuses: Iterable[AccountStatus], *, on: date) -> None:
    """Whoever last heard that an amount would be debited is asked for it before any reminder."""
    documents, announcements, deadline = [], [], pay_by(on)
    for status in statuses:
        items = [item for item, is_announced in _late(status, on=on) if not is_announced]
        if _is_worth_dunning(items):
            stops_instalments = bool(status.debited_instalments) and not status.is_debited
            documents.append(letters.payment_request(status, items, on=on, from_now_on=stops_instalments))
            announcements += [
                announcing.about_item(item, Way.TRANSFER, on=on, due_on=deadline) for item in items
            ]
            if stops_instalments:
                announcements.append(announcing.about_instalments(status.contract.pk, Way.TRANSFER, on=on))
    letters.send(documents, on=on)
    announcing.record(announcements)


def _open(cases: Sequence[tuple[DunningCase, Sequence[OpenItem]]]) -> None:
    DunningCase.objects.bulk_create(case for case, _ in cases)
    named = DunningCase.items.through
    named.objects.bulk_create(
        named(dunningcase_id=case.pk, ledgerentry_id=item.pk) for case, items in cases for item in items
    )


def _remind(due: Sequence[tuple[AccountStatus, DunningCase, Sequence[OpenItem]]], *, on: date) -> None:
    reminders, fees, documents, asked = [], [], [], []
    for standing, case, items in due:
        is_last = case.stage == Stage.WARNED
        reminder = Reminder(
            case=case,
            is_last=is_last,
            day=on,
            deadline=case.deadline,
            overdue=total(item.amount for item in items),
            fee=settings.LAST_REMINDER_FEE if is_last else settings.FIRST_REMINDER_FEE,
        )
        reminders.append(reminder)
        documents.append(letters.reminder(standing.contract, reminder, items))
        asked += [item for item in items if item.pk not in standing.told]
        if reminder.fee:
            fees.append(
                booking.fee(
                    case.contract_id,
                    reminder.fee,
                    key=reminder.key,
                    on=on,
                    due_on=case.deadline,
                    reference=documents[-1].title,
                )
            )
    Reminder.objects.bulk_create(reminders)
    ledger.post(fees)
    asked += [
        OpenItem(entry=fee, contract_id=fee.contract_id, due_on=fee.due_on, amount=fee.amount) for fee in fees
    ]
    announcing.record(announcing.about_item(item, Way.TRANSFER, on=on, due_on=item.due_on) for item in asked)
    letters.send(documents, on=on)


def close_if_void(contract: Contract, *, on: date) -> None:
    """After a payment plan or a block. If dunning is needed again, it begins with the first reminder."""
    case = open_cases().filter(contract=contract).first()
    if case and (outcome := _outcome(case, status_of(contract, on=on))):
        if outcome == Outcome.SETTLED and _is_written_off(case):
            outcome = Outcome.WRITTEN_OFF
        case.closed_on, case.outcome = max(on, case.opened_on), outcome
        case.save(update_fields=["closed_on", "outcome"])


def _is_written_off(case: DunningCase) -> bool:
    named = Lineage([case.contract_id]).current(entry.pk for entry in case.items.all())
    return LedgerEntry.objects.filter(written_off__in=named, reversal=None).exists()


def revive(contract: Contract, *, since: date, on: date) -> None:
    """What had closed its latest case, on or after `since`, was a mistake. The case goes on where it was."""
    case = contract.dunning_cases.order_by("pk").last()
    if not (case and case.closed_on and case.closed_on >= since) or case.outcome == Outcome.ERROR:
        return
    if not _outcome(case, status_of(contract, on=on)):
        case.closed_on, case.outcome = None, ""
        case.save(update_fields=["closed_on", "outcome"])


def still_named(case: DunningCase, *, on: date) -> list[int]:
    """The entries that are owed of what its first reminder named."""
    status = status_of(case.contract, on=on)
    return [item.pk for item in _named(case, status, status.debts)]


def exhausted_case(contract: Contract, *, on: date) -> DunningCase | None:
    """The case that allows ending the contract, if both its deadlines are over and it is unpaid even now."""
    case = open_cases().filter(contract=contract, stage=Stage.EXHAUSTED, deadline__lt=on).first()
    if (
        case is None
        or contract.customer.died_on
        or contract.end_reason == Contract.EndReason.ARREARS
        or (contract.end and contract.end <= on)
    ):
        return None
    standing = status_of(contract, on=on)
    is_unpaid = _is_unpaid(case, standing, overdue(standing, on=on))
    return case if is_unpaid and not doubts.behind_a_statement_gap([contract.pk]) else None


def may_disconnect_on(day: date) -> bool:
    """Never on the last working day before a weekend or a public holiday."""
    return is_working_day(day) and is_working_day(day + DAY)


def earliest_last_day(on: date) -> date:
    """The letter that ends the contract has to arrive first."""
    return first_on_or_after(working_days_after(POST.after(on), 1), _may_be_the_last_day)


def _may_be_the_last_day(day: date) -> bool:
    """Supply lasts through that day, and is cut on the next."""
    return may_disconnect_on(day + DAY)


@transaction.atomic
def end_for_arrears(
    contract: Contract, *, last_day: date, posted_on: date, on: date, by: User | None = None
) -> None:
    """A clerk's decision. `posted_on` is the day on the post office's receipt for the last reminder."""
    ledger.lock_contracts([contract.pk])
    contract.refresh_from_db()
    if not (case := exhausted_case(contract, on=on)):
        raise RefusedError(
            message("A contract can be ended for arrears only after the whole dunning procedure.")
        )
    if not case.reminders.get(is_last=True).day <= posted_on <= on:
        raise RefusedError(message("The last reminder cannot have been posted on that day."))
    if on <= (deadline := deadline_for(posted_on)):
        raise RefusedError(
            message("Counted from its posting, the last reminder runs until %(day)s.", day=deadline)
        )
    if last_day < (earliest := earliest_last_day(on)):
        raise RefusedError(message("The contract can end on %(day)s at the earliest", day=earliest))
    if not _may_be_the_last_day(last_day):
        raise RefusedError(
            message(
                "Supply would be cut on %(day)s. That must not be a weekend or public holiday, "
                "or the day before one.",
                day=last_day + DAY,
            )
        )
    if contract.end and contract.end <= last_day:
        raise RefusedError(message("The contract already ends on %(day)s", day=contract.end))
    end_contract(contract, last_day=last_day, reason=Contract.EndReason.ARREARS)
    case.posted_on, case.contract_ended_by = posted_on, by
    case.save(update_fields=["posted_on", "contract_ended_by"])
    standing = status_of(contract, on=on)
    letters.send([letters.ended_for_arrears(standing, overdue(standing, on=on), last_day=last_day)], on=on)


# Released names
TWO_WEEKS = timedelta(days=REMINDER.days)
DAYS_IN_THE_POST = POST.working_days
