"""The facts around each mistake of `test_slips.py`, and its twin. It runs in the served installation."""

import json
import sys
from datetime import date

from django.contrib.auth.models import Group
from django.db import transaction

from billing.invoicing import corrections, ledger
from billing.invoicing.operations import bill_contracts
from billing.payments.importing import import_statements
from billing.payments.models import Order
from contracts.agreements import parties
from contracts.agreements.models import Contract, Customer
from contracts.agreements.operations import end_contract
from contracts.tariffs.models import Rate, Tariff
from contracts.users.models import User
from tests.billing.payments import bank
from tests.bonuses.helpers import add_card
from tests.factories import add_days, add_reading, add_series, bill, day, make_contract
from tests.web.office.in_the_browser import PASSWORD
from web.operations.moving_in import move_in

TODAY = date(2026, 12, 16)
GRAZ = {"street": "Probegasse 2", "postcode": "8010", "city": "Graz"}


def hire(*addresses):
    for address in addresses:
        clerk = User.objects.create_user(address, PASSWORD, is_staff=True, is_demo=True)
        clerk.groups.set(Group.objects.filter(name__in=["Billing", "Accounting"]))


def supplied(tariff="avia-strom", *, until=None, start="2026-01-01", **options):
    contract = make_contract(tariff, start=start, end=until, **{"direct_debit": False} | options)
    add_reading(contract, start, 12741, "start")
    if until:
        add_reading(contract, until, 15741, "end")
    return contract


def billed(**options):
    contract = supplied(until="2026-10-31", **options)
    bill_contracts([contract.pk], on=day("2026-12-01"))
    return contract


class Slip:
    """`prepare` comes before the clerk, `right` is what they should have done, `later` follows either."""

    last_run = TODAY

    def prepare(self):
        return billed()

    def hints(self, contract):
        return {}

    def right(self, contract):
        pass

    def later(self, contract):
        pass


class WrongTenant(Slip):
    def prepare(self):
        return supplied()

    def later(self, contract):
        assert contract.end is None
        end_contract(contract, last_day=day("2026-11-30"), reason="customer")
        add_reading(contract, "2026-11-30", 16000, "end")


class WrongPrice(Slip):
    last_run = day("2027-03-01")

    def prepare(self):
        contract = supplied("avia-naturstrom", start="2025-06-01", until="2027-02-28", grid="separate")
        add_reading(contract, "2026-05-31", 14500, "annual")
        return contract


class BackDatedRun(Slip):
    def prepare(self):
        held = make_contract("avia-strom", start="2026-01-01", end="2026-11-30", direct_debit=False)
        bill(str(TODAY))
        return supplied(start="2026-11-01", customer=held.customer)

    def later(self, contract):
        assert contract.customer.contracts.filter(holds__subject="invoice").exists()


class OverwrittenRate(Slip):
    def prepare(self):
        return billed(area="graz", postcode="8010")

    def hints(self, contract):
        usage = Rate.objects.filter(area__code="graz", component="usage", applies_to="standard")
        return {"rate": usage.get(first_day__year=2026).pk}


class PaidAndDebited(Slip):
    def prepare(self):
        return billed(direct_debit=True, customer=billed(direct_debit=True, grid="separate").customer)

    def hints(self, contract):
        transfer = bank.entry(ledger.balance(contract), TODAY, text=contract.number, reference="R1")
        return {"statement": bank.statement(transfer).decode(), "amount": str(ledger.balance(contract))}

    def right(self, contract):
        import_statements(self.hints(contract)["statement"].encode())
        bank.collect("2026-12-31", today=str(TODAY))

    def later(self, contract):
        orders = Order.objects.filter(state="submitted")
        bank.book(*(bank.entry(o.amount, o.day, e2e=o.end_to_end_id) for o in orders), number="2")


class NoForwardingAddress(Slip):
    def prepare(self):
        return supplied()

    def right(self, contract):
        customer = Customer(name="Erika Nachher", **GRAZ)
        place = {"metering_point": contract.metering_point, "customer": customer, "annual_kwh": 2400}
        new = Contract(signed=TODAY, start=day("2026-11-01"), **place)
        terms = {"tariff": Tariff.objects.get(code="avia-strom"), "billing": "annual"}
        move_in(new, **terms, e_communication=False, on=TODAY, register=15000)
        parties.set_invoice_address(contract, **GRAZ, on=TODAY)


class WrongName(Slip):
    def prepare(self):
        return supplied(until="2026-10-31")


class WrongReading(Slip):
    def prepare(self):
        contract = supplied()
        contract.metering_point.meters.update(digits=6)
        return end_contract(contract, last_day=day("2026-11-30"), reason="customer")

    def right(self, contract):
        add_reading(contract, "2026-11-30", 15000, "end")


class WrongUnit(Slip):
    def prepare(self):
        add_series("epex_at", {"2026-06": "80", "2026-07": "70"})
        options = {"start": "2026-07-01", "end": "2026-08-31", "smart": True, "direct_debit": False}
        add_days(contract := make_contract(**options), "2026-07-01", "2026-08-31", "10")
        bill_contracts([contract.pk], on=TODAY)
        return contract

    def right(self, contract):
        add_series("epex_at", {"2026-08": "98.5"})


class DoubleClick(Slip):
    def prepare(self):
        contract = supplied("hoffelner-natur-floater", start="2026-12-01", bonus="fuel_days")
        add_card(contract)
        return contract

    def hints(self, contract):
        return {"card": contract.fuel_cards.get().number}


def begin(slip):
    contract = slip.prepare()
    facts = {"contract": contract.number, "customer": contract.customer.number, **slip.hints(contract)}
    with transaction.atomic():
        slip.right(contract)
        facts |= {"twin": _outcome(slip, contract.number), "point": contract.metering_point.number}
        transaction.set_rollback(True)
    json.dump(facts, sys.stdout, default=str)


def end(slip, number):
    json.dump(_outcome(slip, number), sys.stdout, default=str)


def _outcome(slip, number):
    """After the next run: each standing invoice and each balance at the contract's metering point."""
    slip.later(contract := Contract.objects.get(number=number))
    there = Contract.including_void.filter(metering_point=contract.metering_point).order_by("start", "pk")
    ids = [each.pk for each in there]
    corrections.clear_harmless_flags(ids, on=TODAY)
    assert not corrections.open_flags().filter(invoice__contract__in=ids).exists()
    bill_contracts(ids, on=slip.last_run)
    found = [{"balance": ledger.balance(each), "invoices": _invoices(each)} for each in there]
    return [each for each in found if each["balance"] or each["invoices"]]


def _invoices(contract):
    return [
        [
            i.first_day,
            i.last_day,
            i.kwh,
            i.gross,
            *(i.snapshot["recipient"][part] for part in ("name", "city")),
        ]
        for i in contract.invoices.standing().order_by("first_day")
    ]
