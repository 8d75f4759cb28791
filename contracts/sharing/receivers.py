"""Turns every change that an allocation depends on into backlog."""

from collections.abc import Sequence
from datetime import date
from itertools import product
from typing import Any

from django.db.models.signals import post_delete, post_save, pre_save

from common.framework.signals import Change, facts_changed
from common.periods import Period
from contracts.agreements.models import Contract, TermsChange
from contracts.sharing import backlog
from contracts.sharing.models import Group, Membership, Share
from contracts.tariffs.models import Tariff

ALWAYS = Period(date.min, date.max)

_WATCHED = {
    Membership: ("group_id", "contract_id", "rank", "limit_kwh", "first_day", "last_day"),
    Contract: ("number", "metering_point_id", "start", "end", "void"),
    TermsChange: ("contract_id", "valid_from", "tariff_id"),
    Tariff: ("sharing",),
}


def connect() -> None:
    facts_changed.connect(_facts_changed)
    for model in _WATCHED:
        pre_save.connect(_remember, sender=model)
        post_save.connect(_saved, sender=model)
    for model in (Membership, TermsChange):
        post_delete.connect(_deleted, sender=model)


def _facts_changed(sender: object, changes: Sequence[Change], **kwargs: Any) -> None:
    if sender is not Share:
        backlog.note_metering_points((pk, c.period) for c in changes for pk in c.metering_point_ids)
        backlog.note_contracts((pk, c.period) for c in changes for pk in c.contract_ids)
        if unnamed := [c.period for c in changes if not (c.metering_point_ids or c.contract_ids or c.series)]:
            backlog.note_groups(product(Group.objects.values_list("pk", flat=True), unnamed))


def _remember(sender: Any, instance: Any, **kwargs: Any) -> None:
    instance._before_for_sharing = instance.pk and sender._base_manager.filter(pk=instance.pk).first()


def _saved(sender: Any, instance: Any, **kwargs: Any) -> None:
    old = vars(instance).pop("_before_for_sharing", None)
    if old is None:
        if sender in (Membership, TermsChange):  # a new contract or tariff is in no group yet
            _note(instance, ALWAYS)
        return
    changed = {name for name in _WATCHED[sender] if getattr(old, name) != getattr(instance, name)}
    days = ALWAYS
    if changed in ({"end"}, {"last_day"}):  # the usual change, which leaves the days before alone
        days = Period(min(old.period.stop, instance.period.stop), date.max)
    if changed:
        _note(old, days)
        _note(instance, days)


def _deleted(instance: Membership | TermsChange, **kwargs: Any) -> None:
    _note(instance, ALWAYS)


def _note(row: Membership | Contract | TermsChange | Tariff, within: Period) -> None:
    match row:
        case Membership() if days := row.period & within:
            backlog.note_groups([(row.group_id, days)])
            backlog.note_contracts([(row.contract_id, days)])
        case Contract():
            backlog.note_contracts([(row.pk, within)])
        case TermsChange() if row.tariff_id:
            backlog.note_contracts([(row.contract_id, Period(row.valid_from, date.max))])
        case Tariff():
            members = Membership.objects.filter(contract__changes__tariff=row)
            backlog.note_contracts((pk, within) for pk in set(members.values_list("contract", flat=True)))
