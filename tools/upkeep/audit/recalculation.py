"""Works an invoice out again from its snapshot and its lines' workings. Reads nothing else."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from billing.invoicing.models import Invoice, InvoiceLine
from common.money import VAT_PERCENT, ZERO, round_cents, round_half_up, total
from common.periods import Period
from engine.grid import MUNICIPAL_BASIS
from engine.lines import Kind, Unit
from engine.renewables import LEVIES
from tools.upkeep.audit.base import differs
from tools.upkeep.audit.energy import Energy, Range, check_metering
from tools.upkeep.audit.prices import possible_prices

_HIDDEN_OF_A_QUANTITY = Decimal("0.0000005")  # a quantity is kept to six places
_GAS_ZONE = "usage_zone_"


def recalculated(invoice: Invoice, lines: Sequence[InvoiceLine]) -> Iterator[str]:
    """What comes out differently."""
    try:
        yield from check_metering(invoice)
        yield from _Recalculation(invoice, lines).differences()
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        yield f"its stored inputs cannot be read ({error!r})"


def _days(line: InvoiceLine) -> Period:
    return Period.inclusive(line.first_day, line.last_day)


def _is_passed_on(line: InvoiceLine) -> bool:
    """A grid operator's own line is an input."""
    return "operator_invoice" in line.working


class _Recalculation:
    def __init__(self, invoice: Invoice, lines: Sequence[InvoiceLine]) -> None:
        self.invoice, self.lines, self.energy = invoice, lines, Energy(invoice)
        self.shared = total(line.quantity for line in lines if line.kind == Kind.SHARED)

    def differences(self) -> Iterator[str]:
        vat_percent = ZERO if self.invoice.is_credit_note else VAT_PERCENT
        yield from differs("the VAT rate", self.invoice.vat_percent, vat_percent)
        yield from self._all_energy_is_billed()
        for line in self.lines:
            if not _is_passed_on(line):
                for detail in (*_price(line), *self._cap(line), *self._quantity(line), *self._amount(line)):
                    yield f"line {line.position} ({line.component}): {detail}"

    def _all_energy_is_billed(self) -> Iterator[str]:
        """Days with a price of zero have no line, so the sum tells only where there are no such days."""
        priced = [line for line in self.lines if line.kind in (Kind.ENERGY, Kind.FEED_IN)]
        open_from = self.invoice.first_day
        for days in sorted(map(_days, priced), key=lambda days: days.start):
            if days.start <= open_from:
                open_from = max(open_from, days.stop)
        if open_from > self.invoice.last_day:
            billed = total(line.quantity for line in priced) + self.shared
            yield from differs("the sum of kWh in its lines", billed, self.invoice.kwh)

    def _cap(self, line: InvoiceLine) -> Iterator[str]:
        if line.component != "renewables_cap":
            return
        levies = (other for other in self.lines if other.component in LEVIES and not _is_passed_on(other))
        levied = total(levy.net for levy in levies if levy.first_day in _days(line))
        shares = (
            Period.inclusive(date.fromisoformat(cap["from"]), date.fromisoformat(cap["to"])).in_years()
            * Fraction(cap["yearly"])
            for cap in line.working["caps"]
        )
        yield from differs("the relief", line.unit_price, round_cents(sum(shares, Fraction())) - levied)

    def _quantity(self, line: InvoiceLine) -> Iterator[str]:
        if (exact := self._exact_quantity(line)) is not None:
            yield from differs("the quantity", line.quantity, round_half_up(exact, places=6))
        elif (expected := self._possible_quantity(line)) and not expected.holds(line.quantity):
            yield f"the quantity is {line.quantity}, should be {expected}"

    def _exact_quantity(self, line: InvoiceLine) -> Fraction | None:
        match line.unit:
            case Unit.MONTH:
                return _days(line).in_months()
            case Unit.YEAR:
                return _days(line).in_years()
            case Unit.PIECE:
                return Fraction(1)
            case Unit.EURO if line.kind == Kind.LEVY:
                return self._levied_on_a_day(line) * _days(line).days
        return None

    def _levied_on_a_day(self, levy: InvoiceLine) -> Fraction:
        """The supplier's lines count over the whole invoice, the operator's over the days of their mode."""
        ends = levy.working.get("grid_days")
        days = Period.inclusive(*map(date.fromisoformat, ends)) if ends else self.invoice.period
        lines = [line for line in self.lines if not ends or line.last_day in days]
        by_operator = any(line.component == "municipal" and _is_passed_on(line) for line in lines)
        own = total(
            line.net for line in self.lines if line.kind in MUNICIPAL_BASIS and line.kind != Kind.GRID
        )
        grid = total(
            line.net for line in lines if line.kind == Kind.GRID and not (by_operator and _is_passed_on(line))
        )
        a_day = {"energy": Fraction(own) / self.invoice.period.days, "grid": Fraction(grid) / days.days}
        return a_day[only] if (only := levy.working.get("only_on")) else a_day["energy"] + a_day["grid"]

    def _possible_quantity(self, line: InvoiceLine) -> Range | None:
        if line.kind == Kind.DISCOUNT:
            return self._discounted(line)
        kwh = self.energy.of(_days(line))
        if line.kind == Kind.ENERGY:
            return Range(kwh.low - self.shared, kwh.high)
        if line.kind in (Kind.SHARED, Kind.FEED_IN) or line.component == "usage_summer":
            return Range(min(kwh.low, ZERO), max(kwh.high, ZERO))
        if line.component.startswith(_GAS_ZONE):
            return self._in_zone(line, kwh)
        summer = [s for s in self.lines if s.component == "usage_summer" and line.component == "usage"]
        most = total(other.quantity for other in summer if _days(other) & _days(line))
        least = total(other.quantity for other in summer if _days(other) & _days(line) == _days(other))
        return Range(kwh.low - most, kwh.high - least)

    def _in_zone(self, line: InvoiceLine, kwh: Range) -> Range:
        zones = (z for z in self.lines if z.component.startswith(_GAS_ZONE) and _days(z) == _days(line))
        below = total(zone.quantity for zone in zones if zone.component < line.component)
        limit = Decimal(line.working["zone_limit_kwh"] or "Infinity")
        return Range(min(kwh.low, limit) - below, min(kwh.high, limit) - below)

    def _discounted(self, line: InvoiceLine) -> Range | None:
        """The cost of the energy on the discount's days. Unknown if they reach back into earlier invoices."""
        if line.first_day < self.invoice.first_day:
            return None
        spans = [Period.inclusive(*map(date.fromisoformat, ends)) for ends in line.working.get("spans", ())]
        costs = [
            sorted(kwh * energy.unit_price / 100 for kwh in self._part_of(energy, days))
            for energy in self.lines
            for span in spans or [_days(line)]
            if energy.kind == Kind.ENERGY and (days := span & _days(energy))
        ]
        return Range(*(round_half_up(total(cost[end] for cost in costs), places=6) for end in (0, 1)))

    def _part_of(self, energy: InvoiceLine, days: Period) -> Range:
        if days == _days(energy):
            return Range(energy.quantity, energy.quantity)
        kwh = self.energy.of(days)
        return Range(kwh.low - self.shared, kwh.high)

    def _amount(self, line: InvoiceLine) -> Iterator[str]:
        exact, quantity = self._exact_quantity(line), Fraction(line.quantity)
        hidden = Fraction(_HIDDEN_OF_A_QUANTITY if line.unit == Unit.EURO else 0)
        quantities = [quantity - hidden, quantity + hidden] if exact is None else [exact]
        price = Fraction(line.unit_price) / (100 if line.unit in (Unit.KWH, Unit.EURO) else 1)
        if line.net not in (amounts := [round_cents(each * price) for each in quantities]):
            yield f"the amount is {line.net}, should be {amounts[0]}"


def _price(line: InvoiceLine) -> Iterator[str]:
    working = line.working
    if line.component == "free_days":
        percent = round_half_up(Fraction(100 * working["free_days"], 365), places=2)
        yield from differs("the percentage", line.unit_price, -percent)
    elif line.component == "social":
        yield from differs("the relief", line.unit_price, -_social_relief(line))
    elif line.component == "social_residents":
        yield from differs("the credit", line.unit_price, -working["further"] * Decimal(working["each"]))
    elif line.component == "social_made_up":
        rest = total(Decimal(each["due"]) - Decimal(each["given"]) for each in working["invoices"])
        yield from differs("the relief", line.unit_price, -rest)
    elif line.kind in (Kind.ENERGY, Kind.BASE, Kind.FEED_IN) and not working["prices"]:
        yield "the price has no working"
    price = -line.unit_price if line.kind == Kind.FEED_IN else line.unit_price
    for each in working.get("prices", ()):
        if price not in (possible := possible_prices(line, each)):
            yield f"the price from {each['from']} is {price}, should be {min(possible)}"


def _social_relief(line: InvoiceLine) -> Decimal:
    parts = line.working["parts"]
    within = min(Decimal(line.working["quota_kwh"]) / total(Decimal(p["kwh"]) for p in parts), Decimal(1))
    return round_cents(
        total(
            Decimal(part["kwh"]) * share * max(Decimal(part["price"]) - Decimal(part[ceiling]), ZERO) / 100
            for part in parts
            for share, ceiling in ((within, "quota_ceiling"), (1 - within, "reference"))
        )
    )
