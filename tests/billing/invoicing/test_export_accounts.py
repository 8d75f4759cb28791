import json
from io import StringIO

import pytest
from django.core.management import call_command

from tests.billing.payments.bank import owe
from tests.factories import bill, make_contract, year_of_supply


def exported(*flags):
    call_command("export_accounts", *flags, stdout=(out := StringIO()))
    return out.getvalue()


@pytest.mark.django_db
def test_every_contract_is_listed_with_its_balance():
    owing = year_of_supply(grid="separate", end="2025-12-31")
    bill("2026-01-05")  # (230.13 + 35.90 - 37.83) x 1.2 = 273.84
    owe(owing, -200, "2026-01-10", "payment")
    owe(make_contract(), -15, "2026-01-10", "payment")
    make_contract(number="A1")
    balances = {"A1": "0.00", "V000001": "73.84", "V000002": "-15.00"}
    assert json.loads(exported("--json")) == [{"contract": c, "balance": b} for c, b in balances.items()]
    assert [tuple(line.split()) for line in exported().splitlines()] == list(balances.items())
