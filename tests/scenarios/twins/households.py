"""Households, each with the facts of its life: when they can be known, and how they can be wrong."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

from contracts.agreements.models import Contract
from contracts.agreements.operations import end_contract, take_back_end
from exchange.imports.job import Choices
from exchange.imports.operations import import_now
from tests.exchange.imports import files
from tests.factories import day, fictional_iban

FIRST_DAY = day("2026-01-01")


@dataclass(frozen=True)
class Fact:
    """`enter(value, today)` stores one of `values`. The first is right, and mends any other."""

    name: str
    known_from: date
    enter: Callable
    values: tuple


@dataclass(frozen=True)
class Household:
    kind: str
    direct_debit: bool

    @property
    def row(self):
        account = {
            "iban": fictional_iban(1),
            "mandate": "M1",
            "direct_debit": "yes" if self.direct_debit else "no",
        }
        return files.contract(
            email="muster@example.org", e_communication="yes", **account, **KINDS[self.kind][0]
        )

    @property
    def facts(self):
        return KINDS[self.kind][1](self)


def load(today, *rows):
    """Without `restore`, a value that has been replaced before would count as an old file sent again."""
    return import_now("file.csv", files.table(*rows), on=today, choices=Choices(restore=True))


def reading(on, reason, *values):
    def enter(value, today):
        load(
            today,
            {"metering_point": files.point(), "meter": "Z1", "date": on, "value": value, "reason": reason},
        )

    return Fact(f"{reason} reading of {on}", day(on) + timedelta(1), enter, values)


def meter_values(month, *values):
    """Each value is the kWh of every day of that month."""
    first = day(f"{month}-01")
    days = [d for n in range(31) if (d := first + timedelta(n)).month == first.month]

    def enter(value, today):
        load(today, *({"metering_point": files.point(), "start": d, "kwh": value} for d in days))

    return Fact(f"values of {month}", days[-1] + timedelta(1), enter, values)


def price(series, period, known_from, *values):
    def enter(value, today):
        load(today, {"series": series, "period": period, "value": value})

    return Fact(f"{series} of {period}", day(known_from), enter, values)


def exchange_prices(first, last):
    """The same for every month but January 2026, which can be wrong."""
    months = [f"{year}-{month:02}" for year in (2025, 2026) for month in range(1, 13)]

    def enter(value, today):
        chosen = (month for month in months if first <= month <= last and month != "2026-01")
        load(today, *({"series": "epex_at", "period": month, "value": value} for month in chosen))

    return [
        Fact("prices", FIRST_DAY, enter, ("100",)),
        price("epex_at", "2026-01", "2026-02-01", "120", "12", "210"),
    ]


def change(on, field, *values):
    def enter(value, today):
        if day(on) <= (Contract.objects.get().end or date.max):
            load(today, {"contract": "V1", "from": on, "field": field, "value": value})

    return Fact(f"{field} from {on}", day(on), enter, values)


def end(household, known_from, *values):
    """A contracts file can bring the first end. A clerk moves it, or takes it back."""

    def enter(value, today):
        if value is None:
            take_back_end(Contract.objects.get())
            return
        load(today, household.row | {"end": value, "end_reason": "move"})
        if (contract := Contract.objects.get()).end != day(value):
            end_contract(contract, last_day=day(value), reason="move")

    return Fact("end", day(known_from), enter, values)


def _read_yearly(household):
    return [
        end(household, "2026-04-01", "2026-05-15", "2026-03-31", "2026-02-28", "2026-07-31", None),
        reading("2025-03-01", "start", "1000", "100"),
        reading("2026-02-28", "annual", "4400", "4600", "2400", "5000"),
        reading("2026-03-31", "interim", "5050", "5150"),
        reading("2026-05-15", "end", "5400", "5200", "6400"),
        change("2026-02-01", "e_communication", "no", "yes"),
        change("2026-02-15", "grid", "separate", "calculated"),
        change("2026-01-01", "profile", "L0", "G0"),
        *exchange_prices("2025-02", "2026-08"),
    ]


def _taken_over(household):
    return [
        end(household, "2026-03-01", "2026-04-30", "2026-02-28", "2025-10-31", None),
        reading("2025-03-01", "start", "1000", "1100"),
        reading("2025-10-31", "interim", "3000", "2500"),
        reading("2026-02-28", "annual", "4400", "3400", "5000"),
        reading("2026-04-30", "end", "5100", "6100"),
    ]


def _smart(household):
    return [
        end(household, "2026-03-01", "2026-03-15", "2026-01-31", "2026-02-10", "2026-03-31", None),
        *(meter_values(month, "10", "4", "21") for month in ("2025-12", "2026-01", "2026-02", "2026-03")),
        change("2026-01-15", "e_communication", "no", "yes"),
        *exchange_prices("2025-11", "2026-04"),
    ]


def _producer(household):
    return [
        end(household, "2026-03-01", "2026-02-28", "2026-01-31", "2026-03-31", None),
        *(meter_values(month, "15", "5", "25") for month in ("2025-12", "2026-01", "2026-02", "2026-03")),
        change("2026-01-20", "feed_in_ct", "6", "16"),
    ]


_MONTHLY = {"start": "2025-12-01", "smart_meter": "yes", "billing": "monthly"}
KINDS = {
    "read yearly": (
        {"tariff": "hoffelner-natur-floater", "bonus": "wash_fuel", "start": "2025-03-01"},
        _read_yearly,
    ),
    "taken over": (
        {
            "start": "2025-03-01",
            "billed_until": "2025-10-31",
            "instalments_so_far": "170",
            "instalment": "85",
            "opening_balance": "-30",
        },
        _taken_over,
    ),
    "smart meter": (_MONTHLY | {"tariff": "hoffelner-classic-floater", "bonus": "free_days"}, _smart),
    "producer": (_MONTHLY | {"tariff": "feed-in-agreed", "feed_in_ct": "12"}, _producer),
}
