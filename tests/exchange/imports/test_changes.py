from datetime import date

import pytest

from billing.invoicing.models import InvoiceFlag
from contracts.agreements.models import Contract
from contracts.agreements.terms import terms_on
from tests.exchange.imports.files import contract, counts, faults, load, table, warnings
from tests.factories import bill, make_contract, year_of_supply

pytestmark = pytest.mark.django_db


def changes(*rows):
    return table("contract,from,field,value", *rows)


def test_changes_of_one_day_share_a_row_and_no_repeat_adds_anything():
    contracts = table(contract(e_communication="yes", email="muster@example.org"))
    file = changes("V1,2025-05-01,e_communication,no", "V1,2025-05-01,Tarif,avia-naturstrom")
    load(contracts)
    assert counts(load(file)) == (2, 0, 0)
    assert (counts(load(contracts)), counts(load(file))) == ((0, 0, 1), (0, 0, 2))
    first, second = Contract.objects.get().changes.all()
    assert (first.e_communication, second.e_communication, second.tariff.code) == (
        True,
        False,
        "avia-naturstrom",
    )


def test_an_old_file_does_not_undo_a_correction():
    stored = make_contract(number="V1")
    old = changes("V1,2025-05-01,kombi,no")
    load(old)
    assert counts(load(changes("V1,2025-05-01,kombi,yes"))) == (0, 1, 0)
    assert "The correction stands" in warnings(load(old))
    assert terms_on(stored, date(2025, 5, 1)).kombi
    load(old, restore=True)
    assert not terms_on(stored, date(2025, 5, 1)).kombi


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("V2,2025-05-01,kombi,no", "“contract”: Contract V2 is unknown."),
        ("V1,2024-05-01,kombi,no", "“from”: This day is outside the contract."),
        ("V1,2025-05-01,kombi,perhaps", "“value”: “perhaps” is neither yes nor no."),
        ("V1,2025-05-01,billing,monthly", "“value”: Monthly billing needs a smart meter"),
        ("V1,2025-05-01,tariff,energieag-fairteiler", "needs a new contract"),
    ],
)
def test_faults(row, fault):
    stored = make_contract(number="V1")
    [found] = faults(changes("V1,2025-03-01,kombi,yes", row))
    assert found.startswith("Row 3")
    assert fault in found
    assert stored.changes.count() == 1


def test_a_change_within_a_billed_period_flags_the_invoice():
    year_of_supply(number="V1")
    bill("2026-01-05")
    load(changes("V1,2026-02-01,direct_debit,no"))
    assert not InvoiceFlag.objects.exists()
    load(changes("V1,2025-05-01,direct_debit,no"))
    assert InvoiceFlag.objects.count() == 1
