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
from contracts.metering.models import (
    EstimatedDay,
    IntervalDay,
    Meter,
    MeteringPoint,
    PointChange,
    Reading,
    SupersededDay,
)
from contracts.users.models import User


def _anonymise(customers: QuerySet[Customer]) -> None:
    texts = dict.fromkeys(("email", "phone", "vat_number", "care_of"), "")
    day = next(filter(None, customers.values_list("anonymised_on", flat=True)), None)
    for customer in customers:
        name, login = f"Anonymous {customer.number}", customer.user
        blank = overwrite(
            name=name, user=None, born_on=None, died_on=None, anonymised_on=day, **texts, **NO_ADDRESS
        )
        blank(customers.filter(pk=customer.pk))
        _forget_login(login)


def _forget_login(login: User | None) -> None:
    if login and not login.is_staff and not login.customers.exists():
        delete(User.objects.filter(pk=login.pk))


def _forget_estates(estates: QuerySet[models.Estate]) -> None:
    logins = [estate.former_login for estate in estates]
    delete(estates)
    for login in logins:
        _forget_login(login)


def _delete_attachments(attachments: QuerySet[models.Attachment]) -> None:
    personal_data.delete_files(attachments.values_list("path", flat=True))
    delete(attachments)


def _with_duplicates(way: str = "customer") -> personal_data.Whose:
    """A duplicate that was merged into the customer is the same person."""
    return lambda person: Q(
        (f"{way}__in", Customer.objects.filter(Q(pk=person.customer_id) | Q(merged_into=person.customer_id)))
    )


holds(Mandate, of_customer(), Stage.ERASURE, overwrite(holder=ERASED, iban="", bic=""))
holds(models.Attachment, of_customer("note__customer"), Stage.ERASURE, _delete_attachments, withheld=["path"])
holds(models.Note, of_customer(), Stage.ERASURE, delete)
holds(models.Party, of_contract(), Stage.ERASURE, delete)
holds(models.NameChange, _with_duplicates(), Stage.ERASURE, delete)
holds(models.Estate, _with_duplicates(), Stage.ERASURE, _forget_estates)
holds(models.Merger, of_customer("kept"))
holds(models.Succession, of_contract("old"), is_listed=False)  # it tells of another person's contract
holds(Customer, _with_duplicates("pk"), Stage.ERASURE, _anonymise)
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
holds(EstimatedDay, while_supplied(), Stage.VALUES, delete)
holds(Reading, while_supplied("meter__metering_point"))
holds(Meter, _meters)
holds(PointChange, while_supplied(day="valid_from"))
holds(MeteringPoint, _points, Stage.BOOKS, _forget_site, lists_history=False)  # it spans other tenants
