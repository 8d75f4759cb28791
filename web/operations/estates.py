"""A customer has died. Their contracts go on with the estate, until they are ended or taken over."""

from datetime import date

from django.db import transaction
from django.utils import translation
from django.utils.translation import gettext as _

from billing.invoicing import ledger
from billing.payments import recalling
from common.framework.formats import long_date
from common.messages import RefusedError, message
from contracts.agreements.contact import lock_customer
from contracts.agreements.models import Contract, Customer, Estate, Mandate
from contracts.agreements.parties import load_parties
from exchange.correspondence import free_letters, outbox
from exchange.correspondence.models import Mail


@transaction.atomic
def record_death(
    customer: Customer, *, died_on: date, on: date, tell: bool = False, **details: str
) -> Estate:
    """Ends their own mandates, and takes the e-mail address and the login from them. Dunning skips them.

    `details` are the estate's. With `tell`, it gets a letter about each contract that has not ended.
    """
    contracts = _lock(customer)
    if customer.died_on:
        raise RefusedError(message("The death is recorded already"))
    _check_day(customer, died_on, on=on)
    login = customer.user
    estate = Estate(customer=customer, former_email=customer.email, former_login=login, **details)
    estate.check_address()
    estate.save()
    customer.died_on, customer.email, customer.user = died_on, "", None
    customer.save(update_fields=["died_on", "email", "user"])
    is_closed = bool(login and login.is_active and not login.is_staff and not login.customers.exists())
    if login and is_closed:
        login.is_active = False
        login.save(update_fields=["is_active"])
    mandates = own_mandates(customer)
    recalling.recall_orders(recalling.unsent().filter(mandate__in=mandates), on=on)
    for mandate in mandates:
        mandate.ended = on
        mandate.save(update_fields=["ended"])
    _stop_mails(contracts)
    told = [
        contract for contract in contracts if tell and not contract.void and contract.period.last >= died_on
    ]
    estate.stopped = {
        "mandates": [mandate.pk for mandate in mandates],
        "logins": [login.pk] if login and is_closed else [],
        "letters": [_tell_of_death(contract, died_on, on=on) for contract in told],
    }
    estate.save()
    return estate


@transaction.atomic
def change_estate(customer: Customer, *, died_on: date, on: date, **details: str) -> None:
    estate = _estate_of(customer)
    _check_day(customer, died_on, on=on)
    for name, value in details.items():
        setattr(estate, name, value)
    estate.check_address()
    estate.save()
    if died_on != customer.died_on:
        customer.died_on = died_on
        customer.save(update_fields=["died_on"])


@transaction.atomic
def take_back_death(customer: Customer, *, on: date) -> None:
    """All that it has stopped holds again, but for a mandate that another has replaced since."""
    estate = _estate_of(customer)
    estate.take_back(on=on)
    customer.died_on, customer.email, customer.user = None, estate.former_email, estate.former_login
    customer.save(update_fields=["died_on", "email", "user"])
    if (login := estate.former_login) and login.pk in estate.stopped["logins"]:
        login.is_active = True
        login.save(update_fields=["is_active"])
    for mandate in Mandate.objects.filter(pk__in=estate.stopped["mandates"]):
        uses = mandate.changes.values_list("contract", "valid_from")
        if not uses or any(not _is_replaced(pk, since) for pk, since in uses):
            mandate.ended = None
            mandate.save(update_fields=["ended"])
    for contract in customer.contracts.filter(documents__in=estate.stopped["letters"]):
        letter = contract.documents.get(pk__in=estate.stopped["letters"])
        if free_letters.can_be_stopped(letter):
            free_letters.stop(letter)
        else:
            _apologise(contract, on=on)


def own_mandates(customer: Customer) -> list[Mandate]:
    """Those in force, except for an account that one of their contracts' payers holds."""
    parties = load_parties(list(customer.contracts.values_list("pk", flat=True))).values()
    payers = [its.payer.name for its in parties if its.payer]
    return list(customer.mandates.filter(ended=None).exclude(holder__in=payers).order_by("pk"))


def _is_replaced(contract_id: int, since: date) -> bool:
    later = Contract.including_void.filter(changes__valid_from__gt=since, changes__mandate__isnull=False)
    return later.filter(pk=contract_id).exists()


def _lock(customer: Customer) -> list[Contract]:
    own = Contract.including_void.filter(customer=customer).order_by("pk")
    ledger.lock_contracts(list(own.values_list("pk", flat=True)))
    lock_customer(customer)
    customer.refresh_from_db()
    return list(own)


def _estate_of(customer: Customer) -> Estate:
    _lock(customer)
    if (estate := customer.estates.first()) is None:
        raise RefusedError(message("No death is recorded"))
    return estate


def _check_day(customer: Customer, died_on: date, *, on: date) -> None:
    if not (customer.born_on or date.min) <= died_on <= on:
        raise RefusedError(message("The day must lie between the birth and today"))


def _stop_mails(contracts: list[Contract]) -> None:
    """Documents go by post instead."""
    unsent = Mail.objects.filter(contract__in=contracts, state__in=[Mail.State.WAITING, Mail.State.FAILED])
    unsent.filter(document=None).delete()
    unsent.update(state=Mail.State.FAILED)
    outbox.print_instead(unsent)


def _tell_of_death(contract: Contract, died_on: date, *, on: date) -> int:
    values = {"name": contract.customer.name, "day": died_on, "address": contract.metering_point.address}
    with translation.override(contract.customer.language):
        paragraphs = (
            _("We have learnt that %(name)s died on %(day)s, and offer our sincere condolences.")
            % (values | {"day": long_date(died_on)}),
            _(
                "The contract for %(address)s goes on with the estate. We debit nothing more from the "
                "deceased's account, and send no reminders."
            )
            % values,
            _(
                "Please tell us whether it should end or who takes it over, and give us the meter reading "
                "and an account for any credit."
            ),
        )
        return _write(contract, _("The contract after a death"), "\n\n".join(paragraphs), on=on)


def _apologise(contract: Contract, *, on: date) -> None:
    with translation.override(contract.customer.language):
        text = _(
            "We wrote that you had died. That was our mistake, and we sincerely apologise. Your contract, "
            "your way of paying and your login go on as before."
        )
        _write(contract, _("We have corrected your contract"), text, on=on)


def _write(contract: Contract, subject: str, text: str, *, on: date) -> int:
    return free_letters.write(contract, subject=subject, text=text, way=free_letters.Way.POST, on=on).pk
