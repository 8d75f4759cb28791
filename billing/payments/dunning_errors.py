"""Takes back a reminder that should not have been sent, and an end for arrears."""

from datetime import date

from django.db import transaction

from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry
from billing.payments import asking, booking, dunning, recalling
from billing.payments.models import DunningCase, Reminder
from common.messages import RefusedError, message
from common.money import total
from contracts.agreements import ending
from contracts.agreements.models import Contract


def reminders_to_withdraw(case: DunningCase, *, only_the_last: bool = False) -> list[Reminder]:
    reminders = list(case.reminders.all())
    return reminders[-1:] if only_the_last else reminders


def fees_of(reminders: list[Reminder]) -> list[LedgerEntry]:
    return list(LedgerEntry.objects.filter(key__in=[one.key for one in reminders], reversal=None))


@transaction.atomic
def withdraw_reminders(case: DunningCase, *, on: date, only_the_last: bool = False) -> None:
    """Waives their fees and apologises. If dunning is needed again, it begins with the first reminder."""
    ledger.lock_contracts([case.contract_id])
    case.refresh_from_db()
    if case.outcome == DunningCase.Outcome.ERROR:
        raise RefusedError(message("The reminder is withdrawn already."))
    if case.posted_on and case.contract.end_reason == Contract.EndReason.ARREARS:
        raise RefusedError(message("The contract was ended for these arrears. Take that back first."))
    reminders = reminders_to_withdraw(case, only_the_last=only_the_last)
    fees = fees_of(reminders)
    recalling.recall_items([fee.pk for fee in fees], on)
    waiver = LedgerEntry.Kind.GOODWILL
    ledger.post([booking.reversal(fee, on=on, reference=fee.reference, kind=waiver) for fee in fees])
    case.closed_on, case.outcome = case.closed_on or on, DunningCase.Outcome.ERROR
    case.save(update_fields=["closed_on", "outcome"])
    named = dunning.still_named(case, on=on)
    asking.tell(
        case.contract,
        "reminder_withdrawn",
        on=on,
        asking_for=[] if dunning.open_cases().filter(contract=case.contract_id).exists() else named,
        days=[reminder.day for reminder in reminders],
        waived=total(fee.amount for fee in fees),
    )


@transaction.atomic
def take_back_end(
    contract: Contract, *, on: date, former_end: date | None = None, former_reason: str = ""
) -> None:
    """The contract runs on, or ends as it would have. Its dunning case waits for a decision again."""
    ledger.lock_contracts([contract.pk])
    contract.refresh_from_db()
    if contract.end_reason != Contract.EndReason.ARREARS:
        raise RefusedError(message("The contract is not ended for arrears."))
    last_day = contract.end
    if former_end:
        ending.end_contract(contract, last_day=former_end, reason=former_reason)
    else:
        ending.take_back_end(contract)
    if case := contract.dunning_cases.exclude(posted_on=None).order_by("pk").last():
        case.posted_on = case.contract_ended_by = None
        case.save(update_fields=["posted_on", "contract_ended_by"])
    asking.tell(contract, "termination_withdrawn", on=on, last_day=last_day, former_end=former_end)
