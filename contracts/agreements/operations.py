"""Signing and changing contracts. What a rule forbids raises `RefusedError`."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.db.models.functions import Length

from common.framework.locks import lock_until_commit
from common.legal_periods import WITHDRAWAL
from common.messages import Message, RefusedError, message, refuse_if_any
from contracts.agreements import eligibility, ending
from contracts.agreements.locking import lock_contract as lock_contract
from contracts.agreements.models import Contract, Customer, Mandate, TermsChange
from contracts.agreements.promises import promised_on
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import BillingInterval, Direction, Promise, Tariff


@transaction.atomic
def register_customer(customer: Customer) -> Customer:
    """Saves a new customer under the next free number."""
    customer.number = _next_number(Customer.objects.all(), "number", "K")
    customer.save()
    return customer


@transaction.atomic
def register_mandate(mandate: Mandate) -> Mandate:
    """Checks and saves a new mandate or account under the next free reference."""
    mandate.reference = _next_number(Mandate.objects.all(), "reference", "M")
    mandate.full_clean()
    mandate.save()
    return mandate


def next_contract_number() -> str:
    """It is the caller's until the transaction ends."""
    return _next_number(Contract.including_void.all(), "number", "V")


def add_mandate(customer: Customer, *, iban: str, holder: str, signed: date, bic: str = "") -> Mandate:
    """One that was signed on paper."""
    return register_mandate(Mandate(customer=customer, iban=iban, bic=bic, holder=holder, signed=signed))


def reasons_against(contract: Contract, tariff: Tariff, *, billing: str) -> Iterator[Message]:
    """All that speaks against a new contract. Neither it nor its metering point need be saved."""
    yield from eligibility.reasons_unbillable(contract, tariff, billing=billing)
    yield from eligibility.reasons_not_offered(contract, tariff)
    if contract.metering_point.pk:
        yield from ending.overlaps(contract, contract.period)


@transaction.atomic
def sign_contract(
    contract: Contract,
    *,
    tariff: Tariff,
    billing: str,
    e_communication: bool,
    mandate: Mandate | None = None,
    kombi: bool = False,
    promise: Promise | None = None,
    prices_of: date | None = None,
) -> Contract:
    """Saves a new contract, whose customer and metering point are saved, with its number and first terms.

    `promise` and `prices_of`, the first day of a price version, keep an offer that was made before signing.
    """
    contract.number = next_contract_number()
    contract.supplier_id = contract.supplier_id or tariff.supplier_id
    contract.bonus_package = contract.bonus_package or tariff.included_package
    refuse_if_any(reasons_against(contract, tariff, billing=billing))
    _check_mandate(mandate, contract)
    contract.save()
    contract.changes.create(
        valid_from=contract.start,
        tariff=tariff,
        billing=billing,
        e_communication=e_communication,
        direct_debit=mandate is not None and mandate.allows_debit,
        kombi=kombi,
        mandate=mandate,
        promise=promise,
        prices_of=prices_of or _on_offer(tariff, contract.signed),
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
    _check_mandate(mandate, contract)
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
    if tariff and tariff != current:
        changed["prices_of"] = _on_offer(
            tariff, contract.signed if valid_from == contract.start else valid_from
        )
    return contract.changes.update_or_create(valid_from=valid_from, defaults=changed)[0]


@transaction.atomic
def set_cost_information(contract: Contract, *, wanted: bool, on: date) -> None:
    """Switches the monthly information on use and cost (ElWG § 45(1)) on or off."""
    lock_contract(contract)
    if wanted and not can_have_cost_information(contract, on=on):
        raise RefusedError(message("Monthly cost information needs a smart meter and annual billing"))
    if wanted != bool(contract.cost_information_since):
        contract.cost_information_since = on if wanted else None
        contract.save(update_fields=["cost_information_since"])


def can_have_cost_information(contract: Contract, *, on: date) -> bool:
    point, day = contract.metering_point, max(on, contract.start)
    is_measured = day in contract.period and point.direction == Direction.SUPPLY and point.is_smart_on(day)
    return is_measured and terms_on(contract, day).billing == BillingInterval.ANNUAL


def _on_offer(tariff: Tariff, day: date) -> date | None:
    """The first day of the price version that somebody gets who takes the tariff on `day`."""
    first_days = list(tariff.versions.values_list("valid_from", flat=True))
    return max((first for first in first_days if first <= day), default=min(first_days, default=None))


def _has_mandate(new: Mandate | None, current_id: int | None) -> bool:
    mandate = new or Mandate.objects.filter(pk=current_id or 0, ended=None).first()
    return mandate is not None and mandate.allows_debit


def _check_mandate(mandate: Mandate | None, contract: Contract) -> None:
    if mandate:
        refuse_if_any(
            mandate.reasons_against(customer_id=contract.customer_id, supplier_id=contract.supplier_id)
        )


def _next_number(rows: QuerySet[Any], field: str, prefix: str) -> str:
    lock_until_commit("contracts.numbers")
    numbered = rows.filter(**{f"{field}__regex": rf"^{prefix}([0-9]{{6}}|[1-9][0-9]{{6,}})$"})
    highest = numbered.order_by(Length(field).desc(), f"-{field}").values_list(field, flat=True).first()
    return f"{prefix}{int(highest[1:]) + 1 if highest else 1:06}"


# Released names
WITHDRAWAL_PERIOD = timedelta(days=WITHDRAWAL.days)
bound_until, earliest_end, give_notice = ending.bound_until, ending.earliest_end, ending.give_notice
end_contract, take_back_end = ending.end_contract, ending.take_back_end
can_withdraw, withdraw, object_to_prices = ending.can_withdraw, ending.withdraw, ending.object_to_prices
