from collections.abc import Collection
from dataclasses import dataclass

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
