"""A confirmation counts only for what the customer has seen."""

from decimal import Decimal

from billing.invoicing import instalments
from contracts.agreements.models import Contract
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import Tariff
from tests.factories import day, make_contract
from tests.locks import locked_before_writing


def token_for(visitor, name, **entries):
    return visitor.client.post(visitor.url(name), entries).context["previewed"]


def test_a_change_cannot_skip_its_review(visit):
    visitor = visit(make_contract("avia-strom"))
    assert "prüfen und bestätigen" in visitor.post("notice", last_day="2026-04-30", confirmed="")
    assert Contract.objects.get().end is None


def test_it_does_not_count_for_other_entries_or_another_contract(visit):
    visitor = visit(make_contract("avia-strom"))
    token = token_for(visitor, "notice", last_day="2026-04-30")
    assert "seit der Vorschau" in visitor.post("notice", last_day="2026-05-31", previewed=token)
    neighbour = visit(make_contract("avia-strom", customer=visitor.contract.customer))
    assert "seit der Vorschau" in neighbour.post("notice", last_day="2026-04-30", previewed=token)
    assert not Contract.objects.exclude(end=None).exists()


def test_it_lapses_when_the_review_would_read_differently(visit):
    visitor = visit(make_contract("avia-strom"))
    token = token_for(visitor, "instalment", amount="80")
    instalments.adjust(visitor.contract, on=day("2025-12-01"), amount=Decimal(150))
    assert "150,00 €" in visitor.post("instalment", amount="80", previewed=token)
    assert instalments.current_plan(visitor.contract).amount == 150


def test_going_back_from_a_review_stores_nothing(visit):
    visitor = visit(make_contract("avia-strom"))
    token = token_for(visitor, "move", last_day="2026-04-30")
    assert "Neue Straße" in visitor.post("move", last_day="2026-04-30", previewed=token, edit="")
    assert Contract.objects.get().end is None


def test_a_move_and_a_change_of_tariff_lock_the_contract(visit, monkeypatch):
    monkeypatch.setattr("allauth.core.ratelimit.consume", lambda *args, **options: True)  # it writes first
    visitor, other = visit(make_contract("avia-strom")), Tariff.objects.get(code="avia-naturstrom")
    with locked_before_writing() as by_tariff:
        visitor.post("tariff", other.code)
    token = token_for(visitor, "move", last_day="2026-04-30")
    with locked_before_writing() as by_move:
        visitor.post("move", last_day="2026-04-30", previewed=token)
    contract = Contract.objects.get()
    assert by_tariff == by_move == {contract.pk}
    assert (terms_on(contract, day("2026-04-01")).tariff_id, contract.end) == (other.pk, day("2026-04-30"))
