from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from django.dispatch import Signal

from common.messages import Message
from common.periods import Period


@dataclass(frozen=True, kw_only=True)
class Change:
    """Stored facts about the days of `period` are different now, for whoever the other fields name."""

    period: Period
    cause: Message
    metering_point_ids: Collection[int] = ()
    contract_ids: Collection[int] = ()
    series: str = ""


# Sent with `changes`, a list, by bulk writes, which bypass the models' own signals.
facts_changed = Signal()


@dataclass(frozen=True, kw_only=True)
class Ends:
    """The end of these contracts was set, moved or taken back on that day, or they became void."""

    contract_ids: Collection[int]
    on: date


# Sent with `ends`, an `Ends`, after they are stored and inside the transaction that holds the contracts.
ends_changed = Signal()
