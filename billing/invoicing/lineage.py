"""Which invoices replace which. One may become two, and two one."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from billing.invoicing.models import Invoice, Replacement


def replaced_by_each(invoices: Sequence[Invoice]) -> list[list[Invoice]]:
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
    """The replacements of some contracts, between the invoices' ledger entries and by their ids."""

    def __init__(self, links: Iterable[tuple[int, int]] = ()) -> None:
        self._later: dict[int, list[int]] = {}
        self._earlier: dict[int, list[int]] = {}
        for old, new in links:
            self._later.setdefault(old, []).append(new)
            self._earlier.setdefault(new, []).append(old)

    @classmethod
    def load(cls, contract_ids: Collection[int]) -> "Lineage":
        links = Replacement.objects.filter(new__contract__in=contract_ids).order_by("pk")
        return cls(links.values_list("old__entry", "new__entry"))

    def current(self, entry_ids: Iterable[int]) -> set[int]:
        """What stands for these entries today: each itself, or the invoices that have replaced it last."""
        return {pk for pk in _reached(entry_ids, self._later) if pk not in self._later}

    def with_successors(self, entry_ids: Iterable[int]) -> set[int]:
        return _reached(entry_ids, self._later)

    def with_predecessors(self, entry_ids: Iterable[int]) -> set[int]:
        return _reached(entry_ids, self._earlier)

    def replaced_by(self, entry_id: int) -> list[int]:
        """The entries that this one replaced directly."""
        return self._earlier.get(entry_id, [])


def _reached(entry_ids: Iterable[int], links: Mapping[int, Sequence[int]]) -> set[int]:
    reached, waiting = set(), list(entry_ids)
    while waiting:
        pk = waiting.pop()
        if pk not in reached:
            reached.add(pk)
            waiting += links.get(pk, ())
    return reached
