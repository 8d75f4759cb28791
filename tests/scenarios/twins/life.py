"""One household's life: what the scheduler, the bank, the customer and a clerk do."""

from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from django.db.models import Sum

from billing.invoicing import corrections, ledger
from billing.invoicing.models import Invoice
from billing.invoicing.operations import bill_contracts
from billing.payments import dunning, files, mandates, operations, ordering, plans, queries
from billing.payments.models import Order
from bonuses.models import BonusEntry
from bonuses.operations import keep_accounts
from common.messages import RefusedError
from common.periods import month_start
from contracts.agreements.models import Contract, Customer
from exchange.correspondence.billing_documents import create_missing_documents
from tests.billing.payments import bank
from tests.factories import day, fictional_iban
from tests.scenarios.twins.households import FIRST_DAY, load
from tests.scenarios.twins.witness import Witness

ALL_IS_KNOWN = day("2026-06-01")


class Life:
    """`arrivals` says of each fact which of its values comes when it can be known. None comes too late."""

    def __init__(self, household, arrivals=None):
        self.today, self.facts, self.accounts = FIRST_DAY, household.facts, 1
        load(self.today, household.row)
        Customer.objects.update(language="en")
        self.paid = Decimal(0)  # by the bank's own count
        self.witness = Witness()
        self.to_come = dict(zip(self.facts, arrivals, strict=False)) if arrivals else {}
        self.wait(0)

    @property
    def contract(self):
        return Contract.objects.get()

    def wait(self, days):
        self.today += timedelta(days)
        for fact in [fact for fact in self.to_come if fact.known_from <= self.today]:
            if (value := self.to_come.pop(fact)) is not None:
                self.enter(fact, value)

    def enter(self, fact, value):
        fact.enter(fact.values[value % len(fact.values)], max(self.today, fact.known_from))

    # The scheduler

    def run(self):
        bill_contracts([self.contract.pk], on=self.today)
        create_missing_documents()
        keep_accounts(on=self.today)
        self.witness.read_the_post()

    def order(self):
        for make in (ordering.collect, ordering.pay_out):
            made = make(due_by=ordering.usual_day(self.today), today=self.today)
            self.witness.read_the_post()
            self.witness.see_orders([order for file in made.files for order in file.contents])

    def dun(self):
        plans.review(on=self.today)
        dunning.run(on=self.today)
        self.witness.read_the_post()

    def a_fortnight_passes(self):
        self.wait(14)

    def a_month_as_usual(self):
        self.wait((month_start(self.today, 1) - self.today).days)
        self.run()
        self.wait(12)
        self.order()
        self.hand_in()
        self.statement()

    # The bank

    def hand_in(self):
        for file in files.waiting():
            with suppress(RefusedError):  # all its orders were taken out
                files.fetch(file)
                self.witness.see_nothing_flagged(order.item for order in file.contents)

    def statement(self):
        orders = list(Order.objects.filter(state="submitted", file__fetched_at__isnull=False).order_by("pk"))
        if orders:
            self.wait(max(0, (max(order.day for order in orders) - self.today).days))
            bank.book(*(bank.entry(order.amount, order.day, e2e=order.end_to_end_id) for order in orders))
            self.paid += sum(order.amount for order in orders)
            self.witness.see_booked(orders)

    def send_back(self, reason):
        """A customer whose account is closed names a new one at once."""
        order = Order.objects.filter(state="booked", amount__gt=0).order_by("pk").last()
        if order:
            if reason == "AC04":
                self.accounts += 1
                mandates.change_account(
                    self.contract, iban=fictional_iban(self.accounts), holder="Muster", on=self.today
                )
            bank.send_back(order, self.today, reason=reason, charge="3")
            self.paid -= order.amount
            self.witness.see_returned(order)

    # The customer

    def transfer(self, times=1):
        payment = queries.next_payment(self.contract, on=self.today)
        if payment and payment.is_requested and (times != 1 or not payment.by_debit):
            amount = round(payment.amount * Decimal(times), 2) or payment.amount
            bank.pay(self.contract, amount, self.today, f"Vertrag {self.contract.number}")
            self.paid += amount
            return True
        return False

    def ask_for_a_plan(self, by_debit):
        with suppress(RefusedError):
            plans.grant(self.contract, months=3, by_debit=by_debit, on=self.today)
        self.witness.read_the_post()

    def ask_for_a_debit(self):
        with suppress(RefusedError):
            operations.debit_instead(self.contract, on=self.today)
            self.witness.to_transfer.clear()

    # The clerk

    def block(self, everything):
        items = [item.entry for item in self.contract.open_items.filter(amount__gt=0).order_by("pk")[:1]]
        operations.block(self.contract, reason="Disputed", items=[] if everything else items, on=self.today)

    def lift(self):
        for dispute in self.contract.disputes.all():
            operations.lift(dispute, on=self.today)

    def correct(self):
        with suppress(RefusedError):  # money is with the bank, or a fact is missing
            corrections.correct(self.contract, on=self.today)
        create_missing_documents()
        self.witness.read_the_post()

    def put_everything_right(self):
        """Only flagged invoices are corrected, and only what is asked for is paid."""
        self.to_come = {}
        self.wait(max(0, (ALL_IS_KNOWN - self.today).days))
        for fact in self.facts:
            self.enter(fact, 0)
        self.lift()
        for _ in range(12):
            self.hand_in(), self.statement(), self.correct(), self.run()
            if not (self.contract.open_items.exists() or corrections.open_flags().exists()):
                break
            self.wait(14)
            while self.transfer():
                pass
            self.order()

    def outcome(self):
        """What must not depend on the order of events. Fees are for real returns and reminders."""
        contract = self.contract
        invoices = Invoice.objects.standing().order_by("first_day")
        line = ("kind", "component", "first_day", "last_day", "quantity", "unit_price", "net")
        bonuses = BonusEntry.objects.values_list("account__year", "account__benefit__code").annotate(
            Sum("amount")
        )
        return {
            "invoices": [
                (i.occasion, i.first_day, i.last_day, i.kwh, i.gross, list(i.lines.values_list(*line)))
                for i in invoices
            ],
            "bonuses": sorted((*key, round(amount, 2)) for *key, amount in bonuses if round(amount, 2)),
            "paid": self.paid - sum(entry.amount for entry in contract.entries.filter(kind="fee")),
            "left": (ledger.balance(contract), contract.open_items.count(), contract.holds.count()),
        }
