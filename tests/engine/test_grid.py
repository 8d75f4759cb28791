import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.bill import calculate
from engine.facts import GridMode, OperatorInvoice, Site
from engine.holds import CannotBillError, Reason
from engine.lines import Kind, Line, Unit
from tests.engine.builders import (
    ONLINE_BASE,
    D,
    contract,
    daily,
    days,
    electricity_rates,
    figures,
    fixed,
    lines,
    rate,
    reading,
    reference,
)

JUNE = days("2026-06-01", "2026-06-30")


def bill(rates, period=JUNE, *, tariff=None, series=None, **fields):
    defaults = {"values": daily("2025-01-01", "2027-01-31", 10), "grid": GridMode.CALCULATED}
    return calculate(contract(tariff or fixed(), **defaults | fields), period, reference(series, rates))


def test_fees_by_time_count_days_in_each_month_and_year():
    rates = [
        *electricity_rates(flat=None, meter=None),
        rate("flat", 48, "EUR/year"),
        rate("meter", "2.40", "EUR/month"),
    ]
    found = bill(rates, days("2025-01-17", "2025-02-14"))
    assert [net for *_, net in lines(found, "meter")] == [D("2.36")]  # (15/31 + 14/28) x 2.40
    assert [net for *_, net in lines(found, "flat")] == [D("3.81")]  # 29/365 x 48
    assert lines(found, "loss") == []


def test_one_line_for_each_longest_run_of_one_price():
    usage = [
        rate("usage", 5, first="2026-01-01", last="2026-06-10"),
        rate("usage", 5, first="2026-06-11", last="2026-06-20"),
        rate("usage", 6, first="2026-06-21"),
    ]
    found = bill([*electricity_rates(usage=None), *usage])
    assert lines(found, "usage") == figures(("200", "5", "10"), ("100", "6", "6"))


def test_rates_are_never_carried_into_a_year_that_has_none():
    with pytest.raises(CannotBillError, match=r"usage .* 2027-01-01") as hold:
        bill(electricity_rates(), days("2026-12-15", "2027-01-14"))
    assert hold.value.reason == Reason.MISSING_RATE


@pytest.mark.parametrize(
    ("profile", "usage", "tax"),
    [("H0", "5", "0.1"), ("HF", "5", "0.1"), ("G0", "5", "0.82"), ("ULA", "4", "0.82")],
)
def test_a_row_applies_by_area_and_profile(profile, usage, tax):
    rates = [
        *electricity_rates(usage="9", electricity_tax=None),
        rate("usage", 7, area="wien"),
        rate("usage", 5, area="linz", applies_to="standard"),
        rate("usage", 4, area="linz", applies_to="interruptible"),
        rate("electricity_tax", "0.1", applies_to="household"),
        rate("electricity_tax", "0.82", applies_to="non_household"),
    ]
    found = bill(rates, site=Site("linz", "4020", profile))
    assert (lines(found, "usage")[0][1], lines(found, "electricity_tax")[0][1]) == (D(usage), D(tax))


def test_the_summer_rate_takes_the_midday_of_days_with_quarter_hours():
    values = daily("2026-06-01", "2026-06-30", 10) | daily("2026-06-01", "2026-06-20", 10, midday_kwh=D(4))
    rates = [*electricity_rates(usage="6.29"), rate("usage_summer", "5.03", first="2026-06-11")]
    found = bill(rates, values=values)
    assert lines(found, "usage") == figures(("260", "6.29", "16.35"))
    assert lines(found, "usage_summer") == figures(("40", "5.03", "2.01"))


def test_the_municipal_levy_is_split_by_days_and_spares_the_federal_levies():
    vienna = {"unit": "%", "postcodes": ("1010", "1239")}
    rates = [
        *electricity_rates(usage="5", electricity_tax="1"),
        rate("municipal", 6, last="2026-06-10", **vienna),
        rate("municipal", 7, first="2026-06-11", **vienna),
    ]
    found = bill(rates, site=Site("wien", "1070", "H0"))
    assert lines(found, "municipal") == figures(("15", "6", "0.90"), ("30", "7", "2.10"))
    assert lines(bill(rates, site=Site("wien", "2340", "H0")), "municipal") == []


def gas_bill(cubic_metres, rates, grid=GridMode.CALCULATED):
    """For the first half of 2026, whose weights are 181 of the year's 365."""
    return bill(
        rates,
        days("2026-01-01", "2026-06-30"),
        tariff=fixed(gas=True),
        series={"temperature:linz": {str(d): "15" for d in days("2025-07-01", "2026-06-30")}},
        start="2026-01-01",
        values=None,
        readings=[
            reading("2026-01-01", 0, "start"),
            reading("2026-06-30", cubic_metres, "annual", factor=10),
        ],
        site=Site("linz", "4020", "HE", "linz"),
        annual_kwh=D(50_000),
        grid=grid,
    )


GAS_RATES = [
    rate("co2", "0.993", gas=True),
    rate("usage_zone_1", "2.2339", gas=True),
    rate("flat", 4, "EUR/month", gas=True),
    rate("meter", "1.35", "EUR/month", gas=True),
    rate("gas_tax", "6.6", "ct/Nm3", gas=True),
    rate("calorific_value", "11.30", "kWh/Nm3", gas=True),
]


def test_gas_fills_zone_one_first_and_its_tax_goes_by_the_calorific_value():
    found = gas_bill(2500, [*GAS_RATES, rate("usage_zone_2", 2, gas=True)])
    assert lines(found, "usage_zone_1") == figures(("19835.616", "2.2339", "443.11"))  # 40,000 x 181 / 365
    assert lines(found, "usage_zone_2") == figures(("5164.384", "2", "103.29"))
    assert lines(found, "gas_tax") == figures(("25000", "0.5841", "146.03"))


def test_a_higher_gas_zone_needs_a_rate_only_once_it_is_reached():
    assert lines(gas_bill(1000, GAS_RATES), "usage_zone_1") == figures(("10000", "2.2339", "223.39"))
    with pytest.raises(CannotBillError, match="usage_zone_2"):
        gas_bill(2500, GAS_RATES)


def test_the_co2_price_is_the_suppliers_even_if_the_operator_bills_the_rest():
    assert [line.component for line in gas_bill(100, GAS_RATES, GridMode.SEPARATE).lines] == ["energy", "co2"]


def operator_invoice(period=JUNE, **nets):
    passed = [Line(Kind.GRID, name, period, D(1), Unit.PIECE, D(net), D(net)) for name, net in nets.items()]
    return {"grid": GridMode.PASSED, "operator_invoices": [OperatorInvoice("N1", period, passed)]}


def test_passed_lines_are_billed_as_they_are_and_compared():
    found = bill(
        electricity_rates(usage="5", loss="1", meter="1"), **operator_invoice(usage="15.01", loss="4")
    )
    assert found.net == D("49.01")
    assert found.deviations == [("loss", D(4), D(3)), ("meter", D(0), D(3))]


def test_passed_lines_need_no_rates_but_must_cover_every_day():
    assert bill([], **operator_invoice(usage="15")).deviations == [("usage", D(15), None)]
    with pytest.raises(CannotBillError, match="2026-06-30"):
        bill([], **operator_invoice(days("2026-06-01", "2026-06-29"), usage="15"))


def test_the_operators_fee_for_a_change_to_monthly_billing_is_passed_on():
    rates = [*electricity_rates(), rate("interim", 5, "EUR")]
    assert lines(bill(rates, changes=[("2026-07-01", {"monthly": True})]), "interim") == figures(
        ("1", "5", "5")
    )
    assert lines(bill(rates), "interim") == []


@pytest.mark.parametrize("ending", [{"start": "2025-07-01"}, {"end": "2026-06-30"}], ids=["annual", "final"])
def test_the_interim_fee_is_not_due_where_the_period_ends_anyway(ending):
    rates = [*electricity_rates(), rate("interim", 5, "EUR")]
    assert lines(bill(rates, changes=[("2026-07-01", {"monthly": True})], **ending), "interim") == []


def test_an_interim_fee_that_has_run_out_holds_only_an_interim_invoice():
    rates = [*electricity_rates(), rate("interim", 5, "EUR", last="2025-12-31")]
    assert bill(rates).net == D(30)
    with pytest.raises(CannotBillError, match="interim"):
        bill(rates, changes=[("2026-07-01", {"monthly": True})])


def test_a_levy_that_has_run_out_holds_the_bill_until_a_rate_of_zero_ends_it():
    rates = [*electricity_rates(), rate("municipal", 7, "%", last="2026-05-31", area="linz")]
    with pytest.raises(CannotBillError, match=r"municipal.*2026-05-31") as hold:
        bill(rates)
    assert hold.value.reason is Reason.MISSING_RATE
    assert bill(rates, site=Site("graz", "8010", "H0")).net == D(30)
    assert bill(rates, grid=GridMode.SEPARATE).net == D(30)
    ended = rate("municipal", 0, "%", first="2026-06-01", last="2026-06-01", area="linz")
    assert bill([*rates, ended]).net == D(30)


def test_a_levy_with_no_last_day_applies_until_the_next_one_begins():
    rates = [*electricity_rates(), rate("municipal", 1, last="9999-12-31")]
    assert lines(bill(rates), "municipal") == figures(("300", "1", "3"))
    ended = rate("municipal", 0, first="2026-06-11", last="2026-06-11")
    assert lines(bill([*rates, ended]), "municipal") == figures(("100", "1", "1"))


def test_a_summer_rate_that_has_run_out_holds_only_from_april_to_september():
    rates = [*electricity_rates(usage="5"), rate("usage_summer", 4, first="2025-04-01", last="2025-09-30")]
    values = daily("2025-01-01", "2026-12-31", 10, midday_kwh=D(2))
    assert bill(rates, days("2026-03-01", "2026-03-31"), values=values).net == D("46.50")
    for metered in ({}, {"values": values}):
        with pytest.raises(CannotBillError, match="usage_summer"):
            bill(rates, **metered)
    ended = rate("usage_summer", 0, first="2026-04-01", last="2026-09-30")
    assert lines(bill([*rates, ended], values=values), "usage") == figures(("300", "5", "15"))


def test_an_operators_invoice_that_runs_past_the_end_holds_the_final_invoice():
    longer = operator_invoice(days("2026-06-01", "2026-07-15"), usage="15")
    assert lines(bill([], **longer), "usage") == []  # it goes on the next bill
    with pytest.raises(CannotBillError, match="past the contract's end") as hold:
        bill([], end="2026-06-30", **longer)
    assert hold.value.reason is Reason.MISSING_RATE


def test_an_operators_invoice_across_a_change_of_the_grid_mode_holds_the_bill():
    changes = {JUNE.last: GridMode.CALCULATED}
    with pytest.raises(CannotBillError, match="grid billing on 2026-06-30"):
        bill(electricity_rates(), grid_changes=changes, **operator_invoice(usage="15"))


def test_fees_and_levies_stop_on_the_day_from_which_the_operator_bills_them():
    rates = [*electricity_rates(usage="5"), rate("municipal", 10, "%")]
    found = bill(rates, grid_changes={JUNE.start.replace(day=21): GridMode.SEPARATE})
    assert lines(found, "usage") == figures(("200", "5", "10"))
    assert lines(found, "municipal") == figures(("30", "10", "3"))  # 20 EUR of energy and 10 of grid


def test_rates_follow_the_area_and_profile_of_each_day():
    rates = [
        *electricity_rates(usage=None, loss="1"),
        rate("usage", 5, area="linz"),
        rate("usage", 6, area="graz", applies_to="standard"),
        rate("usage", 2, area="graz", applies_to="interruptible"),
    ]
    later = (
        (JUNE.start.replace(day=11), Site("graz", "4020", "H0")),
        (JUNE.start.replace(day=26), Site("graz", "4020", "ULA")),
    )
    found = bill(rates, site=Site("linz", "4020", "H0", later=later))
    assert lines(found, "usage") == figures(("100", "5", "5"), ("150", "6", "9"), ("50", "2", "1"))
    assert lines(found, "loss") == figures(("300", "1", "3"))


@given(st.decimals(0, 30, places=3), st.decimals("0.0001", 60, places=4), st.integers(1, 30))
def test_every_line_and_the_vat_can_be_checked_by_hand(kwh, price, last):
    found = bill(
        electricity_rates(usage="5.57", loss="0.487"),
        days("2026-06-01", f"2026-06-{last:02}"),
        tariff=fixed(price, ONLINE_BASE),
        values=daily("2026-06-01", "2026-06-30", kwh),
    )

    def cents(amount):
        return amount.quantize(D("0.01"), "ROUND_HALF_UP")

    net = cents(D("3.5") * last / 30) + sum(
        cents(kwh * last * D(ct) / 100) for ct in (price, "5.57", "0.487")
    )
    assert (found.net, found.vat, found.gross) == (net, cents(net / 5), net + cents(net / 5))


@pytest.mark.parametrize(("unit", "basis"), [("% energy", 20), ("% grid", 10)])
def test_a_municipal_levy_can_be_on_energy_or_on_grid_fees_alone(unit, basis):
    rates = [*electricity_rates(usage="5"), rate("municipal", 10, unit, first="2026-06-11")]
    assert lines(bill(rates), "municipal") == figures((basis, "10", basis // 10))  # 20 of 30 days
