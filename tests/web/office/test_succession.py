from billing.invoicing import ledger
from billing.invoicing.models import Invoice
from contracts.agreements.models import Contract
from contracts.agreements.promises import promised_on
from tests.factories import add_reading, bill, day, fictional_iban, make_contract, year_of_supply


def promise(contract, **terms):
    change = contract.changes.get()
    change.promise = change.promise.but(**terms)
    change.save()


def test_the_successor_keeps_price_and_guarantee_but_gets_and_pays_nothing_twice(clerk, today):
    old = make_contract("avia-strom", name="Zenzi Probe", grid="separate")
    promise(old, setup_fee=30, free_days=30, guarantee_months=18)
    add_reading(old, "2025-01-01", 1000, "start")
    entries = {"name": "Bert Erbe", "first_day": "2025-06-01", "value": "2400", "iban": fictional_iban(77)}
    clerk("Customer service").step("contracts_contract_succession", old, **entries)
    new = Contract.objects.get(succession__old=old)
    add_reading(new, "2026-06-01", 5900, "annual")
    bill("2026-06-02")

    final, first = (Invoice.objects.standing().get(contract=each) for each in (old, new))
    assert (final.occasion, final.last_day, final.kwh, first.kwh) == ("final", day("2025-05-31"), 1400, 3500)
    assert promised_on(new, new.start).guarantee_until == day("2026-06-30")
    assert {"setup", "free_days"} <= {line.component for line in final.lines.all()}
    assert {line.component for line in first.lines.all()} == {"energy", "base"}
    assert first.snapshot["energy_price"] == final.snapshot["energy_price"]
    assert "Erbe" not in str(list(old.documents.values()))
    assert "Zenzi" not in str([*new.documents.values(), first.snapshot])


def test_a_take_over_that_is_taken_back_leaves_the_bill_of_a_twin(clerk, today):
    old, twin, service = year_of_supply(), year_of_supply(), clerk("Customer service")
    service.step("contracts_contract_succession", old, name="Bert Erbe", first_day="2025-06-01", value="2400")
    service.take_back(old)
    bill("2026-01-02")
    assert (Contract.objects.count(), ledger.balance(old)) == (2, ledger.balance(twin))
    assert old.invoices.get().gross == twin.invoices.get().gross
