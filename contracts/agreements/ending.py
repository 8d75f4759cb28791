"""The ends of a contract: notice, withdrawal and objection. What a rule forbids raises `RefusedError`."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone

from common import legal_periods as law
from common.framework.signals import Ends, ends_changed
from common.messages import Message, RefusedError, message, refuse_if_any
from common.periods import DAY, Period, months_after
from contracts.agreements.delivery import delivery_day
from contracts.agreements.locking import lock_contract
from contracts.agreements.models import Contract, PriceNotice
from contracts.agreements.promises import promised_on
from contracts.tariffs.models import PriceVersion, Promise

_Reason = Contract.EndReason
_FIXED_PRICES_HOLD_SINCE = date(2026, 4, 1)  # ElWG § 188

# Each is owed a letter, and is sent inside the transaction that holds the contract.
supplier_gave_notice = Signal()  # with `contract` and `on`
customer_objected = Signal()  # with `notice`


class End(NamedTuple):
    last_day: date | None
    reason: str

    @classmethod
    def from_json(cls, stored: Any) -> "End":
        last_day, reason = stored
        return cls(date.fromisoformat(str(last_day)) if last_day else None, reason)


NO_END = End(None, "")


def end_of(contract: Contract) -> End:
    return End(contract.end, contract.end_reason)


def changes_of_end(contract: Contract) -> list[Any]:
    """The records of its history with which it was created or got another end, the latest first."""
    changes: list[Any] = []
    for record in contract.history.order_by("history_id"):
        if not changes or end_of(record) != end_of(changes[0]):
            changes.insert(0, record)
    return changes


def previous_end(contract: Contract) -> End:
    """The one that it had before today's."""
    return next((end_of(record) for record in changes_of_end(contract)[1:] if not record.void), NO_END)


def bound_until(contract: Contract) -> date | None:
    months = promised_on(contract, contract.start).binding_months
    return months_after(contract.start, months) - DAY if contract.binding and months else None


def past_fixed_year(day: date, *, signed: date) -> date:
    """`day`, or the first later one on which a fixed price may be raised or ended by the supplier."""
    return max(day, law.FIXED_PRICE.after(signed)) if day >= _FIXED_PRICES_HOLD_SINCE else day


def earliest_end(contract: Contract, *, reason: str, notice_on: date) -> date:
    """The earliest last day after notice. A binding holds the customer, unless they move.

    The supplier's notice counts from the delivery of a letter that is sent on `notice_on`.
    """
    promise = promised_on(contract, notice_on)
    binding = None if reason == _Reason.MOVE else bound_until(contract)
    not_before = max(binding or contract.start, contract.start)
    if reason != _Reason.SUPPLIER:
        return max(notice_on + timedelta(weeks=promise.customer_notice_weeks), not_before)
    weeks = max(promise.supplier_notice_weeks, law.SUPPLIER_NOTICE.weeks)
    last_day = max(delivery_day(contract, sent=notice_on) + timedelta(weeks=weeks), not_before)
    if last_day >= _FIXED_PRICES_HOLD_SINCE:
        last_day = max(last_day, _guaranteed_until(contract, promise))
    is_fixed = _has_fixed_price(contract, on=last_day)
    return past_fixed_year(last_day, signed=contract.signed) if is_fixed else last_day


@transaction.atomic
def give_notice(
    contract: Contract, *, reason: str, notice_on: date, last_day: date | None = None
) -> Contract:
    """Ends the contract on `last_day`, or as early as the notice period allows."""
    lock_contract(contract)
    earliest = earliest_end(contract, reason=reason, notice_on=notice_on)
    last_day = last_day or earliest
    if reason == _Reason.SUPPLIER and last_day > earliest and _has_fixed_price(contract, on=last_day):
        earliest = past_fixed_year(last_day, signed=contract.signed)
    if last_day < earliest:
        raise RefusedError(message("The contract can end on %(day)s at the earliest", day=earliest))
    if contract.end and contract.end <= last_day:
        raise RefusedError(message("The contract already ends on %(day)s", day=contract.end))
    end_contract(contract, last_day=last_day, reason=reason)
    if reason == _Reason.SUPPLIER:
        supplier_gave_notice.send(Contract, contract=contract, on=notice_on)
    return contract


@transaction.atomic
def end_contract(contract: Contract, *, last_day: date, reason: str) -> Contract:
    """Sets or moves the last day, with no regard to notice periods."""
    lock_contract(contract)
    if last_day < contract.start:
        raise RefusedError(message("The contract begins only on %(day)s", day=contract.start))
    if contract.billed_until and last_day < contract.billed_until:
        raise RefusedError(message("The days until %(day)s were billed elsewhere", day=contract.billed_until))
    refuse_if_any(overlaps(contract, Period.inclusive(contract.start, last_day)))
    return _store_end(contract, last_day, reason)


@transaction.atomic
def take_back_end(contract: Contract) -> Contract:
    lock_contract(contract)
    refuse_if_any(overlaps(contract, Period.inclusive(contract.start, None)))
    return _store_end(contract, None, "")


@transaction.atomic
def restore_end(contract: Contract, end: End) -> Contract:
    """Gives it an end that it has had before. One that is void comes about again."""
    lock_contract(contract)
    if end.last_day and end.last_day < (contract.billed_until or contract.start):
        raise RefusedError(message("The contract begins only on %(day)s", day=contract.open_from))
    refuse_if_any(overlaps(contract, Period.inclusive(contract.start, end.last_day)))
    contract.void = False
    return _store_end(contract, *end)


@transaction.atomic
def declare_made_in_error(contract: Contract) -> Contract:
    """Voids this contract alone. `web.operations.mending` also sees to the former tenant."""
    lock_contract(contract)
    if contract.is_made_in_error:
        raise RefusedError(message("Contract %(contract)s is void already", contract=contract.number))
    contract.void = True
    return _store_end(contract, contract.start, _Reason.ERROR)


def last_day_to_withdraw(
    signed: date, *, uninstructed: bool = False, instructed_on: date | None = None
) -> date:
    """Without the instruction or the model form the period is longer, until the customer gets them."""
    usual = law.WITHDRAWAL.deadline(signed)
    if not (uninstructed or instructed_on):
        return usual
    if instructed_on and instructed_on <= law.WITHDRAWAL_UNINSTRUCTED.after(signed):
        return max(usual, law.WITHDRAWAL.deadline(instructed_on))
    return law.WITHDRAWAL_UNINSTRUCTED.deadline(usual)


def can_withdraw(contract: Contract, *, on: date) -> bool:
    return not _is_over(contract, on) and on <= last_day_to_withdraw(contract.signed)


@transaction.atomic
def withdraw(
    contract: Contract,
    *,
    on: date,
    uninstructed: bool = False,
    instructed_on: date | None = None,
    accept_late: bool = False,
) -> Contract:
    """Declared before supply began, it makes the contract void. Else the days so far are billed."""
    lock_contract(contract)
    if _is_over(contract, on):
        raise RefusedError(message("The contract already ends on %(day)s", day=contract.period.last))
    last_day = last_day_to_withdraw(contract.signed, uninstructed=uninstructed, instructed_on=instructed_on)
    if on > last_day and not accept_late:
        raise RefusedError(
            message(
                "A contract can be withdrawn from only within %(days)s days of signing. "
                "For this one, the last day was %(day)s",
                days=law.WITHDRAWAL.days,
                day=last_day,
            )
        )
    if on >= contract.start:
        return end_contract(contract, last_day=on, reason=_Reason.WITHDRAWAL)
    contract.void = True
    return _store_end(contract, contract.start, _Reason.WITHDRAWAL)


@transaction.atomic
def object_to_prices(notice: PriceNotice, *, on: date, accept_late: bool = False) -> Contract:
    """The old prices stay, and the contract ends with them unless it ends earlier."""
    contract = notice.contract
    lock_contract(contract)
    stored = PriceNotice.objects.filter(pk=notice.pk).first()
    if stored is None:
        raise RefusedError(message("This price change has been withdrawn"))
    if stored.objected:
        raise RefusedError(message("The customer has objected already"))
    if on < stored.sent or (on > stored.last_day_to_object and not accept_late):
        raise RefusedError(
            message(
                "An objection is possible from %(first)s to %(last)s",
                first=stored.sent,
                last=stored.last_day_to_object,
            )
        )
    if on > notice.last_day_after_objection:
        raise RefusedError(
            message(
                "This objection would end the contract on %(day)s, before it was sent",
                day=notice.last_day_after_objection,
            )
        )
    notice.objected = on
    notice.save()
    if contract.period.last > notice.last_day_after_objection:
        end_contract(contract, last_day=notice.last_day_after_objection, reason=_Reason.OBJECTION)
    customer_objected.send(PriceNotice, notice=notice)
    return contract


@transaction.atomic
def take_back_objection(notice: PriceNotice) -> Contract:
    """The announced prices apply, and the contract has the end that it had before the objection."""
    contract = notice.contract
    lock_contract(contract)
    notice.refresh_from_db(from_queryset=PriceNotice.including_withdrawn.all())
    if notice.objected is None:
        raise RefusedError(message("This change was taken back already"))
    notice.objected = None
    notice.save()
    if end_of(contract) == (notice.last_day_after_objection, _Reason.OBJECTION):
        restore_end(contract, previous_end(contract))
    return contract


def overlaps(contract: Contract, period: Period) -> Iterator[Message]:
    others = Contract.objects.overlapping(period).filter(metering_point=contract.metering_point)
    for other in others.exclude(pk=contract.pk or 0):
        yield message("Contract %(other)s has this metering point on some of these days", other=other.number)


def _guaranteed_until(contract: Contract, promise: Promise) -> date:
    """The supplier cannot get out of its price guarantee by giving notice."""
    return max(
        promise.guarantee_until or date.min, months_after(contract.start, promise.guarantee_months) - DAY
    )


def _has_fixed_price(contract: Contract, *, on: date) -> bool:
    """Under any version of its tariff that it may have on that day."""
    versions = list(PriceVersion.objects.filter(tariff=promised_on(contract, on).tariff_id))
    at_signing = [version for version in versions if version.valid_from <= contract.signed][-1:]
    since = [version for version in versions if contract.signed < version.valid_from <= on]
    return any(version.rule == PriceVersion.Rule.FIXED for version in (at_signing or versions[:1]) + since)


def _is_over(contract: Contract, day: date) -> bool:
    return contract.void or contract.period.last <= day


def _store_end(contract: Contract, last_day: date | None, reason: str) -> Contract:
    contract.end, contract.end_reason = last_day, reason
    contract.save(update_fields=["end", "end_reason", "void"])
    ends_changed.send(Contract, ends=Ends(contract_ids=[contract.pk], on=timezone.localdate()))
    return contract
