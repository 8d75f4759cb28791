import random
from datetime import date, timedelta
from decimal import Decimal

from common.money import round_cents
from common.periods import Period
from engine.comparison import Cause, Priced, split, year_on_year
from engine.lines import Kind, Unit, priced

YEAR, NEXT_YEAR = (Period(date(year, 1, 1), date(year + 1, 1, 1)) for year in (2025, 2026))


def bill(period, kwh, *, energy=10, base=5, grid=6, flat=48, levy=1, shared=0, off=0, setup=0, vat=20):
    """Shared kWh cost 8 ct."""
    kwh, shared = Decimal(kwh), Decimal(shared)
    figures = [
        (Kind.ENERGY if vat else Kind.FEED_IN, kwh - shared, Unit.KWH, energy),
        (Kind.SHARED, shared, Unit.KWH, 8),
        (Kind.BASE, period.in_months(), Unit.MONTH, base),
        (Kind.DISCOUNT, (kwh - shared) * energy / 100, Unit.EURO, -off),
        (Kind.SETUP, Decimal(1), Unit.PIECE, setup),
        (Kind.GRID, kwh, Unit.KWH, grid),
        (Kind.GRID, period.in_years(), Unit.YEAR, flat),
        (Kind.LEVY, kwh, Unit.KWH, levy),
    ]
    lines = [priced(kind, "", period, q, unit, Decimal(p), {}) for kind, q, unit, p in figures if q and p]
    net = sum((line.net for line in lines), Decimal(0))
    return Priced(period, kwh, lines, Decimal(vat), net + round_cents(net * vat / 100))


def parts(before, after):
    return {cause.value: str(amount) for cause, amount in split(before, after).items() if amount}


def test_the_manuals_example():
    before, after = bill(YEAR, 3000), bill(NEXT_YEAR, 3500, energy=12, grid=7, levy=Decimal("0.5"))
    assert (before.gross, after.gross) == (Decimal("741.60"), Decimal("948.60"))
    # 500 kWh x 20.4 ct; then 3,500 kWh x 2.4, 1.2 and -0.6 ct
    assert parts(before, after) == {"use": "102.00", "energy": "84.00", "grid": "42.00", "levy": "-21.00"}


def test_a_shorter_period_is_no_change_of_prices():
    half = Period(date(2026, 1, 1), date(2026, 7, 1))
    # Six base prices of 6.00, and 184 of 365 days of 57.60
    assert parts(bill(YEAR, 3000), bill(half, 1500)) == {"use": "-306.00", "length": "-65.04"}


def test_one_offs_and_a_separate_grid_invoice_have_parts_of_their_own():
    before, after = bill(YEAR, 1000, off=10, setup=15), bill(NEXT_YEAR, 1000, grid=0, flat=0, levy=0)
    assert parts(before, after) == {
        "discount": "12.00",
        "setup": "-18.00",
        "grid": "-129.60",
        "levy": "-12.00",
    }


def test_sharing_is_told_apart_from_the_tariffs_price():
    after = bill(NEXT_YEAR, 1000, shared=400, energy=11)
    assert parts(bill(YEAR, 1000), after) == {"energy": "7.20", "shared": "-9.60"}


def test_feed_in_and_a_bill_without_kwh():
    alone = {"base": 0, "grid": 0, "flat": 0, "levy": 0, "vat": 0}
    before, after = bill(YEAR, 2000, energy=-8, **alone), bill(NEXT_YEAR, 2500, energy=-6, **alone)
    assert parts(before, after) == {"use": "-40.00", "energy": "50.00"}
    assert parts(bill(YEAR, 0), bill(NEXT_YEAR, 100, base=6)) == {"use": "20.40", "base": "14.40"}


def test_the_parts_add_up_and_an_unchanged_price_has_none():
    chance = random.Random(21)

    def any_bill(prices):
        start = date(2025, 1, 1) + timedelta(chance.randrange(700))
        kwh = Decimal(chance.choice([0, chance.randrange(9_000_000)])) / 1000
        shared = round(kwh * chance.choice([0, 0, 1, Decimal("0.3")]), 3)
        return bill(Period(start, start + timedelta(chance.randint(1, 420))), kwh, shared=shared, **prices)

    causes = {"energy": Cause.ENERGY, "base": Cause.BASE, "grid": Cause.GRID, "levy": Cause.LEVY}
    for _ in range(300):
        old = {
            name: Decimal(chance.randrange(-20_000, 300_000)) / 10_000 for name in (*causes, "off", "setup")
        }
        changed = chance.choice(list(causes))
        before, after = any_bill(old), any_bill(old | {changed: old[changed] + 3})
        found = split(before, after)
        assert sum(found.values()) == after.gross - before.gross
        assert all(amount == round_cents(amount) for amount in found.values())
        assert [name for name, cause in causes.items() if found[cause] and name != changed] == []
        assert found[causes[changed]] >= 0
        assert not any(split(before, before).values())


def test_use_is_compared_on_the_days_that_both_years_know():
    spring = Period(date(2026, 1, 1), date(2026, 3, 15))  # 73 days, a fifth of a year
    use = year_on_year([(YEAR, Decimal(3000)), (spring, Decimal(750))])
    assert (*use, use.percent) == (spring, 750, 600, 25)
    assert year_on_year([(YEAR, Decimal(3000)), (NEXT_YEAR, Decimal(2700))]).percent == -10
    assert year_on_year([(YEAR, Decimal(3000))]) == (YEAR, 3000, None)
    after_a_gap = Period(date(2026, 2, 1), date(2026, 6, 1))
    assert year_on_year([(YEAR, Decimal(3000)), (after_a_gap, Decimal(900))]) == (after_a_gap, 900, None)
    assert (year_on_year([]), year_on_year([(YEAR, Decimal(0)), (spring, Decimal(5))]).percent) == (
        None,
        None,
    )
