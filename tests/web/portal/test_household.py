"""Changes that reach several contracts of a login, and what a customer is told before a contract ends."""

from datetime import timedelta

import pytest

from billing.payments.account_status import status_of
from bonuses.models import WashCard
from bonuses.operations import keep_accounts
from contracts.agreements.mandate_wording import wording_for
from contracts.agreements.models import Contract
from contracts.document_store.models import Document
from contracts.metering.models import MeteringPoint
from exchange.correspondence.models import Mail
from tests.contracts.sharing.members import consumer, producer
from tests.factories import day, fictional_iban, make_contract
from tests.web.portal.households import PASSWORD, TODAY

ACCOUNT = {"holder": "Muster", "iban": fictional_iban(4711), "password": PASSWORD}


@pytest.fixture
def flat(db):
    """Electricity and gas in one flat, and electricity from another supplier in a cottage."""
    power = make_contract("avia-strom")
    gas = make_contract("avia-erdgas-floater", profile="HE", customer=power.customer)
    MeteringPoint.objects.filter(pk=gas.metering_point_id).update(street="MUSTERWEG  1")
    return power, gas, consumer(customer=power.customer)


def ends():
    return list(Contract.objects.order_by("pk").values_list("end", flat=True))


def test_a_move_offers_to_end_the_other_contracts(visit, flat):
    power, gas, cottage = flat
    visitor, last_day = visit(power), day("2026-04-30")
    assert visitor.client.get(visitor.url("move")).context["form"]["also"].value() == [gas.pk]
    assert "„Gas V000002, MUSTERWEG 1, 4020 Musterstadt“ läuft weiter" in visitor.post(
        "move", last_day=last_day
    )
    strangers = make_contract()
    assert "prüfen und bestätigen" not in visitor.post("move", last_day=last_day, also=[strangers.pk])
    page = visitor.confirm("move", last_day=last_day, also=[gas.pk])
    assert ends() == [last_day, last_day, None, None]
    assert "Neue Adresse anmelden" in page
    mail = Mail.objects.get()
    assert mail.subject == "Bestätigung: Ihr Umzug (V000001)"
    assert "V000002, MUSTERWEG  1, 4020 Musterstadt“ endet am 30. April 2026" in mail.body
    assert f"{cottage.number}, Musterweg 3, 4020 Musterstadt“ läuft weiter" in mail.body
    assert "/sign-up/?occasion=move&start=2026-05-01" in mail.body


def test_a_move_ends_all_contracts_or_none(visit, flat):
    power, gas, _ = flat
    Contract.objects.filter(pk=gas.pk).update(billed_until=day("2026-05-31"))
    assert "31.05.2026" in visit(power).confirm("move", last_day="2026-04-30", also=[gas.pk])
    assert ends() == [None] * 3
    assert not Mail.objects.exists()


def test_a_contract_that_ends_says_so_first(visit):
    visitor = visit(make_contract(end="2026-04-30"))
    assert "endet bereits am 30. April 2026" in visitor.get("notice")
    assert "nur vorverlegen" in visitor.post("notice", last_day="2026-05-31")
    visitor.confirm("notice", last_day=TODAY + timedelta(14))
    assert "endet bereits am 24.03.2026" in visitor.get("move")


def test_notice_names_the_bonus_that_may_be_reclaimed(visit):
    contract = make_contract(start="2026-01-01", bonus="wash_fuel")
    keep_accounts(on=TODAY)
    WashCard.objects.update(form_returned_on=day("2026-01-05"), due_on=day("2026-01-15"))
    # 70 € × 245 / 365
    assert "46,99 €" in visit(contract).post("notice", last_day="2026-04-30")


def test_a_new_account_covers_the_ticked_contracts_with_one_letter(visit, flat):
    power, gas, cottage = flat
    visitor, kept = visit(power), status_of(cottage, on=TODAY).mandate
    form = visitor.get("bank")
    assert all(" ".join(wording_for(each.supplier).split()) in form for each in flat)
    page = visitor.post("bank", direct_debit="on", also=[gas.pk], **ACCOUNT)
    assert "Verträge V000001 und V000002" in page
    assert f"Musterstadt“ behält das Konto {kept.iban[:4]}" in page
    new, same, other = (status_of(each, on=TODAY).mandate for each in flat)
    assert (new, new.iban, new.wording, other) == (same, ACCOUNT["iban"], wording_for(power.supplier), kept)
    assert status_of(gas, on=TODAY).is_debited
    assert Document.objects.count() == 1
    assert not Mail.objects.filter(key__startswith="portal:").exists()


def test_a_producer_gives_no_mandate_but_for_a_contract_that_is_debited(visit):
    plant = producer(direct_debit=False)
    visitor = visit(plant)
    assert "Lastschrift" not in visitor.get("bank")
    power = make_contract("avia-strom", customer=plant.customer)
    assert "SEPA" in visitor.get("bank")
    visitor.post("bank", direct_debit="on", also=[power.pk], **ACCOUNT)
    statuses = [status_of(each, on=TODAY) for each in (plant, power)]
    assert [(s.mandate.iban, s.is_debited) for s in statuses] == [
        (ACCOUNT["iban"], False),
        (ACCOUNT["iban"], True),
    ]


def test_an_account_becomes_a_mandate_only_with_the_wording(visit):
    contract = make_contract("avia-strom", direct_debit=False)
    visitor, ticked = visit(contract), {"e_communication": "on", "direct_debit": "on"}
    assert "SEPA" not in visitor.get("options")
    visitor.post("options", **ticked)
    visitor.post("bank", **ACCOUNT)
    account = status_of(contract, on=TODAY)
    assert (account.direct_debit, account.mandate.allows_debit) == (False, False)
    assert " ".join(wording_for(contract.supplier).split()) in visitor.get("options")
    visitor.post("options", **ticked)
    status = status_of(contract, on=TODAY)
    assert (status.is_debited, status.mandate.wording) == (True, wording_for(contract.supplier))
