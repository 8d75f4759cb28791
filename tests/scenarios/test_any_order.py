"""Ledger, open items and documents agree after every event, in whatever order events come."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from random import Random

import pytest

from billing.invoicing import corrections, instalments, ledger
from billing.invoicing.models import Invoice
from billing.invoicing.operations import credit_goodwill
from billing.payments import dunning, ordering, plans
from billing.payments.models import Order
from common.messages import RefusedError
from contracts.agreements.operations import end_contract
from contracts.metering.models import Reading
from tests.billing.payments import bank
from tests.factories import add_reading, bill, day, make_contract
from tests.scenarios.books import assert_books_agree

pytestmark = pytest.mark.django_db


class Life:
    def __init__(self, seed):
        self.chance, self.today = Random(seed), day("2025-01-01")
        self.contract = make_contract("avia-strom", grid="separate")
        add_reading(self.contract, "2025-01-01", 0, "start")

    def run(self):
        bill(str(self.today))

    def read(self, reason="annual"):
        latest = Reading.objects.latest("day")
        if not self.contract.end and (yesterday := self.today - timedelta(1)) > latest.day:
            used = (yesterday - latest.day).days * self.chance.randint(2, 20)
            return add_reading(self.contract, str(yesterday), latest.value + used, reason)
        return None

    def move_out(self):
        if self.today > day("2025-09-01") and (reading := self.read("end")):
            end_contract(self.contract, last_day=reading.day, reason="move")

    def correct(self):
        if readings := list(Reading.objects.exclude(reason="start").order_by("pk")):
            reading = self.chance.choice(readings)
            reading.value += self.chance.choice([-1, 1])
            reading.save()
        corrections.correct(self.contract, on=self.today)

    def collect(self):
        ordering.collect(due_by=self.today + timedelta(3), today=self.today)

    def pay_out(self):
        ordering.pay_out(due_by=self.today, today=self.today)

    def statement(self):
        if orders := list(Order.objects.filter(state="submitted").order_by("pk")):
            bank.book(*(bank.entry(o.amount, max(o.day, self.today), e2e=o.end_to_end_id) for o in orders))

    def send_back(self):
        if orders := list(
            Order.objects.filter(amount__gt=0, state__in=["submitted", "booked"]).order_by("pk")
        ):
            bank.send_back(self.chance.choice(orders), self.today, charge=self.chance.choice(["0", "3.10"]))

    def transfer(self):
        bank.pay(self.contract, Decimal(self.chance.randint(1, 9000)) / 100, self.today)

    def dun(self):
        plans.review(on=self.today)
        dunning.run(on=self.today)

    def plan(self):
        plans.grant(self.contract, months=self.chance.randint(2, 6), on=self.today)

    def adjust(self):
        instalments.adjust(self.contract, on=self.today, amount=Decimal(self.chance.randint(10, 90)))

    def goodwill(self):
        credit_goodwill(
            self.contract, amount=Decimal("7.77"), text="Kulanz", on=self.today, key=str(self.today)
        )


EVENTS = {
    Life.run: 6,
    Life.collect: 4,
    Life.statement: 4,
    Life.read: 2,
    Life.correct: 2,
    Life.send_back: 2,
    Life.dun: 3,
    Life.transfer: 1,
    Life.plan: 1,
    Life.adjust: 1,
    Life.goodwill: 1,
    Life.pay_out: 2,
    Life.move_out: 1,
}


@pytest.mark.parametrize("seed", range(6))
def test_the_books_agree_under_any_order_of_events(seed):
    life = Life(seed)
    for event in life.chance.choices(list(EVENTS), list(EVENTS.values()), k=50):
        life.today += timedelta(life.chance.randint(0, 20))
        with suppress(RefusedError):
            event(life)
        assert_books_agree()

    # Wound up, the customer has paid the standing invoices and the fees, less goodwill, and no cent more.
    life.today = max(life.today, day("2025-09-01")) + timedelta(30)
    for event in (Life.statement, Life.move_out, Life.run):
        event(life)
    entries = life.contract.entries
    other = sum(entry.amount for entry in entries.exclude(kind__in=["invoice", "cancellation", "instalment"]))
    assert Invoice.objects.standing().filter(occasion="final").exists()
    assert (
        ledger.balance(life.contract) == sum(invoice.gross for invoice in Invoice.objects.standing()) + other
    )
    assert_books_agree()
