from importlib import import_module

import pytest
from django.apps import apps

from billing.payments import sepa
from billing.payments.models import PaymentFile
from tests.billing.payments.bank import collect, owe
from tests.factories import make_contract


@pytest.mark.django_db
def test_stored_files_get_the_creditor_that_they_state():
    contract = make_contract("avia-strom")
    owe(contract, "80", "2026-01-15")
    collect("2026-01-15")
    PaymentFile.objects.update(creditor_id="", creditor_name="")
    supplier = contract.supplier
    stated = (supplier.creditor_id, sepa.plain(supplier.name, 70))
    supplier.name = "Renamed since"
    supplier.save()
    import_module("billing.payments.migrations.0003_gaps_reversals_creditors").note_creditors(apps, None)
    assert PaymentFile.objects.values_list("creditor_id", "creditor_name").get() == stated
