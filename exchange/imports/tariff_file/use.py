"""Whether anybody relies on a tariff's prices."""

from datetime import date

from django.db import models

from contracts.agreements.price_locks import is_announced, is_relied_on
from contracts.agreements.queries import changes_to_tariff
from contracts.tariffs.models import PriceVersion, Tariff


def is_taken(tariff: Tariff) -> bool:
    """By a contract, or by anything else that keeps it from being deleted, such as an application."""
    holders = [
        relation.related_model._base_manager.filter(**{relation.field.name: tariff})
        for relation in Tariff._meta.related_objects
        if relation.on_delete is models.PROTECT and relation.related_model is not Tariff
    ]
    return any(rows.exists() for rows in (changes_to_tariff(tariff.pk), *holders))


def is_in_use(version: PriceVersion, *, on: date) -> bool:
    """Of a tariff that is taken, only a later version that nobody has been told of is not."""
    if is_announced(version) or is_relied_on(version):
        return True
    is_later = version.tariff.versions.filter(valid_from__lt=version.valid_from).exists()
    is_a_plan = is_later and version.valid_from > on
    return not is_a_plan and is_taken(version.tariff)
