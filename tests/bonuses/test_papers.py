"""The statement, the form and the partners' export."""

import csv
import io
import json
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command

from bonuses import wash
from bonuses.operations import keep_accounts, waive_reclaim
from bonuses.statements import send_statement, statement, statement_pdf
from common.messages import RefusedError
from contracts.document_store.models import Document
from contracts.document_store.store import stored_pdf
from tests.bonuses.helpers import GAS, add_card, buy, pdf_text
from tests.factories import day, make_contract

pytestmark = pytest.mark.django_db


def export(*args):
    output = io.StringIO()
    call_command("export_bonuses", *args, stdout=output)
    return output.getvalue()


@pytest.fixture
def contract():
    contract = make_contract(bonus="wash_fuel", name="=Muster <b>&", end="2025-06-30")
    wash.welcome(contract, on=contract.signed)
    wash.note_form_returned(contract.wash_card, day=day("2025-01-20"), on=day("2025-01-20"))
    wash.note_card_sent(contract.wash_card, number="W1", day=day("2025-02-03"), on=day("2025-02-03"))
    card = add_card(contract)
    buy(card, "2025-03-01", 2480)
    buy(card, "2025-01-15", 10, today="2025-03-02")
    return contract


def test_a_running_years_statement(contract):
    text = pdf_text(statement_pdf(contract, on=day("2025-04-01"), language="en"))
    for expected in (
        "=Muster <b>&",
        "Hans Hoffelner GmbH",
        "144.70 €",
        "74.40 €",
        "10 l are left",
        "wash card W1",
    ):
        assert expected in text


def test_a_sent_statement_is_german_kept_once_and_names_the_reclaim(contract):
    keep_accounts(on=day("2025-07-01"))
    document = send_statement(contract, on=day("2025-07-01"))
    assert send_statement(contract, on=day("2025-07-01")) == document
    text = pdf_text(stored_pdf(document))
    for expected in ("Bonusabrechnung", "184 von 365", "35,29 €", "109,41 €"):
        assert expected in text


def test_no_statement_for_a_year_that_never_was(contract):
    with pytest.raises(RefusedError, match="no bonus in that year"):
        statement(contract, on=day("2026-07-01"), year=2)


def test_the_form_states_the_terms(contract):
    text = pdf_text(stored_pdf(Document.objects.get(kind=wash.FORM)))
    for expected in (
        "1.500 bis 3.500 kWh",
        "70,00 €",
        "3.501 kWh",
        "100,00 €",
        "7 Werktagen",
        contract.number,
    ):
        assert expected in text


def test_credit_is_owed_until_the_card_is_sent(contract):
    [january] = json.loads(export("--json", "--to", "2025-01-31"))
    [later] = json.loads(export("--json", "--from", "2025-02-01", "--to", "2025-03-31"))
    assert (january["given"], january["owed"]) == ("0.30", "70.00")
    assert (later["given"], later["owed"]) == ("144.40", "0.00")


def test_totals_by_partner(contract):
    buy(add_card(make_contract(GAS, annual_kwh=Decimal(9000))), "2025-03-01", 100)
    waive_reclaim(contract, reason="Goodwill", on=day("2025-07-01"))
    assert list(csv.reader(io.StringIO(export("--totals", "--to", "2025-12-31"))))[1:] == [
        ["Franz Eigl GmbH", "3.00", "0.00", "0.00", "0.00"],
        ["Hans Hoffelner GmbH", "144.70", "0.00", "35.29", "35.29"],
    ]
    assert "Hoffelner" not in export("--partner", "eigl")


def test_a_name_is_no_formula(contract, tmp_path):
    export("--output", str(tmp_path / "bonuses.csv"))
    rows = list(csv.DictReader((tmp_path / "bonuses.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["Name"], row["Given, EUR"]) for row in rows] == [
        ("'=Muster <b>&", "70.00"),
        ("'=Muster <b>&", "74.70"),
    ]


@pytest.mark.parametrize("args", [("--partner", "nobody"), ("--from", "2025-02-01", "--to", "2025-01-31")])
def test_bad_options_are_refused(args):
    with pytest.raises(CommandError):
        export(*args)
