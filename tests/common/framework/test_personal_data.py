"""A model that tells of a person must be in the register, or export and erasure would miss it."""

import pytest
from django.apps import apps

from common.framework.personal_data import Person, register
from contracts.agreements.models import Contract, Customer
from contracts.metering.models import MeteringPoint
from tests.factories import make_contract

MODELS = {model for model in apps.get_models() if not (model._meta.proxy or hasattr(model, "history_type"))}


def leads_to_a_person(model, seen=()):
    targets = {field.related_model for field in model._meta.concrete_fields if field.is_relation} - {*seen}
    return model in (Customer, Contract, MeteringPoint) or any(
        leads_to_a_person(target, (*seen, model)) for target in targets
    )


def test_every_model_is_declared():
    declared = {holding.model for holding in register().holdings} | register().others
    assert sorted(model._meta.label for model in MODELS - declared) == []


def test_no_model_that_leads_to_a_person_claims_to_hold_nothing():
    suspects = {model._meta.label for model in register().others if leads_to_a_person(model)}
    assert suspects == {"sharing.AllocatedDay", "sharing.Backlog"}  # through a group's founder only


@pytest.mark.django_db
def test_every_holding_can_be_asked_and_finds_nothing_of_somebody_else():
    make_contract()
    stranger = Customer.objects.create(number="X1", name="Fremde Person")
    found = [holding.model for holding in register().holdings if holding.rows(Person(stranger.pk, []))]
    assert found == [Customer]
    for holding in register().holdings:
        assert set(holding.withheld) <= {field.name for field in holding.model._meta.fields}
