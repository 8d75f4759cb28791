from decimal import Decimal

import pytest
from django.utils import translation

from bonuses import wording
from bonuses.catalogue import load_benefits
from bonuses.models import Benefit, WashCard
from bonuses.operations import keep_accounts
from bonuses.reclaims import reclaim_for
from contracts.tariffs.models import CatalogueEntry
from tests.bonuses.helpers import balance, buy
from tests.factories import day, make_contract

pytestmark = pytest.mark.django_db


def conditions(package):
    with translation.override("de"):
        return " ".join(
            " ".join(wording.package_conditions(Benefit.objects.filter(package__code=package))).split()
        )


def test_a_package_names_its_catches_and_how_to_get_its_cards():
    assert "Heizölrabatt oder Pelletsrabatt, zusammen höchstens 100,00 €" in conditions("heating")
    assert "anteilig zurückfordern" in conditions("heating")
    for part in ("(Waschguthaben)", "binnen 7 Werktagen", "hoffelner-linz.at/aviamat-karte"):
        assert part in conditions("wash_fuel")
    assert "zurückfordern" not in conditions("fuel_days")


def test_the_reclaim_that_is_foretold_is_the_one_that_is_posted():
    contract, last_day = make_contract(bonus="heating"), day("2025-10-19")
    buy(contract, "2025-03-01", 3000, "oil")
    foretold = reclaim_for(contract, last_day=last_day)
    assert (foretold.days_not_supplied, foretold.amount) == (73, Decimal("10.80"))  # a fifth of 54 EUR
    assert "10,80" in wording.reclaim_sentence(foretold).replace(".", ",")
    assert reclaim_for(contract, last_day=day("2025-12-31")) is None
    assert reclaim_for(make_contract(bonus="fuel_days"), last_day=last_day) is None
    contract.end, contract.end_reason = last_day, "customer"
    contract.save()
    keep_accounts(on=day("2025-10-20"))
    assert balance(contract, kind="reclaim") == -foretold.amount


def test_a_wash_credit_counts_only_once_its_card_is_out():
    contract, last_day = make_contract(bonus="wash_fuel"), day("2025-10-19")
    keep_accounts(on=day("2025-02-01"))
    assert reclaim_for(contract, last_day=last_day).amount == 0
    WashCard.objects.update(sent_on=day("2025-02-01"), number="W1")
    assert reclaim_for(contract, last_day=last_day).amount == 14  # a fifth of 70 EUR
    assert reclaim_for(contract, last_day=day("2026-10-19")).amount == 14


def test_benefits_of_an_earlier_release_learn_about_their_cards():
    CatalogueEntry.objects.filter(key__startswith="words/").delete()
    for rows in (Benefit.objects, Benefit.history):
        rows.update(card_help="", card_help_en="")
    Benefit.objects.filter(code="avia-card-fuel").update(card_help="Am Schalter.")
    load_benefits()
    assert "aviamat-karte" in conditions("fuel_days")
    assert conditions("avia_card").endswith("Am Schalter.")
