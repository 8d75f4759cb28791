"""The ends that a clerk enters, each confirmed to the customer, and taking them back."""

from datetime import date
from typing import Any

from django.db import transaction

from bonuses.settlement import settle
from common.messages import RefusedError, message
from contracts.agreements import edits, ending, moving_out
from contracts.agreements.contact import change_contact
from contracts.agreements.ending import End
from contracts.agreements.locking import lock_contract
from contracts.agreements.models import Contract, PriceNotice
from contracts.agreements.moving_out import address_of
from web.operations import contract_letters


@transaction.atomic
def give_notice(contract: Contract, *, reason: str, notice_on: date, last_day: date | None, on: date) -> None:
    ending.give_notice(contract, reason=reason, notice_on=notice_on, last_day=last_day)
    if reason != Contract.EndReason.SUPPLIER:  # that one is a letter itself
        contract_letters.confirm_end(contract, notice_on=notice_on, on=on)


@transaction.atomic
def move_out(contract: Contract, *, on: date, **move: Any) -> list[int]:
    """Returns the ids of the customer's records from before and after a change of address, if it made one."""
    lock_contract(contract)
    records = contract.customer.history.order_by("-history_id").values_list("pk", flat=True)
    if move.get("new_address") and not records.exists():
        contract.customer.save()  # the old address must be on record
    before = records.first()
    moving_out.move_out(contract, on=on, waive_notice=True, **move)
    contract_letters.confirm_end(contract, on=on)
    return [before, records[0]] if move.get("new_address") else []


@transaction.atomic
def withdraw(contract: Contract, *, entered_on: date, **withdrawal: Any) -> Contract:
    """The further arguments are those of `contracts.agreements.ending.withdraw`."""
    ending.withdraw(contract, **withdrawal)
    contract_letters.confirm_withdrawal(contract, sent_on=withdrawal["on"], on=entered_on)
    return contract


@transaction.atomic
def take_back_end(contract: Contract, facts: dict[str, Any], *, on: date) -> None:
    """With a step's facts, just what that step did is undone. Without, the contract runs on."""
    lock_contract(contract)
    if contract.is_made_in_error or (not facts.get("after") and contract.end is None):
        raise RefusedError(message("This change was taken back already"))
    was_void, end = contract.void, ending.NO_END
    if facts.get("after"):
        if ending.end_of(contract) != End.from_json(facts["after"]):
            raise RefusedError(edits.CHANGED_SINCE)
        end = End.from_json(facts["before"])
    elif contract.end_reason == Contract.EndReason.WITHDRAWAL:
        end = ending.previous_end(contract)
    edits.revert(contract, facts.get("edits", []))
    _restore_address(contract, facts.get("address", []))
    if facts.get("was_void"):
        ending.withdraw(contract, on=date.min, accept_late=True)
        contract_letters.tell_of_withdrawal_restored(contract, on=on)
        return
    ending.restore_end(contract, end)
    settle([contract.customer_id], on=on)
    (contract_letters.tell_of_revival if was_void else contract_letters.tell_of_end)(contract, on=on)


@transaction.atomic
def take_back_objection(notice: PriceNotice, *, on: date) -> Contract:
    contract = ending.take_back_objection(notice)
    contract_letters.tell_of_objection_taken_back(notice, on=on)
    return contract


def _restore_address(contract: Contract, record_ids: list[int]) -> None:
    """Unless the customer has given yet another one since."""
    records = contract.customer.history.filter(pk__in=record_ids).order_by("history_id")
    if len(records) == 2 and address_of(records[1]) == address_of(contract.customer):
        change_contact(contract.customer, **address_of(records[0])._asdict())
