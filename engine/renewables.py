"""Relief from the renewables levies for households on a low income: none at all, or a yearly cap."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from common.money import round_cents, total
from common.periods import Period
from engine.lines import Kind, Line, Unit, priced
from engine.rates import RateSpan

LEVIES = ("renewables_flat", "renewables_fixed", "renewables_usage", "renewables_loss")
CAP = "renewables_cap"


def cap_lines(days: Period, levies: Sequence[Line], caps: Sequence[RateSpan]) -> Iterator[Line]:
    """Gives back what the `levies` of `days` come to beyond those days' share of the yearly cap."""
    levied = total(line.net for line in levies)
    limit = round_cents(sum((cap.period.in_years() * Fraction(cap.rate.value) for cap in caps), Fraction()))
    if levied > limit:
        working: dict[str, Any] = {
            "levied": levied,
            "limit": limit,
            "caps": [
                {"from": cap.period.start, "to": cap.period.last, "yearly": cap.rate.value} for cap in caps
            ],
        }
        yield priced(Kind.LEVY, CAP, days, Decimal(1), Unit.PIECE, limit - levied, working)


def taken_together(nets: Mapping[str, list[Decimal]]) -> dict[str, list[Decimal]]:
    """Amounts by component, with the levies as one: an operator may apply the cap to any of them."""
    capped = (*LEVIES, CAP)
    others = {name: amounts for name, amounts in nets.items() if name not in capped}
    return others | {CAP: [net for name in capped for net in nets.get(name, ())]}
