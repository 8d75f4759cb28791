from decimal import Decimal

import pytest
from django.db import connection
from django.template.loader import render_to_string
from django.test.utils import CaptureQueriesContext

from common.messages import RefusedError
from contracts.agreements.models import Contract
from contracts.agreements.operations import set_cost_information
from contracts.document_store.kinds import KINDS
from exchange.price_notices.costs import inform_of_costs
from tests.factories import add_days, add_reading, day, make_contract

pytestmark = pytest.mark.django_db


def inform(on):
    return inform_of_costs(list(Contract.objects.values_list("pk", flat=True)), on=day(on))


def test_who_asks_hears_each_month_once_its_values_are_in():
    asking, silent = (make_contract("avia-strom", smart=True, grid="separate") for _ in range(2))
    set_cost_information(asking, wanted=True, on=day("2025-01-20"))
    for contract in (asking, silent):
        add_days(contract, "2025-01-01", "2025-01-30", "10")
    assert inform("2025-02-02") == 0
    add_days(asking, "2025-01-31", "2025-01-31", "10")
    assert [inform("2025-02-03"), inform("2025-02-04")] == [1, 0]
    letter = asking.documents.get()
    assert Decimal(letter.data["so_far"]["gross"]) == Decimal("28.04")  # (20.38 + 2.99) x 1.2
    assert "310 kWh" in KINDS[letter.kind].summary(letter)
    assert "310" in render_to_string(
        "exchange/price_notices/cost_letter.html", {"date": letter.date, **letter.data}
    )

    add_days(asking, "2025-02-01", "2025-02-28", "10")
    set_cost_information(asking, wanted=False, on=day("2025-02-20"))
    assert inform("2025-03-02") == 0


def test_an_interim_reading_is_answered_in_a_fixed_number_of_queries():
    counts = []
    for size in (1, 3):
        for contract in [make_contract("avia-strom") for _ in range(size)]:
            add_reading(contract, "2025-01-01", 100, "start")
            add_reading(contract, "2025-03-31", 1000, "interim", origin="customer")
        with CaptureQueriesContext(connection) as captured:
            assert inform("2025-04-02") == size
        counts.append(len(captured))
    assert counts[0] == counts[1]
    assert Decimal(contract.documents.get().data["so_far"]["kwh"]) == 900
    with pytest.raises(RefusedError, match="needs a smart meter"):
        set_cost_information(contract, wanted=True, on=day("2025-04-02"))
