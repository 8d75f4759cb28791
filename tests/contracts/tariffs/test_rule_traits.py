from dataclasses import replace
from decimal import Decimal

import pytest
from django.utils import translation

from contracts.tariffs import formula_text
from contracts.tariffs.facts import Catalogue, version_facts
from contracts.tariffs.models import PriceVersion, Tariff
from exchange.product_sheets.examples import worked_example
from exchange.product_sheets.formulas import explain
from exchange.product_sheets.prices import price_facts
from tests.factories import day

ON = day("2025-06-01")


def test_which_rules_are_monthly_chained_or_a_mean():
    def having(trait):
        return [rule for rule in PriceVersion.Rule.values if getattr(PriceVersion(rule=rule).traits, trait)]

    assert having("is_monthly") == ["index_mean", "futures_mean", "index_chain"]
    assert having("is_chained") == ["index_chain", "yearly_indexation"]
    assert having("is_mean") == ["index_mean", "futures_mean"]


@pytest.mark.parametrize("rule", PriceVersion.Rule.values)
def test_a_rule_has_the_traits_of_the_class_that_bills_it(rule):
    version = PriceVersion(rule=rule, valid_from=ON, quote_days="1", base_price=Decimal(3))
    assert type(version_facts(version).rule) is version.traits


def test_an_unknown_rule_is_not_billed_as_another():
    with pytest.raises(ValueError, match="hourly"):
        version_facts(PriceVersion(rule="hourly", valid_from=ON, base_price=Decimal(3)))


def test_a_rule_without_wording_is_not_explained_as_another(db):
    facts = price_facts(Tariff.objects.get(code="hoffelner-natur-floater"), on=ON)
    example = worked_example(facts, on=ON, signed=ON, catalogue=Catalogue())
    with pytest.raises(ValueError, match="no wording for the price rule 'quarterly_market'"):
        explain(replace(facts, version=PriceVersion(rule="quarterly_market")), example)


@pytest.mark.parametrize(
    ("factor", "fee", "text"),
    [("1", "0", "10"), ("1.1", "0", "10 × 1.1"), ("1", "-2", "10 − 2"), ("1.1", "2", "10 × 1.1 + 2")],
)
def test_a_mark_up_leaves_out_what_changes_nothing(factor, fee, text):
    with translation.override("en"):
        assert formula_text.marked_up({"factor": factor, "fee": fee}, mean="10", show_fee=str) == text


@pytest.mark.parametrize(("fixed", "text"), [("0", "12 × 103 ÷ 100"), ("2", "(12 − 2) × 103 ÷ 100 + 2")])
def test_an_indexation_leaves_the_unindexed_part_outside(fixed, text):
    working = {"index": "103", "old_index": "100", "unindexed": fixed}
    shown = {"show_index": str, "show_unindexed": str, "divided_by": "÷"}
    assert formula_text.indexed(working, previous="12", **shown) == text
