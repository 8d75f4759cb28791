"""Signing, changing and ending contracts. What a rule forbids raises `RefusedError`."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.db.models.functions import Length
from django.utils import timezone

from common.framework.locks import lock_until_commit
from common.framework.signals import Ends, ends_changed
from common.messages import Message, RefusedError, message, refuse_if_any
from common.periods import DAY, Period, months_after
from contracts.agreements import eligibility
from contracts.agreements.models import Contract, Customer, Mandate, PriceNotice, TermsChange
from contracts.agreements.promises import promised_on
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import Tariff

WITHDRAWAL_PERIOD = timedelta(days=14)


@transaction.atomic
def register_customer(customer: Customer) -> Customer:
    """Saves a new customer under the next free number."""
    customer.number = _next_number(Customer.objects.all(), "number", "K")
    customer.save()
    return customer


@transaction.atomic
def add_mandate(customer: Customer, *, iban: str, holder: str, signed: date, bic: str = "") -> Mandate:
    reference = _next_number(Mandate.objects.all(), "reference", "M")
    mandate = Mandate(
        customer=customer, reference=reference, iban=iban, bic=bic, holder=holder, signed=signed
    )
    mandate.full_clean()
    mandate.save()
    return mandate


def reasons_against(contract: Contract, tariff: Tariff, *, billing: str) -> Iterator[Message]:
    """All that speaks against a new contract. Neither it nor its metering point need be saved."""
    yield from eligibility.reasons_unbillable(contract, tariff, billing=billing)
    yield from eligibility.reasons_not_offered(contract, tariff)
    if contract.metering_point.pk:
        yield from _overlap(contract, contract.period)


@transaction.atomic
def sign_contract(
    contract: Contract,
    *,
    tariff: Tariff,
    billing: str,
    e_communication: bool,
    mandate: Mandate | None = None,
    kombi: bool = False,
) -> Contract:
    """Saves a new contract, whose customer and metering point are saved, with its number and first terms."""
    contract.number = _next_number(Contract.including_void.all(), "number", "V")
    contract.supplier_id = contract.supplier_id or tariff.supplier_id
    contract.bonus_package = contract.bonus_package or tariff.included_package
    refuse_if_any(reasons_against(contract, tariff, billing=billing))
    contract.save()
    contract.changes.create(
        valid_from=contract.start,
        tariff=tariff,
        billing=billing,
        e_communication=e_communication,
        direct_debit=mandate is not None,
        kombi=kombi,
        mandate=mandate,
    )
    return contract


@transaction.atomic
def change_terms(
    contract: Contract,
    *,
    valid_from: date,
    tariff: Tariff | None = None,
    billing: str | None = None,
    e_communication: bool | None = None,
    direct_debit: bool | None = None,
    kombi: bool | None = None,
    mandate: Mandate | None = None,
    check_offer: bool = True,
) -> TermsChange:
    """What is None stays as it is. Without `check_offer` the tariff need not be on offer, as a fallback."""
    lock_contract(contract)
    if valid_from not in contract.period:
        raise RefusedError(message("The contract does not run on %(day)s", day=valid_from))
    terms = terms_on(contract, valid_from)
    current = Tariff.objects.get(pk=terms.tariff_id)
    if tariff and tariff != current:
        refuse_if_any(eligibility.reasons_against_tariff_change(current, tariff))
        refuse_if_any(
            eligibility.reasons_not_offered(contract, tariff, changing_on=valid_from) if check_offer else ()
        )
    if billing and billing != terms.billing:
        refuse_if_any(eligibility.reasons_against_billing_change(contract, billing, valid_from=valid_from))
    if mandate and mandate.customer_id != contract.customer_id:
        raise RefusedError(message("The mandate is another customer's"))
    if direct_debit and not terms.direct_debit and not _has_mandate(mandate, terms.mandate_id):
        raise RefusedError(message("Direct debit needs a mandate"))
    if e_communication and not terms.e_communication and not contract.customer.email:
        raise RefusedError(message("E-communication needs an e-mail address"))
    offered = tariff if tariff and tariff != current else promised_on(contract, valid_from)
    if kombi and not offered.kombi_percent:
        raise RefusedError(message("%(tariff)s has no Kombi bonus", tariff=(tariff or current).name))
    given: dict[str, Any] = {
        "tariff": tariff,
        "billing": billing or None,
        "e_communication": e_communication,
        "direct_debit": direct_debit,
        "kombi": kombi,
        "mandate": mandate,
    }
    changed = {name: value for name, value in given.items() if value is not None}
    return contract.changes.update_or_create(valid_from=valid_from, defaults=changed)[0]


def bound_until(contract: Contract) -> date | None:
    months = promised_on(contract, contract.start).binding_months
    return months_after(contract.start, months) - DAY if contract.binding and months else None


def earliest_end(contract: Contract, *, reason: str, notice_on: date) -> date:
    """The earliest last day after notice. A binding holds the customer, unless they move."""
    promise = promised_on(contract, notice_on)
    by_supplier = reason == Contract.EndReason.SUPPLIER
    weeks = promise.supplier_notice_weeks if by_supplier else promise.customer_notice_weeks
    binding = None if reason == Contract.EndReason.MOVE else bound_until(contract)
    return max(notice_on + timedelta(weeks=weeks), binding or contract.start, contract.start)


@transaction.atomic
def give_notice(
    contract: Contract, *, reason: str, notice_on: date, last_day: date | None = None
) -> Contract:
    """Ends the contract on `last_day`, or as early as the notice period allows."""
    lock_contract(contract)
    earliest = earliest_end(contract, reason=reason, notice_on=notice_on)
    last_day = last_day or earliest
    if last_day < earliest:
        raise RefusedError(message("The contract can end on %(day)s at the earliest", day=earliest))
    if contract.end and contract.end <= last_day:
        raise RefusedError(message("The contract already ends on %(day)s", day=contract.end))
    return end_contract(contract, last_day=last_day, reason=reason)


@transaction.atomic
def end_contract(contract: Contract, *, last_day: date, reason: str) -> Contract:
    """Sets or moves the last day, with no regard to notice periods."""
    lock_contract(contract)
    if last_day < contract.start:
        raise RefusedError(message("The contract begins only on %(day)s", day=contract.start))
    if contract.billed_until and last_day < contract.billed_until:
        raise RefusedError(message("The days until %(day)s were billed elsewhere", day=contract.billed_until))
    refuse_if_any(_overlap(contract, Period.inclusive(contract.start, last_day)))
    return _store_end(contract, last_day, reason)


@transaction.atomic
def take_back_end(contract: Contract) -> Contract:
    lock_contract(contract)
    refuse_if_any(_overlap(contract, Period.inclusive(contract.start, None)))
    return _store_end(contract, None, "")


def can_withdraw(contract: Contract, *, on: date) -> bool:
    is_over = contract.void or (contract.end is not None and contract.end <= on)
    return not is_over and on <= contract.signed + WITHDRAWAL_PERIOD


@transaction.atomic
def withdraw(contract: Contract, *, on: date) -> Contract:
    """Declared before supply began, it makes the contract void. Else the days so far are billed."""
    lock_contract(contract)
    if not can_withdraw(contract, on=on):
        raise RefusedError(
            message(
                "A contract can be withdrawn from only within %(days)s days of signing",
                days=WITHDRAWAL_PERIOD.days,
            )
        )
    if on >= contract.start:
        return end_contract(contract, last_day=on, reason=Contract.EndReason.WITHDRAWAL)
    contract.void = True
    return _store_end(contract, contract.start, Contract.EndReason.WITHDRAWAL)


@transaction.atomic
def object_to_prices(notice: PriceNotice, *, on: date) -> Contract:
    """The old prices stay, and the contract ends with them unless it ends earlier."""
    if notice.objected:
        raise RefusedError(message("The customer has objected already"))
    if not notice.sent <= on <= notice.last_day_to_object:
        raise RefusedError(
            message(
                "An objection is possible from %(first)s to %(last)s",
                first=notice.sent,
                last=notice.last_day_to_object,
            )
        )
    notice.objected = on
    notice.save()
    contract, last_day = notice.contract, notice.old_prices_stop - DAY
    if contract.end is None or contract.end > last_day:
        end_contract(contract, last_day=last_day, reason=Contract.EndReason.CUSTOMER)
    return contract


def lock_contract(contract: Contract) -> None:
    """Waits for a bill run that has the contract, and reads it anew."""
    contract.refresh_from_db(from_queryset=Contract.including_void.select_for_update(no_key=True))


def _store_end(contract: Contract, last_day: date | None, reason: str) -> Contract:
    contract.end, contract.end_reason = last_day, reason
    contract.save(update_fields=["end", "end_reason", "void"])
    ends_changed.send(Contract, ends=Ends(contract_ids=[contract.pk], on=timezone.localdate()))
    return contract


def _has_mandate(new: Mandate | None, current_id: int | None) -> bool:
    return new is not None or Mandate.objects.filter(pk=current_id or 0, ended=None).exists()


def _overlap(contract: Contract, period: Period) -> Iterator[Message]:
    others = Contract.objects.overlapping(period).filter(metering_point=contract.metering_point)
    for other in others.exclude(pk=contract.pk or 0):
        yield message("Contract %(other)s has this metering point on some of these days", other=other.number)


def _next_number(rows: QuerySet[Any], field: str, prefix: str) -> str:
    lock_until_commit("contracts.numbers")
    numbered = rows.filter(**{f"{field}__regex": rf"^{prefix}([0-9]{{6}}|[1-9][0-9]{{6,}})$"})
    highest = numbered.order_by(Length(field).desc(), f"-{field}").values_list(field, flat=True).first()
    return f"{prefix}{int(highest[1:]) + 1 if highest else 1:06}"
