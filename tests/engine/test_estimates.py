from common.intervals import Quality
from engine import estimates
from engine.facts import FreeDays, GridMode, Sharing
from tests.engine.builders import (
    NATUR_FLOATER,
    D,
    contract,
    daily,
    day,
    days,
    electricity_rates,
    figures,
    fixed,
    lines,
    reading,
    reference,
)


def test_an_instalment_is_a_twelfth_of_the_year_at_the_latest_known_prices():
    known = reference({"epex_at": {"2026-09": "50", "2026-10": "100"}}, electricity_rates(usage="5"))
    running = contract(NATUR_FLOATER, grid=GridMode.CALCULATED)
    year = estimates.yearly_cost(running, D(3000), on=day("2026-12-01"), reference=known)
    assert year.gross == D("700.20")  # (3,000 x (13.05 + 5) ct + 12 x 3.50) x 1.2
    assert estimates.monthly_instalment(year) == 58


def test_prices_after_the_day_of_the_estimate_are_not_known_to_it():
    known = reference({"epex_at": {"2025-03": "100", "2025-04": "900"}})
    year = estimates.yearly_cost(contract(NATUR_FLOATER), D(1000), on=day("2025-03-01"), reference=known)
    assert lines(year, "energy") == figures(("1000", "13.05", "130.50"))


def test_instalments_count_free_days_unless_they_are_deferred():
    def net(tariff, **fields):
        return estimates.yearly_cost(
            contract(tariff, **fields), D(1000), on=day("2025-01-01"), reference=reference()
        ).net

    assert net(fixed(), extra_free_days=[FreeDays(10)]) == D("97.26")
    assert net(fixed(free_days=60, free_days_deferred=True, setup_fee=D(20))) == 100


def test_a_forecast_takes_what_was_measured_and_estimates_the_rest():
    year = days("2025-01-01", "2025-12-31")
    smart = contract(fixed(), values=daily("2025-01-01", "2025-03-31", 20))
    read = contract(
        fixed(), readings=[reading("2025-01-01", 0, "start"), reading("2025-06-30", 100, "interim")]
    )
    forecasts = [estimates.forecast(c, year, D(1200), reference=reference()).kwh for c in (smart, read)]
    assert forecasts == [1800 + 900, 100 + 600]


def test_a_producers_forecast_counts_days_that_are_not_allocated_and_follows_the_sun():
    december, known = days("2025-12-01", "2025-12-31"), reference()
    producer = contract(
        fixed(feed_in=True), values=daily("2025-12-01", "2025-12-17", 5), sharing=Sharing([], list(december))
    )
    # December has 2.5 % of the year's sun, and 14 of its 31 days are to come.
    assert estimates.forecast(producer, december, D(6200), reference=known).kwh == 17 * 5 + 70
    summer = [(days("2025-06-01", "2025-08-31"), D(1900))]  # 38 % of the sun
    assert estimates.yearly_yield(producer, summer, reference=known) == 5000
    assert estimates.yearly_yield(producer, [], reference=known) == producer.annual_kwh
    for_invoices = estimates.expected_kwh(producer, december, D(1200), reference=known)
    assert for_invoices == 100


def test_an_unreliable_day_does_not_cost_the_days_before_it():
    values = daily("2025-01-01", "2025-01-10", 20)
    values[day("2025-01-08")] = values[day("2025-01-08")]._replace(quality=Quality.L3)
    january = days("2025-01-01", "2025-01-31")
    usage = estimates.measured_so_far(contract(fixed(), values=values), january, reference=reference())
    assert (usage.period.days, usage.kwh(usage.period)) == (7, 140)
