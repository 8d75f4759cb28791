import pytest

from engine import price_rules as rules
from engine.bill import calculate
from engine.facts import GroupShare, Sharing
from engine.holds import CannotBillError
from tests.engine.builders import (
    D,
    contract,
    daily,
    day,
    days,
    figures,
    fixed,
    lines,
    reading,
    reference,
    tariff,
)

PV = tariff(rules.QuarterlyMarket("market_price", D(1000)), feed_in=True)
AGREED = tariff(rules.Agreed(), feed_in=True)
MARKET = {"market_price": {"2025-Q1": "9", "2025-Q2": "8", "2025-Q4": "7", "2026-Q1": "6"}}
SUPPLY = contract(fixed("6.825", free_days=60), "2024-02-11")
TWENTY_A_DAY = daily("2025-01-01", "2026-01-31", 20)


def credit_note(of, first, last):
    return calculate(of, days(first, last), reference(MARKET))


def test_the_first_1000_kwh_earn_the_supply_price_less_its_free_days():
    january = days("2025-01-01", "2025-01-31")
    found = credit_note(
        contract(PV, values=TWENTY_A_DAY, supply=SUPPLY, billed=[january]), "2025-02-01", "2025-02-28"
    )
    # January took 620 kWh, and the supply contract's first year ends on 10 February.
    assert lines(found, "feed_in_linked") == figures(("200", "-5.703", "-11.41"), ("180", "-6.825", "-12.29"))
    assert lines(found, "feed_in") == figures(("180", "-9", "-16.20"))
    assert (found.vat, found.gross, found.kwh) == (0, D("-39.90"), 560)


def test_the_allowance_begins_anew_with_each_contract_year():
    producer = contract(
        PV, "2025-01-21", values=TWENTY_A_DAY, supply=SUPPLY, billed=[days("2025-01-21", "2025-12-31")]
    )
    found = credit_note(producer, "2026-01-01", "2026-01-31")
    assert lines(found, "feed_in") == figures(("400", "-6", "-24"))
    assert lines(found, "feed_in_linked") == figures(("220", "-6.825", "-15.02"))


def test_without_a_smart_meter_or_a_running_supply_contract_all_kwh_earn_the_market_price():
    read = contract(
        PV, supply=SUPPLY, readings=[reading("2025-01-01", 0, "start"), reading("2025-01-31", 620, "end")]
    )
    alone = contract(PV, values=TWENTY_A_DAY, supply=contract(fixed(), "2024-01-01", "2024-12-31"))
    assert [credit_note(c, "2025-01-01", "2025-01-31").net for c in (read, alone)] == [D("-55.80")] * 2


def test_shared_kwh_earn_the_groups_price_and_the_rest_the_agreed_one():
    sharing = Sharing([GroupShare("Nachbarn", D("9.5"), {day("2025-01-01"): D(12)})])
    found = credit_note(
        contract(AGREED, values=TWENTY_A_DAY, feed_in_price=D("6.1"), sharing=sharing),
        "2025-01-01",
        "2025-01-01",
    )
    assert lines(found, "shared") == figures(("12", "-9.5", "-1.14"))
    assert lines(found, "feed_in") == figures(("8", "-6.1", "-0.49"))


def test_a_missing_agreed_price_is_not_zero():
    with pytest.raises(CannotBillError, match="no agreed feed-in price"):
        credit_note(contract(AGREED, values=TWENTY_A_DAY), "2025-01-01", "2025-01-31")
