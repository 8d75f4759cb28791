"""Forgets a former customer. Invoices, letters, ledger and bank records stay, as the law requires."""

from datetime import date
from typing import Any

from django.contrib.admin.models import LogEntry
from django.contrib.contenttypes.models import ContentType
from django.db import transaction
from django.db.models import Q, QuerySet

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
    """Removes what is known about a customer whose contracts are all closed, under their locks."""
    own = Contract.including_void.filter(customer=customer)
    ledger.lock_contracts(list(own.values_list("pk", flat=True)))
    contracts = list(own)
    for contract in contracts:
        _check_closed(contract, on=on)
    login = customer.user
    _delete_mails_without_contract(customer)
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
    _blank(Mail.objects.filter(contract__in=contracts), to="", subject="–", body="", error="")
    texts = TextMessage.objects.filter(contract__in=contracts)
    _blank(texts, to="", text="–", error="")
    texts.exclude(state=TextMessage.State.SENT).delete()  # or they would be tried without a number
    _blank(Invitation.objects.filter(invited_by=customer), email="")
    LoginInvitation.objects.filter(customer=customer).delete()
    _forget_labels(Application.objects.filter(contract__in=contracts))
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
    is_billed = contract.billed_until == contract.period.last or closing.exists()
    if not contract.void and (contract.period.last >= on or not is_billed):
        raise RefusedError(
            message("Contract %(contract)s has no final invoice yet", contract=contract.number)
        )
    if OpenItem.objects.filter(contract=contract).exists():
        raise RefusedError(message("Contract %(contract)s still has open items", contract=contract.number))
    if any(rows.exists() for rows in unsent):
        raise RefusedError(
            message("Contract %(contract)s has mail that is not sent yet", contract=contract.number)
        )


def _delete_mails_without_contract(customer: Customer) -> None:
    """Deletes the portal's mails to any address that the customer has had, and those to their guests."""
    known = list(customer.history.values_list("email", flat=True))
    known += [customer.email, customer.user.email if customer.user else ""]
    others = Customer.objects.exclude(pk=customer.pk)
    # At an address that another customer has, nothing tells whose mails they are.
    own = {address.lower() for address in set(known) if not others.filter(email__iexact=address).exists()}
    theirs = Q(to__in=own)
    for guest, code in Invitation.objects.filter(invited_by=customer).values_list("email", "code"):
        theirs |= Q(to=guest.lower(), body__contains=code)
    mails = Mail.objects.filter(
        theirs, Q(key__startswith="portal:") | Q(key__startswith="login:"), contract=None
    )
    _forget_labels(mails)
    mails.delete()


def _overwrite(rows: QuerySet[Any], **values: Any) -> None:
    """Overwrites rows that keep a history, which starts anew with this change."""
    _forget_labels(rows)
    for row in rows:
        row.history.all().delete()
        for name, value in values.items():
            setattr(row, name, value)
        row.save()


def _blank(rows: QuerySet[Any], **values: Any) -> None:
    _forget_labels(rows)
    rows.update(**values)


def _forget_labels(rows: QuerySet[Any]) -> None:
    """Blanks the admin's log of these rows, which names them."""
    ids = [str(pk) for pk in rows.values_list("pk", flat=True)]
    logged = LogEntry.objects.filter(
        content_type=ContentType.objects.get_for_model(rows.model), object_id__in=ids
    )
    logged.update(object_repr="–", change_message="")
