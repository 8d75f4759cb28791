"""Accounts and names as the reports show them: a closed day's as at its closing, an open day's as today."""

from collections.abc import Collection, Iterator
from datetime import date
from functools import cached_property

from billing.accounting.chart import Chart
from billing.accounting.models import Account, ClosedName, Closing
from common.periods import DAY, FOREVER, Period
from contracts.tariffs.models import Supplier


class Names:
    def __init__(self, closing: Closing | None) -> None:
        self.closing = closing

    @cached_property
    def chart(self) -> Chart:
        return Chart([Account(**fields) for fields in self.closing.accounts] if self.closing else None)

    @cached_property
    def suppliers(self) -> dict[int, str]:
        kept = self.closing.suppliers if self.closing else {}
        return dict(Supplier.objects.values_list("pk", "name")) | {int(pk): name for pk, name in kept.items()}

    def customers(self, contract_ids: Collection[int]) -> dict[int, str]:
        """By contract id. Where one is absent, today's name holds."""
        if not self.closing:
            return {}
        kept = ClosedName.objects.filter(contract__in=contract_ids, closing__until__lte=self.closing.until)
        return dict(kept.order_by("closing__until").values_list("contract", "name"))


def names_on(day: date) -> Names:
    return Names(Closing.objects.filter(until__gte=day).order_by("until").first())


def by_closing(period: Period) -> Iterator[tuple[Period, Names]]:
    """The period's parts, each with its names."""
    start = period.start
    for closing in (*Closing.objects.filter(until__gte=start).order_by("until"), None):
        stop = min(period.stop, closing.until + DAY if closing else FOREVER)
        if start < stop:
            yield Period(start, stop), Names(closing)
        start = stop
