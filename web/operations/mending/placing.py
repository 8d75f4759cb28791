"""A contract with the wrong first day, the wrong metering point, or wrong figures from a former system."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.db.models import Q

from billing.invoicing import corrections, endings, flags, taken_over
from billing.invoicing.taken_over import Figures
from common.framework.revocable import TAKEN_BACK
from common.messages import RefusedError, message
from contracts.agreements import edits, handover, redating
from contracts.agreements.contact import change_contact
from contracts.agreements.models import Contract
from contracts.agreements.moving_out import Address, address_of
from contracts.metering.models import MeteringPoint, Reading
from contracts.metering.readings import record_reading
from contracts.tariffs.models import Direction
from web.operations import contract_letters
from web.operations.mending.neighbours import Facts, mending, take_back_first_readings

_UNCHANGED = message("Nothing was changed")


class FirstReading(NamedTuple):
    """The register at the beginning of the first day."""

    value: Decimal
    meter_number: str = ""
    factor: Decimal | None = None


@transaction.atomic
def change_start_or_point(
    contract: Contract,
    *,
    start: date | None = None,
    point: MeteringPoint | None = None,
    reading: FirstReading | None,
    former_follows: bool,
    on: date,
    forwarding: Address | None = None,
) -> Facts:
    """Whoever has the metering point on the right day leaves on the day before. `point` may be unsaved.

    With `former_follows`, the tenant who had to leave for the wrong entry gets the days that are left free.
    """
    point = point or contract.metering_point
    if point.pk is None:
        point.save()
    with mending(contract, point, on=on):
        before, start = _place_of(contract), start or contract.start
        if (point.pk, start) == (contract.metering_point_id, contract.start):
            raise RefusedError(_UNCHANGED)
        former = handover.former_of(contract)
        holder = handover.leaving_contract(point.number, start)
        with edits.noting_edits(contract, point) as made:
            has_left = former is not None and (former_follows or former == holder)
            take_back_first_readings(contract, with_formers=has_left, on=on)
            if former and former_follows and point != contract.metering_point:
                handover.take_back_forwarding(former, by=contract, on=on)
            if holder and holder != contract and forwarding:
                handover.forward(holder, forwarding, to=contract, on=on)
            took_over = _move(contract, point, start, former_follows=former_follows)
            redating.begin_terms_with_contract(contract)
            if reading:
                origin = Reading.Origin.CUSTOMER
                record_reading(
                    point, day=start, reason=Reading.Reason.START, origin=origin, **reading._asdict()
                )
        _follow(contract, taken_over.figures_of(contract), on=on)
        contract_letters.tell_of_start(contract, on=on)
    return {"before": before, "after": _place_of(contract), "edits": made, "took_over": took_over}


def take_back_start_or_point(contract: Contract, facts: Facts, *, on: date) -> None:
    point = MeteringPoint.objects.get(pk=facts["before"]["point"])
    with mending(contract, point, on=on):
        if _place_of(contract) != facts["after"]:
            raise RefusedError(edits.CHANGED_SINCE)
        edits.revert(contract, facts["edits"])
        _move(
            contract, point, date.fromisoformat(facts["before"]["start"]), former_follows=facts["took_over"]
        )
        _follow(contract, taken_over.figures_of(contract), on=on)
        contract_letters.tell_of_start(contract, on=on)


def mend_take_over(
    contract: Contract, *, start: date, billed_until: date | None, figures: Figures, on: date
) -> Facts:
    """Entries post the differences, and the invoices that rest on the figures are corrected."""
    with mending(contract, on=on):
        before = _taken_over(contract)
        if figures.instalments_so_far and contract.metering_point.direction == Direction.FEED_IN:
            raise RefusedError(message("A feed-in contract has no instalments."))
        if (start, billed_until, figures) == (
            contract.start,
            contract.billed_until,
            taken_over.figures_of(contract),
        ):
            raise RefusedError(_UNCHANGED)
        with edits.noting_edits(contract) as made:
            redating.place(contract, point=contract.metering_point, start=start, billed_until=billed_until)
            redating.begin_terms_with_contract(contract)
        _follow(contract, figures, on=on)
        contract_letters.tell_of_take_over(contract, on=on)
    return {"before": before, "after": _taken_over(contract), "edits": made}


def take_back_take_over(contract: Contract, facts: Facts, *, on: date) -> None:
    before = facts["before"]
    start, billed_until = (
        before[name] and date.fromisoformat(before[name]) for name in ("start", "billed_until")
    )
    with mending(contract, on=on):
        if _taken_over(contract) != facts["after"]:
            raise RefusedError(edits.CHANGED_SINCE)
        edits.revert(contract, facts["edits"])
        redating.place(contract, point=contract.metering_point, start=start, billed_until=billed_until)
        _follow(contract, Figures(*map(Decimal, before["figures"])), on=on)
        contract_letters.tell_of_take_over(contract, on=on)


def _move(contract: Contract, point: MeteringPoint, start: date, *, former_follows: bool) -> bool:
    """Returns whether another contract had to end for it."""
    former, left = handover.former_of(contract), contract.metering_point
    holder = handover.make_way(point_number=point.number, start=start, to=contract)
    redating.place(contract, point=point, start=start, billed_until=contract.billed_until)
    if former and former_follows and former != holder:
        handover.give_back(former, by=contract)
    if point != left:
        flags.flag(Q(contract=contract.pk), TAKEN_BACK)  # they go even if no others can be issued yet
        _move_address(contract, left=address_of(left))
    return holder is not None


def _move_address(contract: Contract, *, left: Address) -> None:
    """A customer who was given the wrong flat's address gets the right one's."""
    customer = contract.customer
    homes = (address_of(own.metering_point) for own in customer.contracts.select_related("metering_point"))
    if address_of(customer) == left and left not in homes:
        change_contact(customer, **address_of(contract.metering_point)._asdict())


def _follow(contract: Contract, figures: Figures, *, on: date) -> None:
    """Refuses if an invoice cannot be corrected now: it would stand for days that the contract has not."""
    taken_over.set_figures(contract, figures, on=on)
    endings.follow_start(contract, on=on)
    corrections.correct(contract, on=on, since=date.min)
    contract.holds.filter(first_day__lt=contract.open_from).delete()


def _place_of(contract: Contract) -> Facts:
    return {"point": contract.metering_point_id, "start": contract.start.isoformat()}


def _taken_over(contract: Contract) -> Facts:
    return {
        "start": contract.start.isoformat(),
        "billed_until": contract.billed_until and contract.billed_until.isoformat(),
        "figures": [f"{figure:.2f}" for figure in taken_over.figures_of(contract)],
    }
