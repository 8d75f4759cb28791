from datetime import date

from django.contrib.auth.models import AnonymousUser
from django.db.models import Q, QuerySet

from common.legal_periods import ANSWER_TO_APPLICATION
from common.periods import DAY, FOREVER, Period
from contracts.agreements.models import Contract, Customer
from contracts.agreements.queries import customers_visible_to
from contracts.metering.models import MeteringPoint
from contracts.users.models import User
from web.storefront.models import Application, Withdrawal


def applications_visible_to(user: User | AnonymousUser) -> QuerySet[Application]:
    """A sales partner's staff see those for its tariffs and packages; other staff see all."""
    if not isinstance(user, User) or not user.is_staff:
        return Application.objects.none()
    if partners := list(user.partners.all()):
        return Application.objects.filter(
            Q(tariff__partner__in=partners) | Q(bonus_package__partner__in=partners)
        )
    return Application.objects.all()


def applications_waiting(*, user: User | AnonymousUser | None = None) -> QuerySet[Application]:
    """Confirmed and not yet decided, the oldest first."""
    visible = applications_visible_to(user) if user else Application.objects.all()
    return visible.filter(state=Application.State.WAITING).select_related("tariff").order_by("submitted_at")


def applications_due(*, on: date, user: User | AnonymousUser | None = None) -> QuerySet[Application]:
    """Those whose last day for an answer is `on` or before."""
    confirmed = on
    while ANSWER_TO_APPLICATION.deadline(confirmed) > on:
        confirmed -= DAY
    return applications_waiting(user=user).filter(confirmed_at__date__lte=confirmed)


def withdrawals_visible_to(user: User | AnonymousUser) -> QuerySet[Withdrawal]:
    """A sales partner's staff see those whose number names one of its contracts or applications."""
    if not isinstance(user, User) or not user.is_staff:
        return Withdrawal.objects.none()
    if user.partners.exists():
        contracts, applications = Contract.objects.visible_to(user), applications_visible_to(user)
        return Withdrawal.objects.filter(Q(contract__in=contracts) | Q(application__in=applications))
    return Withdrawal.objects.all()


def withdrawals_waiting(*, user: User | AnonymousUser) -> QuerySet[Withdrawal]:
    return withdrawals_visible_to(user).filter(state=Withdrawal.State.WAITING)


def is_visible(subject: Application | Contract, *, user: User) -> bool:
    if not user.partners.exists():
        return True
    is_contract = isinstance(subject, Contract)
    visible = Contract.objects.visible_to(user) if is_contract else applications_visible_to(user)
    return visible.filter(pk=subject.pk).exists()


def known_point(application: Application) -> MeteringPoint | None:
    return MeteringPoint.objects.filter(number=application.metering_point).first()


def occupants(application: Application) -> QuerySet[Contract]:
    """The contracts that have the metering point on or after the application's first day."""
    on_point = Contract.objects.filter(metering_point__number=application.metering_point)
    return (
        on_point.overlapping(Period(application.start, FOREVER)).select_related("customer").order_by("start")
    )


def customers_with_its_address(application: Application, *, user: User | AnonymousUser) -> QuerySet[Customer]:
    return (
        customers_visible_to(user).filter(email__iexact=application.email, anonymised_on=None).order_by("pk")
    )
