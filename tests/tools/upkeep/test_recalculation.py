import copy
from decimal import Decimal

import pytest

from engine import price_rules
from tests.exchange.correspondence import households
from tests.factories import add_days, day, make_contract
from tools.upkeep.audit import audit, guards
from tools.upkeep.audit.recalculation import recalculated

pytestmark = pytest.mark.django_db


def agreed_feed_in():
    contract = make_contract("feed-in-agreed", smart=True, grid="separate", feed_in_ct=Decimal("7.5"))
    add_days(contract, "2025-01-01", "2025-12-31", 10)
    return households.billed(contract, "2026-01-05")


def capped():
    return households.chained(october="1100")


def in_vienna():
    return households.first_year(area="wien", postcode="1010")


def differences(invoice, lines):
    return list(recalculated(invoice, lines))


def raised(holder, key):
    holder[key] = str(Decimal(holder[key]) * 2 + 1)


# For each household, the inputs that its lines must depend on.
INPUTS = {
    households.floater: {"index_mean.index", "index_mean.factor", "index_mean.fee", "base.full"},
    households.monthly: {"index_mean.index"},
    households.moved_out: {"base.full"},
    households.gas: {"futures_mean.factor", "futures_mean.fee"},
    households.chained: {"indexed.previous", "indexed.old_index", "indexed.index"},
    capped: {"indexed.cap"},
    households.sharing: {"base.full"},
    households.feed_in: {"linked.supply_price", "linked.percent"},
    households.social: {"index_mean.index"},
    agreed_feed_in: set(),
    in_vienna: {"base.full"},
}


@pytest.mark.parametrize("household", INPUTS, ids=lambda household: household.__name__)
def test_a_true_invoice_passes_and_no_changed_figure_does(household):
    invoice = household()
    assert list(audit(recalculate=True)) == []
    lines, noticed = list(invoice.lines.all()), set()
    for position, line in enumerate(lines):
        for name, step in (("net", "0.01"), ("quantity", "5000"), ("unit_price", "50")):
            changed = copy.deepcopy(lines)
            setattr(changed[position], name, getattr(line, name) + Decimal(step))
            assert differences(invoice, changed), (line.component, name)
        for rule, name in (each.split(".") for each in INPUTS[household]):
            changed = copy.deepcopy(lines)
            for working in changed[position].working.get("prices", ()):
                if working["rule"] == rule and name in working:
                    raised(working, name)
                    if f"line {line.position} " in "".join(differences(invoice, changed)):
                        noticed.add(f"{rule}.{name}")
    assert noticed == INPUTS[household]


def test_a_wrong_quantity_is_found_even_if_its_amount_fits():
    invoice = households.first_year()
    lines = list(invoice.lines.all())
    loss = next(line for line in lines if line.component == "loss")
    loss.quantity = loss.net = Decimal(0)
    assert differences(invoice, lines) == [
        f"line {loss.position} (loss): the quantity is 0, should be 3500.000"
    ]


def test_readings_quotes_and_free_days_are_inputs():
    invoice = households.gas()
    lines = list(invoice.lines.all())
    invoice.snapshot["metering"][0]["readings"][1]["factor"] = "10"
    raised(lines[0].working["prices"][0]["quotes"][0], 1)
    next(line for line in lines if line.component == "free_days").working["free_days"] = 60
    reading, quote, free_days = differences(invoice, lines)
    assert reading == "the use from 2025-01-01 to 2025-12-31 is 12900.000, should be 12000.000"
    assert quote.startswith("line 1 (energy): the price from 2025-01-01")
    assert free_days.endswith("the percentage is -11.7800, should be -16.44")


def test_the_social_relief_follows_from_its_parts():
    invoice = households.social()
    lines = list(invoice.lines.all())
    next(line for line in lines if line.component == "social").working["quota_kwh"] = "100"
    assert "the relief is" in differences(invoice, lines)[0]


def test_later_changes_to_the_facts_do_not_reach_it(django_assert_num_queries):
    invoice = households.monthly()
    add_days(invoice.contract, "2025-12-01", "2025-12-31", 99)
    lines = list(invoice.lines.all())
    with django_assert_num_queries(0):
        assert (invoice.last_day, differences(invoice, lines)) == (day("2025-12-31"), [])


def test_inputs_that_cannot_be_read_are_a_finding():
    invoice = households.first_year()
    lines = list(invoice.lines.all())
    lines[0].working["prices"][0]["rule"] = "guessed"
    assert differences(invoice, lines) == ["its stored inputs cannot be read (KeyError('guessed'))"]


def test_a_new_price_rule_or_trigger_needs_its_place_in_the_audit():
    known = {
        "Fixed",
        "IndexMean",
        "FuturesMean",
        "IndexChain",
        "YearlyIndexation",
        "QuarterlyMarket",
        "Agreed",
    }
    assert {rule.__name__ for rule in price_rules.PriceRule.__subclasses__()} == known
    assert guards.active_triggers() <= set(guards.expected_guards())
