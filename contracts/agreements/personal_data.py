from collections.abc import Iterator
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from common.framework import personal_data
from common.framework.personal_data import (
    ERASED,
    NO_ADDRESS,
    Person,
    Stage,
    delete,
    holds,
    of_contract,
    of_customer,
    overwrite,
)
from common.periods import Period
from contracts.agreements import models
from contracts.agreements.models import Contract, Customer, Mandate
from contracts.metering.models import IntervalDay, Meter, MeteringPoint, PointChange, Reading, SupersededDay
from contracts.users.models import User


def _anonymise(customers: QuerySet[Customer]) -> None:
    for customer in customers:
        name, login = f"Anonymous {customer.number}", customer.user
        blank = overwrite(name=name, email="", phone="", vat_number="", user=None, **NO_ADDRESS)
        blank(customers.filter(pk=customer.pk))
        if login and not login.is_staff and not login.customers.exists():
            delete(User.objects.filter(pk=login.pk))


holds(Mandate, of_customer(), Stage.ERASURE, overwrite(holder=ERASED, iban="", bic=""))
holds(models.Note, of_customer(), Stage.ERASURE, delete)
holds(Customer, of_customer("pk"), Stage.ERASURE, _anonymise)
holds(models.ErasureRequest, of_customer(), Stage.ERASURE, delete)
holds(Contract, of_customer())
holds(models.TermsChange, of_contract())
holds(models.FreeDayGrant, of_contract())
holds(models.PriceNotice, of_contract())
holds(models.SocialEligibility, of_contract(), Stage.BOOKS, delete)
holds(models.Residents, of_contract(), Stage.BOOKS, delete)
holds(models.LevyRelief, of_contract(), Stage.BOOKS, delete)
holds(models.Purge, of_contract())
personal_data.holds_nothing(models.PriceAnnouncement)


# A metering point tells of a person only through a contract, so its rows are declared here.


def _tenancies(person: Person) -> Iterator[tuple[int, Period]]:
    for contract in Contract.objects.filter(pk__in=person.contract_ids):
        yield contract.metering_point_id, contract.period


def while_supplied(point: str = "metering_point", day: str = "day") -> personal_data.Whose:
    """The rows of a person's own days at their metering points, and never another tenant's."""

    def whose(person: Person) -> Q:
        own = Q(pk__in=[])
        for point_id, days in _tenancies(person):
            own |= Q((point, point_id), (f"{day}__range", (days.start, days.last)))
        return own

    return whose


def _points(person: Person) -> Q:
    return Q(pk__in=Contract.including_void.filter(pk__in=person.contract_ids).values("metering_point"))


def _meters(person: Person) -> Q:
    return Q(pk__in=Reading.objects.filter(while_supplied("meter__metering_point")(person)).values("meter"))


def _forget_site(points: QuerySet[Any]) -> None:
    """Once nobody's records need it. Without its number, a later tenant gets a metering point anew."""
    kept = Contract.including_void.exclude(purges__stage=Stage.BOOKS.value)
    for point in points.exclude(Exists(kept.filter(metering_point=OuterRef("pk")))):
        overwrite(number=f"AT{0:011}ERASED{point.pk:014}", street=ERASED)(points.filter(pk=point.pk))


# The export has the values as a table.
holds(IntervalDay, while_supplied(), Stage.VALUES, delete, is_listed=False)
holds(SupersededDay, while_supplied(), Stage.VALUES, delete, is_listed=False)
holds(Reading, while_supplied("meter__metering_point"))
holds(Meter, _meters)
holds(PointChange, while_supplied(day="valid_from"))
holds(MeteringPoint, _points, Stage.BOOKS, _forget_site, lists_history=False)  # it spans other tenants
