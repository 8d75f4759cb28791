"""What a customer or a clerk changes on a running contract. Each operation takes the contract's lock."""

from datetime import date
from typing import Any

from django.db import transaction

from common.messages import RefusedError, message
from contracts.agreements.models import Contract, SocialEligibility, TermsChange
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
def take_back_change(contract: Contract, change: TermsChange) -> None:
    """Removes a change of terms, so that those before it hold on."""
    lock_contract(contract)
    stored = contract.changes.filter(pk=change.pk).first()
    if stored is None:
        raise RefusedError(message("This change was taken back already"))
    if stored.valid_from <= contract.start:
        raise RefusedError(message("The terms with which a contract begins cannot be taken back"))
    stored.delete()


@transaction.atomic
def grant_free_days(contract: Contract, *, year: int, days: int, deferred: bool = False) -> None:
    """Sets the free days that staff give for a contract year. Zero days take the grant back."""
    lock_contract(contract)
    if days:
        contract.grants.update_or_create(year=year, defaults={"days": days, "deferred": deferred})
    else:
        contract.grants.filter(year=year).delete()


def open_social_right(contract: Contract) -> SocialEligibility | None:
    return contract.social.filter(last_day=None).last()


@transaction.atomic
def note_social_right(contract: Contract, *, notified: date, last_day: date | None = None) -> None:
    """Mends or ends the right to the social tariff that is open, or else begins one."""
    lock_contract(contract)
    right = open_social_right(contract) or SocialEligibility(contract=contract)
    right.notified, right.last_day = notified, last_day
    right.save()
