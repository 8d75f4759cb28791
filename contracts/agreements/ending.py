"""The ends of a contract: notice, withdrawal and objection. What a rule forbids raises `RefusedError`."""

from collections.abc import Iterator
from datetime import date, timedelta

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
from contracts.tariffs.models import PriceVersion

_Reason = Contract.EndReason
_FIXED_PRICES_HOLD_SINCE = date(2026, 4, 1)  # ElWG § 188

# Each is owed a letter, and is sent inside the transaction that holds the contract.
supplier_gave_notice = Signal()  # with `contract` and `on`
customer_objected = Signal()  # with `notice`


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


def overlaps(contract: Contract, period: Period) -> Iterator[Message]:
    others = Contract.objects.overlapping(period).filter(metering_point=contract.metering_point)
    for other in others.exclude(pk=contract.pk or 0):
        yield message("Contract %(other)s has this metering point on some of these days", other=other.number)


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
