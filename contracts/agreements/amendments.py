"""What a customer or a clerk changes on a running contract. Each operation takes the contract's lock."""

from datetime import date
from typing import Any

from django.db import transaction

from common.messages import RefusedError, message, refuse_if_any
from contracts.agreements import eligibility, reliefs
from contracts.agreements.models import Contract, TermsChange
from contracts.agreements.operations import bound_until, change_terms, lock_contract
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import Tariff


def binding_on(contract: Contract, day: date) -> date | None:
    """Returns the last day of a binding that still holds on `day`."""
    last_day = bound_until(contract)
    return last_day if last_day and day <= last_day else None


@transaction.atomic
def amend_terms(
    contract: Contract,
    *,
    valid_from: date,
    tariff: Tariff | None = None,
    override_binding: bool = False,
    **options: Any,
) -> TermsChange:
    """Changes the terms on request, which a binding forbids for the tariff.

    `options` are those of `change_terms`, which records a change whether or not there is a binding.
    """
    lock_contract(contract)
    changes_tariff = tariff is not None and tariff.pk != terms_on(contract, valid_from).tariff_id
    bound = binding_on(contract, valid_from)
    if changes_tariff and bound and not override_binding:
        raise RefusedError(message("The contract is bound to its tariff until %(day)s", day=bound))
    return change_terms(contract, valid_from=valid_from, tariff=tariff, **options)


@transaction.atomic
def change_values(contract: Contract, *, valid_from: date, **values: Any) -> TermsChange:
    """Sets any of `TermsChange.ALSO_ON_CONTRACT` from that day on. `supply_contract=None` ends the link."""
    lock_contract(contract)
    _check_values(contract, valid_from, values)
    change = contract.changes.filter(valid_from=valid_from).first()
    change = change or TermsChange(contract=contract, valid_from=valid_from)
    for name, value in values.items():
        change.set_term(name, value)
    change.save()
    return change


@transaction.atomic
def mend_values(contract: Contract, *, day: date, **values: Any) -> None:
    """Replaces those of `TermsChange.ALSO_ON_CONTRACT` that hold on `day`, since they began to hold."""
    lock_contract(contract)
    _check_values(contract, day, values)
    for name, value in values.items():
        latest_first = contract.changes.filter(valid_from__lte=day).reverse()
        if change := next((change for change in latest_first if name in change.names), None):
            change.set_term(name, value)
            change.save()
        else:
            setattr(contract, name, value)
            contract.save(update_fields=[name])


def _check_values(contract: Contract, day: date, values: dict[str, Any]) -> None:
    if day not in contract.period:
        raise RefusedError(message("The contract does not run on %(day)s", day=day))
    for name, value in values.items():
        if name not in TermsChange.ALSO_ON_CONTRACT:
            raise TypeError(f"{name} is not one of {TermsChange.ALSO_ON_CONTRACT}")
        refuse_if_any(eligibility.reasons_against_value(contract, name, value))


def terms_to_take_back(change: TermsChange) -> list[str]:
    """Not the bank account, whose old mandate has ended, nor the terms with which a contract begins."""
    is_first = change.valid_from <= change.contract.start
    return [n for n in change.names if n != "mandate" and (n in TermsChange.ALSO_ON_CONTRACT or not is_first)]


@transaction.atomic
def take_back_change(contract: Contract, change: TermsChange, term: str | None = None) -> None:
    """Removes the change of one term, so that the value before it holds on. The day's others stay.

    `term` need not be given where the day has only one.
    """
    lock_contract(contract)
    stored = contract.changes.filter(pk=change.pk).first()
    if stored is None or (term and term not in stored.names):
        raise RefusedError(message("This change was taken back already"))
    names = [name for name in terms_to_take_back(stored) if term in (None, name)]
    if not names and stored.valid_from <= contract.start:
        raise RefusedError(message("The terms with which a contract begins cannot be taken back"))
    if not names:
        raise RefusedError(message("A former bank account needs a new mandate. Change the account instead"))
    if len(names) > 1:
        raise RefusedError(message("Several terms changed on that day. Choose one"))
    stored.clear_term(names[0])
    if stored.names:
        stored.save()
    else:
        stored.delete()


@transaction.atomic
def grant_free_days(contract: Contract, *, year: int, days: int, deferred: bool = False) -> None:
    """Sets the free days that staff give for a contract year. Zero days take the grant back."""
    lock_contract(contract)
    if days:
        contract.grants.update_or_create(year=year, defaults={"days": days, "deferred": deferred})
    else:
        contract.grants.filter(year=year).delete()


# Released names
open_social_right, note_social_right = reliefs.open_social_right, reliefs.note_social_right
