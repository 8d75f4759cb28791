"""Forgets a former customer. Invoices, letters, ledger and bank records stay, as the law requires."""

from datetime import date
from typing import Any

from django.contrib.admin.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db import transaction
from django.db.models import Model, QuerySet

from billing.invoicing import ledger
from billing.invoicing.models import Invoice, OpenItem
from bonuses.models import FuelCard
from common.messages import RefusedError, message
from contracts.agreements.models import Contract, Customer
from contracts.sharing.models import Invitation
from exchange.correspondence.models import Letter, Mail
from exchange.price_notices.models import TextMessage
from web.portal.models import LoginInvitation
from web.storefront.models import Application
from web.storefront.operations import forget as forget_applications

NO_ADDRESS = {"street": "–", "postcode": "–", "city": "–"}


@transaction.atomic
def anonymise(customer: Customer, *, on: date) -> None:
    contracts = list(Contract.including_void.filter(customer=customer))
    ledger.lock_contracts([contract.pk for contract in contracts])
    for contract in contracts:
        _check_closed(contract, on=on)
    login = customer.user
    _overwrite(
        Customer.objects.filter(pk=customer.pk),
        name=f"Anonymous {customer.number}",
        email="",
        phone="",
        vat_number="",
        user=None,
        anonymised_on=on,
        **NO_ADDRESS,
    )
    customer.mandates.filter(ended=None).update(ended=on)
    _overwrite(customer.mandates.all(), holder="–", iban="", bic="")
    _overwrite(FuelCard.objects.filter(contract__in=contracts), plate="", **NO_ADDRESS)
    customer.notes.all().delete()
    Mail.objects.filter(contract__in=contracts).update(to="", subject="–", body="", error="")
    TextMessage.objects.filter(contract__in=contracts).update(to="", text="–", error="")
    Invitation.objects.filter(invited_by=customer).update(email="")
    LoginInvitation.objects.filter(customer=customer).delete()
    for application in Application.objects.filter(contract__in=contracts):
        _forget_label(application)
    forget_applications(customer)
    if login and not login.is_staff and not login.customers.exists():
        login.delete()
    customer.refresh_from_db()


def _check_closed(contract: Contract, *, on: date) -> None:
    closing = Invoice.objects.standing().filter(contract=contract, last_day=contract.end or date.max)
    unsent = [
        Mail.objects.filter(contract=contract, state__in=[Mail.State.WAITING, Mail.State.FAILED]),
        Letter.objects.filter(document__contract=contract, batch=None),
    ]
    if not contract.void and (contract.period.last >= on or not closing.exists()):
        raise RefusedError(
            message("Contract %(contract)s has no final invoice yet", contract=contract.number)
        )
    if OpenItem.objects.filter(contract=contract).exists():
        raise RefusedError(message("Contract %(contract)s still has open items", contract=contract.number))
    if any(rows.exists() for rows in unsent):
        raise RefusedError(
            message("Contract %(contract)s has mail that is not sent yet", contract=contract.number)
        )


def _overwrite(rows: QuerySet[Any], **values: Any) -> None:
    """Also their history, which starts anew with this change."""
    for row in rows:
        row.history.all().delete()
        _forget_label(row)
        for name, value in values.items():
            setattr(row, name, value)
        row.save()


def _forget_label(row: Model) -> None:
    kind = ContentType.objects.get_for_model(row)
    LogEntry.objects.filter(content_type=kind, object_id=str(row.pk)).update(
        object_repr="–", change_message=""
    )
