"""Gives customers a login by invitation, and moves a login to a new address."""

import hashlib
import secrets
from datetime import date, timedelta

from django.core import signing
from django.db import transaction
from django.utils import translation
from django.utils.translation import gettext as _

from common.framework.formats import long_date
from common.messages import RefusedError, message
from common.periods import DAY
from contracts.agreements.models import Customer
from contracts.retailer.brands import current_brand
from contracts.users.models import User
from web import mails
from web.portal.models import LoginInvitation

INVITATION_VALID_FOR = timedelta(days=14)
NEW_ADDRESS_VALID_FOR = timedelta(days=1)
_NEW_ADDRESS = "portal.new-address"


@transaction.atomic
def invite(customer: Customer, *, on: date) -> None:
    """Mails a link that works once and replaces earlier ones. Raises `RefusedError` if there can be none."""
    with translation.override(customer.language):
        paragraphs = [*_contracts_in_words(customer, on), *invitation_paragraphs(customer, on=on)]
        subject = _("Your login for the customer portal of %(name)s") % {"name": current_brand().name}
        mails.queue([customer.email], subject, paragraphs, name=customer.name, occasion="login")


def invitation_paragraphs(customer: Customer, *, on: date) -> list[str]:
    """Like `invite`, for a mail that the caller sends to the customer. In the active language."""
    if customer.user_id:
        raise RefusedError(message("The customer has a login already."))
    if not customer.email or customer.anonymised_on:
        raise RefusedError(message("The customer has no e-mail address."))
    if (user := login_for(customer.email)) and (user.is_staff or not user.is_active):
        raise RefusedError(message("This address belongs to a staff login or to a blocked one."))
    secret, last_day = secrets.token_urlsafe(24), on + INVITATION_VALID_FOR
    LoginInvitation.objects.update_or_create(
        customer=customer, defaults={"digest": _digest(secret, customer), "last_day": last_day}
    )
    return [
        _("In the portal you can see your invoices and your use, and look after your contracts."),
        _("This link sets up your login. It works once, until %(day)s:") % {"day": long_date(last_day)},
        mails.link_to("portal:invitation", customer.pk, secret),
    ]


def _contracts_in_words(customer: Customer, on: date) -> list[str]:
    """So that the invitation is not taken for a stranger's. Former contracts count only if none runs."""
    contracts = customer.contracts.filter(void=False).select_related("supplier", "metering_point")
    every = list(contracts.order_by("number"))
    lines = [
        _("Contract %(number)s with %(supplier)s, for %(address)s")
        % {"number": one.number, "supplier": one.supplier.name, "address": one.metering_point.address}
        for one in [one for one in every if not one.end or one.end >= on] or every
    ]
    return [_("We invite you to our customer portal. It holds:"), "\n".join(lines)] if lines else []


def open_invitation_mark(customer: Customer, *, on: date) -> str:
    """Tells one invitation from the next, and gives nothing of its link away. Empty if none is open."""
    invitation = LoginInvitation.objects.filter(pk=customer.pk, last_day__gte=on).first()
    return invitation.digest[:8] if invitation else ""


def withdraw_invitation(customer: Customer, *, on: date) -> None:
    if not LoginInvitation.objects.filter(pk=customer.pk, last_day__gte=on).update(last_day=on - DAY):
        raise RefusedError(message("This link is no longer valid."))


def invited_customer(customer_id: int, secret: str, *, on: date) -> Customer | None:
    """None if the link is unknown, used or too old, or if the customer's address has changed since."""
    invitations = LoginInvitation.objects.filter(pk=customer_id, last_day__gte=on, customer__user=None)
    invitation = invitations.select_related("customer").first()
    if invitation and secrets.compare_digest(invitation.digest, _digest(secret, invitation.customer)):
        return invitation.customer
    return None


@transaction.atomic
def accept_invitation(customer: Customer, *, password: str | None) -> User:
    """A login that the address has already gains this customer, and keeps its password."""
    user, (was_open, _kinds) = (
        login_for(customer.email),
        LoginInvitation.objects.filter(pk=customer.pk).delete(),
    )
    if not was_open or (user and user.is_staff):
        raise RefusedError(message("This link is no longer valid."))
    customer.user = user or User.objects.create_user(customer.email, password, name=customer.name)
    customer.save(update_fields=["user"])
    return customer.user


def login_for(address: str) -> User | None:
    return User.objects.filter(email=address.strip().lower()).first()


def ask_to_confirm_address(user: User, address: str) -> None:
    token = signing.dumps([address.lower(), _state(user)], salt=_NEW_ADDRESS)
    paragraphs = [
        _("Please confirm within a day that we should use this address for your login and your contracts:"),
        mails.link_to("portal:confirm_email", token),
    ]
    if not mails.send_unrecorded(address, _("Please confirm your new e-mail address"), paragraphs):
        raise RefusedError(message("We could not send the e-mail. Please check the address, or try later."))


def address_to_confirm(user: User, token: str) -> str | None:
    try:
        address, state = signing.loads(token, salt=_NEW_ADDRESS, max_age=NEW_ADDRESS_VALID_FOR)
    except signing.BadSignature:
        return None
    return str(address) if state == _state(user) else None


@transaction.atomic
def change_address(user: User, address: str) -> None:
    """Of the login and of its customers."""
    if login_for(address):
        raise RefusedError(message("Another login has this address. Please get in touch with us."))
    user.email = address
    user.save(update_fields=["email"])
    for customer in user.customers.all():
        customer.email = address
        customer.save(update_fields=["email"])


def _digest(secret: str, customer: Customer) -> str:
    return hashlib.sha256(f"{secret} {customer.email.lower()}".encode()).hexdigest()


def _state(user: User) -> str:
    """Changes with address and password, which voids the links that were sent before."""
    return hashlib.sha256(f"{user.pk} {user.email} {user.get_session_auth_hash()}".encode()).hexdigest()[:32]
