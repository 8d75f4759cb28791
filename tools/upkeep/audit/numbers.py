"""Invoice numbers count from 1 under each prefix, up to the last that its range has given."""

from collections.abc import Iterator
from string import digits

from django.db.models.functions import Length

from billing.invoicing.models import Invoice, NumberRange
from tools.upkeep.audit.base import Finding


def check() -> Iterator[Finding]:
    given = dict(NumberRange.objects.values_list("prefix", "last"))
    reached = dict.fromkeys(given, 0)
    numbers = Invoice.objects.order_by(Length("number"), "number").values_list("number", flat=True)
    for number in numbers.iterator():
        prefix = number.rstrip(digits)
        count, last = int(number[len(prefix) :] or 0), reached.get(prefix, 0)
        if count <= last:
            yield Finding("numbers", number, "does not count on from the number before")
        yield from _missing(prefix, last + 1, count - 1)
        reached[prefix] = max(count, last)
    for prefix, last in reached.items():
        yield from _missing(prefix, last + 1, given.get(prefix, 0))
        if last > given.get(prefix, 0):
            yield Finding(
                "numbers", prefix, f"the range stands at {given.get(prefix, 0)}, but {last} is issued"
            )


def _missing(prefix: str, first: int, last: int) -> Iterator[Finding]:
    if first <= last:
        detail = f"number {first} is missing" if first == last else f"numbers {first} to {last} are missing"
        yield Finding("numbers", prefix, detail)
