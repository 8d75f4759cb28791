from contracts.agreements.models import ErasureRequest
from tests.billing.payments import bank
from tests.factories import add_days, bill, make_contract


def test_a_step_is_taken_back_from_the_history_once_and_only_by_who_may(clerk, today):
    contract = make_contract("avia-strom", end="2025-01-31", smart=True, grid="separate")
    add_days(contract, "2025-01-01", "2025-01-31", "10")
    bill("2025-02-01")
    bank.execute(*bank.collect("2025-02-17"))
    service, customer = clerk("Customer service"), contract.customer
    assert "will be anonymised on" in service.step("contracts_customer_anonymise", customer, sure="on")
    assert clerk("Accounting").ways_back(customer) == []
    [link] = service.ways_back(customer)
    elsewhere = link.replace("/keep/", "/note/")
    assert "not possible" in service.read(elsewhere)
    assert "The request is taken back" in service.take_back(customer)
    assert (ErasureRequest.objects.count(), service.ways_back(customer)) == (0, [])
    assert "not possible" in service.read(link)
