"""An application's way, apart from its acceptance. What a rule forbids raises `RefusedError`."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from common.framework.bulk import chunks
from common.framework.locks import lock_until_commit
from common.framework.personal_data import delete
from common.messages import RefusedError, message
from contracts.agreements import ending
from contracts.agreements.models import Customer
from contracts.tariffs.models import Commodity, GridArea
from contracts.users.models import User
from web.mails import queue
from web.portal import withdrawing
from web.storefront import mails, offers
from web.storefront.areas import area_of_metering_point
from web.storefront.models import Application, Consent, Withdrawal
from web.storefront.shop import Listing, Shop

State = Application.State

TIME_TO_CONFIRM = timedelta(days=7)
KEPT_WHEN_CLOSED = timedelta(days=30)
KEPT_AS_PROOF = timedelta(days=400)  # a withdrawal can be in time for a year and two weeks


@transaction.atomic
def submit(application: Application, consents: Iterable[Consent], *, now: datetime) -> Application:
    """Stores it and mails the link. The same `submission` a second time returns the first."""
    lock_until_commit(f"storefront.submit:{application.submission}")
    if earlier := Application.objects.filter(submission=application.submission).first():
        return earlier
    application.submitted_at = now
    with translation.override(application.language):
        offers.keep(application, Listing(application.tariff, True, Shop(on=timezone.localdate(now))))
    application.save()
    application.consents.add(*consents, bulk=False)
    mails.send(application, "confirm", now=now, days=TIME_TO_CONFIRM.days)
    return application


def has_lapsed(application: Application, *, now: datetime) -> bool:
    return application.state == State.UNCONFIRMED and application.submitted_at + TIME_TO_CONFIRM < now


@transaction.atomic
def confirm(application: Application, *, now: datetime) -> None:
    """The applicant has shown that the e-mail address is theirs. Once more does nothing."""
    lock(application)
    if has_lapsed(application, now=now):
        raise RefusedError(message("The time to confirm is over. Please apply again."))
    if application.state == State.UNCONFIRMED:
        application.state, application.confirmed_at = State.WAITING, now
        application.save()
        mails.send(application, "received", now=now)


@transaction.atomic
def decline(application: Application, *, reason: str, by: User | None, now: datetime) -> None:
    """The applicant is told `reason`."""
    lock_waiting(application)
    application.state, application.reason = State.DECLINED, reason
    application.decided_at, application.decided_by = now, by
    application.save()
    mails.send(application, "declined", now=now, days=KEPT_WHEN_CLOSED.days)


@transaction.atomic
def reopen(application: Application) -> None:
    """One that was declined by mistake waits again, and the applicant is told."""
    lock(application)
    if application.state != State.DECLINED:
        raise RefusedError(message("This application is not declined."))
    application.state, application.reason = State.WAITING, ""
    application.decided_at = application.decided_by = None
    application.save()
    with translation.override(application.language):
        text = _(
            "We declined your application %s by mistake, and are sorry. We are checking it again. "
            "This link shows how things stand, and lets you withdraw it:"
        )
        queue(
            [application.email],
            _("We are checking your application again"),
            [text % application.reference, application.link],
            name=application.name,
            occasion=f"application:{application.pk}:reopened",
        )


@transaction.atomic
def set_metering_point(application: Application, number: str) -> None:
    """For one that came without it, or with a wrong one."""
    lock_waiting(application)
    named = area_of_metering_point(number, GridArea.objects.all())
    if named and application.commodity == Commodity.GAS:
        raise RefusedError(message("This is an electricity meter’s number. Gas has its own."))
    application.metering_point, application.grid_area = number, named or application.grid_area
    application.save()


def can_withdraw(application: Application, *, on: date) -> bool:
    if application.state == State.ACCEPTED and application.contract:
        return ending.can_withdraw(application.contract, on=on)
    return application.state in (State.UNCONFIRMED, State.WAITING)


@transaction.atomic
def withdraw(application: Application, *, now: datetime) -> None:
    """Before acceptance at any time, afterwards within the contract's period. Once more does nothing."""
    lock(application)
    if application.state in (State.WITHDRAWN, State.DECLINED):
        return
    if application.contract:
        withdrawing.withdraw(application.contract, sent_at=now, also_to=[application.email])
    elif application.confirmed_at:
        mails.send(application, "withdrawn", now=now)
    application.state, application.withdrawn_at = State.WITHDRAWN, now
    application.save()


def delete_stale(*, now: datetime) -> int:
    """Those that never became a contract and are of no more use, with their consents and mails."""
    closed = now - KEPT_WHEN_CLOSED
    stale = (
        Q(confirmed_at=None, submitted_at__lt=now - TIME_TO_CONFIRM)
        | Q(state=State.DECLINED, decided_at__lt=closed)
        | Q(state=State.WITHDRAWN, withdrawn_at__lt=closed)
    )
    delete_withdrawals(Withdrawal.objects.filter(contract=None, decided_at__lt=now - KEPT_AS_PROOF))
    return _delete(Application.objects.filter(stale, contract=None))


def forget(customer: Customer) -> int:
    """For anonymising a former customer: deletes the applications behind their contracts."""
    return _delete(Application.objects.filter(contract__customer=customer))


def delete_withdrawals(withdrawals: QuerySet[Withdrawal]) -> None:
    for batch in chunks(list(withdrawals), 200):
        mails.delete_by_occasion(each.occasion for each in batch)
    delete(withdrawals)


def lock(application: Application) -> None:
    """Waits for whoever else is changing it, and reads it anew."""
    application.refresh_from_db(from_queryset=Application.objects.select_for_update())


def lock_waiting(application: Application) -> None:
    lock(application)
    if application.state != State.WAITING:
        raise RefusedError(message("This application is not waiting for a decision."))


def _delete(applications: QuerySet[Application]) -> int:
    ids = list(applications.values_list("pk", flat=True))
    for batch in chunks(ids, 200):
        with transaction.atomic():
            mails.delete_all_about(batch)
            Application.objects.filter(pk__in=batch).delete()
    return len(ids)
