"""Withdrawals that are declared on the public form, where anyone can type anything.

Each is stored and acknowledged. It takes effect, as of the time it was sent, once it is known to be the
customer's: by their login, by a link that goes to the address on file, or by a clerk's check.
"""

import re
from contextlib import suppress
from datetime import datetime, timedelta

from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from common.framework.locks import lock_until_commit
from common.messages import RefusedError, message
from contracts.agreements import ending
from contracts.agreements.locking import lock_contract
from contracts.agreements.models import Contract
from contracts.users.models import User
from web import mails
from web.portal import withdrawing
from web.storefront import operations as applications
from web.storefront.models import Application, Withdrawal

State = Withdrawal.State
Subject = Application | Contract

_SECOND_CLICK = timedelta(minutes=5)


@transaction.atomic
def declare(
    withdrawal: Withdrawal, *, now: datetime, user: User | None = None, mail: bool = True
) -> Withdrawal:
    """Never refuses, and its receipt tells a stranger nothing. `user` is whoever is signed in."""
    lock_until_commit(f"storefront.withdrawal:{withdrawal.email.lower()}")
    same = {name: getattr(withdrawal, name) for name in ("name", "about", "email")}
    if earlier := Withdrawal.objects.filter(sent_at__gt=now - _SECOND_CLICK, **same).first():
        return earlier
    withdrawal.sent_at = now
    _point_at(withdrawal, find(withdrawal.about))
    withdrawal.save()
    if user and withdrawal.contract and withdrawal.contract.customer.user_id == user.pk:
        with suppress(RefusedError):
            carry_out(withdrawal, withdrawal.contract, by=None, now=now)
    if mail and withdrawal.state == State.WAITING:
        _acknowledge(withdrawal)
    return withdrawal


def find(text: str) -> Subject | None:
    """The contract or application whose number is the text, or a word of it."""
    words = [text, re.sub(r"[\s.-]", "", text), *re.split(r"[\s,;:()]+", text)]
    numbers = {spelling for word in words for spelling in (word, word.upper())}
    ids = [int(number[1:]) for number in numbers if re.fullmatch(r"A[0-9]{6,9}", number)]
    found: set[Subject] = {
        *Contract.including_void.filter(number__in=numbers),
        *(each.contract or each for each in Application.objects.filter(pk__in=ids)),
    }
    return found.pop() if len(found) == 1 else None


def is_from_the_address_on_file(withdrawal: Withdrawal) -> bool:
    if isinstance(subject := withdrawal.subject, Contract):
        return subject.customer.email.lower() == withdrawal.email.lower()
    return subject is not None and subject.email.lower() == withdrawal.email.lower()


def is_in_time(withdrawal: Withdrawal) -> bool:
    subject, sent_on = withdrawal.subject, timezone.localdate(withdrawal.sent_at)
    if isinstance(subject, Contract):
        return ending.can_withdraw(subject, on=sent_on)
    return subject is not None and applications.can_withdraw(subject, on=sent_on)


def can_be_verified(withdrawal: Withdrawal) -> bool:
    """Whether the link in its receipt is enough to carry it out."""
    is_waiting = withdrawal.state == State.WAITING
    return is_waiting and is_from_the_address_on_file(withdrawal) and is_in_time(withdrawal)


@transaction.atomic
def verify(withdrawal: Withdrawal, *, now: datetime) -> None:
    """Its sender has opened the link. Once more, or where a clerk must decide, it does nothing."""
    _lock(withdrawal)
    if withdrawal.subject and can_be_verified(withdrawal):
        with suppress(RefusedError):
            carry_out(withdrawal, withdrawal.subject, by=None, now=now)


@transaction.atomic
def carry_out(
    withdrawal: Withdrawal, subject: Subject, *, by: User | None, now: datetime, accept_late: bool = False
) -> None:
    """As of the time it was sent. What is withdrawn from already stays as it is."""
    _lock_waiting(withdrawal)
    _point_at(withdrawal, subject)
    if application := withdrawal.application:
        applications.lock(application)  # a clerk may be accepting it
        _point_at(withdrawal, application)
    if contract := withdrawal.contract:
        lock_contract(contract)
        if contract.end_reason != Contract.EndReason.WITHDRAWAL:
            withdrawing.withdraw(
                contract, sent_at=withdrawal.sent_at, also_to=[withdrawal.email], accept_late=accept_late
            )
    elif application:
        applications.withdraw(application, now=withdrawal.sent_at)
    _close(withdrawal, State.DONE, by=by, now=now)


@transaction.atomic
def reject(withdrawal: Withdrawal, *, reason: str, by: User | None, now: datetime) -> None:
    """Its sender is told `reason`, unless there is none."""
    _lock_waiting(withdrawal)
    withdrawal.reason = reason
    if not is_from_the_address_on_file(withdrawal):  # a stranger's, and so no part of the customer's data
        _point_at(withdrawal, None)
    _close(withdrawal, State.REJECTED, by=by, now=now)
    if reason:
        with translation.override(withdrawal.language):
            mails.queue(
                [withdrawal.email],
                _("We cannot carry out your withdrawal"),
                [withdrawing.received(withdrawal.sent_at), _("We cannot carry it out:"), reason],
                name=withdrawal.name,
                occasion=withdrawal.occasion,
            )


@transaction.atomic
def reopen(withdrawal: Withdrawal) -> None:
    """It waits for a decision again, and what it has ended goes on. Whoever got the result is told."""
    _lock(withdrawal)
    if withdrawal.state == State.WAITING:
        raise RefusedError(message("This withdrawal is waiting for a decision."))
    told = [withdrawal.email] if withdrawal.reason or withdrawal.state == State.DONE else []
    if withdrawal.state == State.DONE:
        told += _revive(withdrawal)
    with translation.override(withdrawal.language):
        text = _(
            "Our decision on it was a mistake, and we are sorry. We check it again, and tell you the result."
        )
        mails.queue(
            told,
            _("We are checking your withdrawal again"),
            [withdrawing.received(withdrawal.sent_at), text],
            name=withdrawal.name,
            occasion=withdrawal.occasion,
        )
    _point_at(withdrawal, find(withdrawal.about))
    withdrawal.state, withdrawal.reason = State.WAITING, ""
    withdrawal.decided_by = withdrawal.decided_at = None
    withdrawal.save()


def _revive(withdrawal: Withdrawal) -> list[str]:
    """Returns the address on file."""
    if contract := withdrawal.contract:
        lock_contract(contract)
        if contract.end_reason == Contract.EndReason.WITHDRAWAL:
            ending.restore_end(contract, ending.previous_end(contract))
        return [contract.customer.email]
    if application := withdrawal.application:
        applications.lock(application)
        if application.state == Application.State.WITHDRAWN:
            waiting = Application.State.WAITING if application.confirmed_at else Application.State.UNCONFIRMED
            application.state, application.withdrawn_at = waiting, None
            application.save()
        return [application.email]
    return []


def _acknowledge(withdrawal: Withdrawal) -> None:
    with translation.override(withdrawal.language):
        outcome = [_("It counts from that time. We check it, and tell you the result.")]
        if can_be_verified(withdrawal):
            outcome += [_("You need do nothing more. To have it carried out at once, open this link:")]
            outcome += [withdrawal.link]
        withdrawing.send_receipt(
            [withdrawal.email],
            name=withdrawal.name,
            about=withdrawal.about,
            sent_at=withdrawal.sent_at,
            outcome=[*outcome, _("If this was not you, please let us know.")],
            occasion=withdrawal.occasion,
        )


def _point_at(withdrawal: Withdrawal, subject: Subject | None) -> None:
    if isinstance(subject, Application):
        withdrawal.application, withdrawal.contract = subject, subject.contract
    else:
        withdrawal.application, withdrawal.contract = None, subject


def _close(withdrawal: Withdrawal, state: str, *, by: User | None, now: datetime) -> None:
    withdrawal.state, withdrawal.decided_by, withdrawal.decided_at = state, by, now
    withdrawal.save()


def _lock(withdrawal: Withdrawal) -> None:
    withdrawal.refresh_from_db(from_queryset=Withdrawal.objects.select_for_update())


def _lock_waiting(withdrawal: Withdrawal) -> None:
    _lock(withdrawal)
    if withdrawal.state != State.WAITING:
        raise RefusedError(message("This withdrawal is not waiting for a decision."))
