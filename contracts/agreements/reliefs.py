"""What is noted for a household on a low income. Each operation takes the contract's lock.

A right is stored as it was notified. On which days it lowers a bill is worked out when the bill is,
so the order in which rights, ends and load profiles arrive does not matter.
"""

from collections.abc import Iterator
from datetime import date

from django.db import transaction

from common.messages import Message, RefusedError, message, refuse_if_any
from contracts.agreements.models import Contract
from contracts.agreements.models.social import MOST_RESIDENTS, LevyRelief, Residents, SocialEligibility
from contracts.agreements.operations import lock_contract
from contracts.tariffs.models import Commodity, Direction

Entry = SocialEligibility | Residents | LevyRelief


def reasons_against_relief(contract: Contract) -> Iterator[Message]:
    point = contract.metering_point
    if (point.commodity, point.direction) != (Commodity.ELECTRICITY, Direction.SUPPLY):
        yield message(
            "The social tariff and relief from the renewables levies are for electricity supply only."
        )


def entries_of(contract: Contract) -> list[Entry]:
    return [*contract.social.all(), *contract.residents.all(), *contract.levy_reliefs.all()]


def open_social_right(contract: Contract) -> SocialEligibility | None:
    return contract.social.filter(last_day=None).last()


@transaction.atomic
def note_social_right(contract: Contract, *, notified: date, last_day: date | None = None) -> None:
    """Mends or ends the right to the social tariff of that notice, or the open one, or else begins one."""
    _begin(contract)
    if last_day and last_day < notified:
        raise RefusedError(message("The last day is before the notice."))
    right = contract.social.filter(notified=notified).first() or open_social_right(contract)
    if right is None or (last_day and last_day < right.notified):  # an earlier right, entered late
        right = SocialEligibility(contract=contract)
    right.notified, right.last_day = notified, last_day
    right.save()


@transaction.atomic
def note_residents(contract: Contract, *, valid_from: date, count: int) -> None:
    """A number for the same day is replaced."""
    _begin(contract)
    if not 1 <= count <= MOST_RESIDENTS:
        raise RefusedError(message("A household has 1 to %(most)s residents.", most=MOST_RESIDENTS))
    if valid_from not in contract.period:
        raise RefusedError(message("The contract does not run on %(day)s", day=valid_from))
    contract.residents.update_or_create(valid_from=valid_from, defaults={"count": count})


@transaction.atomic
def note_levy_relief(contract: Contract, *, kind: str, first_day: date, last_day: date | None = None) -> None:
    """A relief with the same first day is replaced."""
    _begin(contract)
    if last_day and last_day < first_day:
        raise RefusedError(message("The last day is before the first."))
    values = {"kind": LevyRelief.Kind(kind), "last_day": last_day}
    contract.levy_reliefs.update_or_create(first_day=first_day, defaults=values)


@transaction.atomic
def take_back(contract: Contract, entry: Entry) -> None:
    lock_contract(contract)
    if (stored := type(entry).objects.filter(contract=contract, pk=entry.pk).first()) is None:
        raise RefusedError(message("This change was taken back already"))
    stored.delete()


def _begin(contract: Contract) -> None:
    lock_contract(contract)
    refuse_if_any(reasons_against_relief(contract))
