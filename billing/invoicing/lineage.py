"""Which invoices replace which. One may become two, and two one."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from billing.invoicing.models import Invoice, Replacement


def predecessors_of_each(invoices: Sequence[Invoice]) -> list[list[Invoice]]:
    """For each of the new invoices, oldest first, the cancelled ones that billed its days last."""
    cancelled = defaultdict(list)
    rows = Invoice.objects.filter(cancellation__contract__in={invoice.contract_id for invoice in invoices})
    for old in rows.defer("snapshot").order_by("-cancellation"):
        cancelled[old.contract_id].append(old)
    return [_last_to_bill(invoice, cancelled[invoice.contract_id]) for invoice in invoices]


def _last_to_bill(new: Invoice, latest_first: Sequence[Invoice]) -> list[Invoice]:
    days, found = set(new.period) if latest_first else set(), []
    for old in latest_first:
        if shared := days.intersection(old.period):
            found.append(old)
            days -= shared
    return sorted(found, key=lambda invoice: invoice.first_day)


class Lineage:
    """The replacements of some contracts, between the invoices' ledger entries and by their ids.

    They are read in one query, when the first entry is asked about.
    """

    def __init__(self, contract_ids: Collection[int] = ()) -> None:
        self._contract_ids = contract_ids

    def current(self, entry_ids: Iterable[int]) -> set[int]:
        """What stands for these entries today: each itself, or the invoices that have replaced it last."""
        return {pk for pk in self.with_successors(entry_ids) if pk not in self._later}

    def with_successors(self, entry_ids: Iterable[int]) -> set[int]:
        reached, waiting = set(), list(entry_ids)
        while waiting:
            pk = waiting.pop()
            if pk not in reached:
                reached.add(pk)
                waiting += self._later.get(pk, ())
        return reached

    def predecessors(self, entry_id: int) -> list[int]:
        """The entries that this one replaced directly."""
        return self._earlier.get(entry_id, [])

    @cached_property
    def _links(self) -> list[tuple[int, int]]:
        links = Replacement.objects.filter(new__contract__in=self._contract_ids).order_by("pk")
        return list(links.values_list("old__entry", "new__entry"))

    @cached_property
    def _later(self) -> dict[int, list[int]]:
        return _by_the_first(self._links)

    @cached_property
    def _earlier(self) -> dict[int, list[int]]:
        return _by_the_first((new, old) for old, new in self._links)


def _by_the_first(pairs: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    grouped: dict[int, list[int]] = {}
    for first, second in pairs:
        grouped.setdefault(first, []).append(second)
    return grouped
