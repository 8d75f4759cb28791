"""Keeps a price version from being changed behind the backs of those who have it, or were told of it."""

from collections.abc import Iterator
from copy import copy
from typing import Any

from django.db.models import F, Q
from django.db.models.signals import pre_delete, pre_save
from django.utils import timezone

from common.messages import Message, message, refuse_if_any
from contracts.agreements.queries import changes_to_tariff
from contracts.tariffs.facts import version_facts
from contracts.tariffs.models import Direction, PriceVersion

_ANNOUNCED = message("This price version is announced. Withdraw the announcement before you change it")


def is_announced(version: PriceVersion) -> bool:
    return version.announcements.filter(withdrawn=None).exists() or version.notices.exists()


def is_relied_on(version: PriceVersion) -> bool:
    """Whether a contract may have it without a notice."""
    takers, day = changes_to_tariff(version.tariff_id).filter(contract__void=False), version.valid_from
    earlier = version.tariff.versions.filter(valid_from__lt=day).select_related("series", "base_series")
    has_come_by_itself = day <= timezone.localdate() and any(not _is_dearer(version, e) for e in earlier)
    if version.agreed_indexation or has_come_by_itself or not earlier:
        return takers.exists()
    by_date = Q(contract__signed__gte=day) | Q(valid_from__gte=day, valid_from__gt=F("contract__start"))
    chose_it = Q(prices_of__gte=day) | (Q(prices_of=None) & by_date)
    return takers.filter(chose_it | Q(contract__billed_until__gte=day)).exists()


def reasons_against_change(version: PriceVersion) -> Iterator[Message]:
    """What forbids saving `version` over its stored row."""
    stored, version = PriceVersion.objects.filter(pk=version.pk or 0).first(), _with_typed_values(version)
    if stored is None:
        return
    names = [field.attname for field in PriceVersion._meta.concrete_fields]
    changed = {name for name in names if getattr(stored, name) != getattr(version, name)}
    if changed and is_announced(stored):
        yield _ANNOUNCED
    elif changed and not version.mends_a_slip and is_relied_on(stored):
        if changed & {"tariff_id", "valid_from"}:
            yield message("Contracts have this price version, so its tariff and its first day must stay")
        elif _is_dearer(version, stored):
            yield message(
                "Contracts have this price version, so it cannot become dearer. "
                "Add a version with a later day, and announce it"
            )


def reasons_against_deletion(version: PriceVersion) -> Iterator[Message]:
    others = version.tariff.versions.exclude(pk=version.pk)
    instead = others.filter(valid_from__lt=version.valid_from).last() or others.first()
    if is_announced(version):
        yield _ANNOUNCED
    elif (instead is None or _is_dearer(instead, version)) and is_relied_on(version):
        yield message("Contracts have this price version, and could be worse off without it")


def start_guarding() -> None:
    pre_save.connect(_saving, sender=PriceVersion)
    pre_delete.connect(_deleting, sender=PriceVersion)


def _saving(instance: PriceVersion, raw: bool, **kwargs: Any) -> None:
    if instance.pk and not raw:
        refuse_if_any(reasons_against_change(instance))


def _deleting(instance: PriceVersion, **kwargs: Any) -> None:
    refuse_if_any(reasons_against_deletion(instance))


def _is_dearer(version: PriceVersion, other: PriceVersion) -> bool:
    feed_in = other.tariff.direction == Direction.FEED_IN
    return version_facts(version).is_dearer_than(version_facts(other), feed_in=feed_in)


def _with_typed_values(version: PriceVersion) -> PriceVersion:
    """Django also saves a day or a figure that is given as text."""
    typed = copy(version)
    for field in PriceVersion._meta.concrete_fields:
        setattr(typed, field.attname, field.to_python(getattr(version, field.attname)))
    return typed
