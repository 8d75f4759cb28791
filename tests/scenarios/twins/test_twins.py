"""The order in which facts arrive changes nobody's total.

One household is played twice: with its facts right from the start, and with the same facts late, wrong,
doubled and corrected, among runs, debits, returns, plans and blocks. `TWIN_LIVES=500` plays that many new
lives instead of the few seeded ones.
"""

import os
import sys
from functools import cache

import pytest
from django.db import transaction
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from tests.scenarios.twins.households import KINDS, Household
from tests.scenarios.twins.life import Life
from tools.upkeep.audit import audit, warnings

LIVES = int(os.environ.get("TWIN_LIVES") or 0)
VALUES = st.integers(0, 4)
# What mostly happens after a step, so that lives get as far as debits and corrections of corrections.
AFTERMATH = st.lists(
    st.sampled_from(
        ["correct", "correct", "run", "order", "hand_in", "statement", "dun", "transfer", "lift"]
    ),
    max_size=4,
)


@cache
def outcome_with_right_facts(household):
    with transaction.atomic():
        life = Life(household)
        for fact in life.facts:
            life.enter(fact, 0)
        life.a_month_as_usual()
        life.put_everything_right()
        outcome = life.outcome()
        transaction.set_rollback(True)
    assert outcome["invoices"]
    assert outcome["left"] == (0, 0, 0)
    return outcome


class Twins(RuleBasedStateMachine):
    kind = ""

    def __init__(self):
        super().__init__()
        self.life = None
        self.undoing = transaction.atomic()
        self.undoing.__enter__()

    @initialize(
        direct_debit=st.sampled_from([True, True, False]),
        arrivals=st.lists(st.sampled_from([1, 0, 0, 0, 1, 2, 3, 4, None]), min_size=10, max_size=10),
        months=st.sampled_from([2, 3, 1]),
        disputes=st.sampled_from([True, False, False]),
    )
    def begin(self, direct_debit, arrivals, months, disputes):
        household = Household(self.kind, direct_debit)
        self.expected = outcome_with_right_facts(household)
        self.life = Life(household, arrivals)
        self.life.run()
        if disputes:
            self.life.block(everything=False)
        for _ in range(months):
            self.life.a_month_as_usual()

    def go_on(self, steps):
        for step in steps:
            getattr(self.life, step)()

    @rule(which=st.integers(0, 9), value=VALUES, times=st.integers(1, 2), then=AFTERMATH)
    def a_fact_arrives(self, which, value, times, then):
        known = [fact for fact in self.life.facts if fact.known_from <= self.life.today]
        for _ in range(times):
            self.life.enter(known[which % len(known)], value)
        self.go_on(then)

    @rule(which=st.integers(0, 9), value=VALUES, then=AFTERMATH)
    def a_fact_arrives_and_is_acted_on(self, which, value, then):
        self.a_fact_arrives(which, value, 1, ["correct", *then, "a_fortnight_passes", "order"])

    @rule(days=st.sampled_from([1, 7, 12, 21]), then=AFTERMATH)
    def days_pass(self, days, then):
        self.life.wait(days)
        self.go_on(["run", "order", "dun", *then])

    @rule(then=AFTERMATH)
    def a_month_passes(self, then):
        self.go_on(["a_month_as_usual", *then])

    @rule(reason=st.sampled_from(["AC04", "AM04", "MD06", "AM05"]), then=AFTERMATH)
    def a_debit_comes_back(self, reason, then):
        self.life.send_back(reason)
        self.go_on([*then, "a_fortnight_passes", "order"])

    @rule(times=st.sampled_from([1, "0.5", 2]), then=AFTERMATH)
    def the_customer_transfers(self, times, then):
        self.life.transfer(times)
        self.go_on(then)

    @rule(wish=st.sampled_from(["plan", "plan by debit", "debit", "block", "block all"]), then=AFTERMATH)
    def the_customer_calls(self, wish, then):
        if wish.startswith("plan"):
            self.life.ask_for_a_plan(by_debit=wish != "plan")
        elif wish.startswith("block"):
            self.life.block(everything=wish != "block")
        else:
            self.life.ask_for_a_debit()
        self.go_on(then)

    def teardown(self):
        try:
            if self.life and not sys.exception():
                self.life.put_everything_right()
                for name, got in self.life.outcome().items():
                    assert got == self.expected[name], name
                assert [*audit(recalculate=True), *warnings(on=self.life.today, recalculate=True)] == []
        finally:
            transaction.set_rollback(True)
            self.undoing.__exit__(None, None, None)


@pytest.mark.django_db
@pytest.mark.parametrize("kind", KINDS)
def test_a_household_ends_like_its_twin_whose_facts_were_right(kind):
    run_state_machine_as_test(
        type("Twins", (Twins,), {"kind": kind}),
        settings=settings(
            max_examples=-(-LIVES // len(KINDS)) or 3,
            stateful_step_count=20 if LIVES else 12,
            derandomize=not LIVES,
            phases=[Phase.generate],  # shrinking a life takes minutes
            suppress_health_check=list(HealthCheck),
        ),
    )
