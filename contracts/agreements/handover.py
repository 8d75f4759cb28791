"""A metering point passes from one tenant's contract to the next one's, and back after a mistake.

An end that another contract has brought bears that one's number in the history. So it is known which end
a contract has of its own, and returns to.
"""

from datetime import date

from common.periods import DAY
from contracts.agreements.ending import NO_END, End, changes_of_end, end_contract, end_of, restore_end
from contracts.agreements.models import Contract, Party
from contracts.agreements.moving_out import Address
from contracts.agreements.parties import set_invoice_address, take_back_party


def leaving_contract(point_number: str, start: date) -> Contract | None:
    """Returns the contract that has to end if another begins at the metering point on `start`."""
    running = Contract.objects.running_on(start)
    return running.filter(metering_point__number=point_number, start__lt=start).first()


def former_of(contract: Contract) -> Contract | None:
    """The contract that ends at its metering point on the day before it begins."""
    at_point = Contract.objects.filter(metering_point=contract.metering_point_id)
    return at_point.filter(end=contract.start - DAY).first()


def was_handed_over(former: Contract) -> bool:
    """Whether it would not end on that day, but for the next tenant."""
    return _own_end(former).last_day != former.end


def note_handover(former: Contract, *, to: Contract) -> None:
    """Says that the latest change of `former`'s end was made for the other contract."""
    for record in changes_of_end(former)[:1]:
        former.history.filter(pk=record.pk).update(history_change_reason=to.number)


def make_way(*, point_number: str, start: date, to: Contract) -> Contract | None:
    """Ends whichever other contract has the metering point on that day, and returns it."""
    holder = leaving_contract(point_number, start)
    if holder is None or holder == to:
        return None
    end_contract(holder, last_day=start - DAY, reason=Contract.EndReason.MOVE)
    note_handover(holder, to=to)
    return holder


def give_back(former: Contract, *, by: Contract) -> None:
    """`former` runs to its own end, or until the next contract at its metering point begins."""
    note_handover(former, to=by)
    end = _own_end(former)
    later = Contract.objects.filter(metering_point=former.metering_point_id, start__gt=former.start)
    if (following := later.order_by("start").first()) and following.start <= (end.last_day or date.max):
        end = End(following.start - DAY, Contract.EndReason.MOVE)
    if end != end_of(former):
        restore_end(former, end)
        note_handover(former, to=by)


def forward(former: Contract, address: Address, *, to: Contract, on: date) -> None:
    """The leaving tenant's letters and final invoice go to this address."""
    party = set_invoice_address(former, **address._asdict(), on=on)
    party.history.update(history_change_reason=to.number)


def take_back_forwarding(former: Contract, *, by: Contract, on: date) -> None:
    noted = Party.history.filter(contract_id=former.pk, history_change_reason=by.number)
    for party in former.parties.filter(pk__in=noted.values("id")):
        take_back_party(party, on=on)


def _own_end(contract: Contract) -> End:
    ever_there = Contract.history.filter(metering_point_id=contract.metering_point_id)
    numbers = set(ever_there.values_list("number", flat=True))
    records = changes_of_end(contract)
    own = (end_of(record) for record in records if record.history_change_reason not in numbers)
    return next(own, NO_END) if records else end_of(contract)
