from decimal import Decimal

from django.urls import reverse

from billing.invoicing import ledger, write_offs
from contracts.agreements import parties
from contracts.agreements.models import Contract
from tests.billing.payments import bank
from tests.factories import make_contract
from tests.web.portal.conftest import text_of
from tests.web.portal.households import TODAY


def test_the_portal_names_other_parties_claims_elsewhere_and_a_void_contract(visit):
    contract = make_contract("avia-strom", direct_debit=False)
    void = make_contract("avia-strom", customer=contract.customer, end="2025-01-01")
    bank.owe(void, 30, "2025-01-15")
    Contract.objects.filter(pk=void.pk).update(void=True, end_reason="error")
    parties.set_invoice_address(contract, street="Postfach 7", postcode="4020", city="Linz", on=TODAY)
    parties.set_party(contract, "payer", name="Paula Probe", on=TODAY)
    bank.owe(contract, 80, "2025-02-15")
    ledger.post([write_offs.write_off(contract.entries.get(), Decimal(80), on=TODAY)])
    contract.handovers.create(agency="Muster Inkasso", amount=50, handed_on=TODAY)
    visitor = visit(contract)

    for page in ("overview", "ledger"):
        text = visitor.get(page)
        assert ("80,00 € wurden nicht bezahlt" in text, "Inkassobüro Muster Inkasso" in text) == (True, True)
    text = visitor.get("contract")
    assert ("Postfach 7" in text, "Paula Probe" in text) == (True, True)
    assert f"{contract.number} gehen an Postfach 7" in text_of(visitor.client.get(reverse("portal:profile")))
    home = text_of(visitor.client.get(reverse("portal:home")))
    assert f"{void.number} wurde irrtümlich angelegt und gilt nicht. 30,00 €" in home
    assert visitor.client.get(reverse("portal:overview", args=[void.pk])).status_code == 404
