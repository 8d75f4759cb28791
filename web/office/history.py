"""Who changed what, and when, across everything that belongs to one customer."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.db import models
from django.http import HttpRequest

from common.framework import formats, taking_back
from common.framework.changes import changes
from common.framework.step_log import steps_taken
from contracts.agreements.models import (
    Contract,
    Customer,
    FreeDayGrant,
    Mandate,
    SocialEligibility,
    TermsChange,
)
from contracts.agreements.models.parties import Party
from contracts.agreements.models.social import LevyRelief, Residents
from contracts.metering.models import PointChange, Reading

MAY_SEE = "contracts.view_mandate"  # the changes include bank details and money


@dataclass(frozen=True)
class Event:
    at: datetime
    who: str
    subject: str
    what: str
    offer: taking_back.Offer | None = None


def changes_to(customer: Customer, request: HttpRequest | None = None) -> list[Event]:
    """With a `request`, each step has the way back that its user may take."""
    events = [
        *_events(Customer, {"id": customer.pk}),
        *_events(Mandate, {"customer": customer}),
        *_steps(Customer, [customer.pk], request),
        *changes_to_contracts(Contract.including_void.filter(customer=customer), request),
    ]
    return _latest_first(events)


def changes_to_contracts(
    contracts: models.QuerySet[Contract], request: HttpRequest | None = None
) -> list[Event]:
    rows: dict[Any, dict[str, Any]] = {
        Contract: {"id__in": contracts},
        TermsChange: {"contract__in": contracts},
        FreeDayGrant: {"contract__in": contracts},
        SocialEligibility: {"contract__in": contracts},
        Residents: {"contract__in": contracts},
        Party: {"contract__in": contracts},
        LevyRelief: {"contract__in": contracts},
        PointChange: {"metering_point__in": contracts.values("metering_point")},
        Reading: {"meter__metering_point__in": contracts.values("metering_point")},
    }
    events = [event for model, theirs in rows.items() for event in _events(model, theirs)]
    return _latest_first([*events, *_steps(Contract, list(contracts.values_list("pk", flat=True)), request)])


def _latest_first(events: list[Event]) -> list[Event]:
    return sorted(events, key=lambda event: event.at, reverse=True)


def _steps(model: type[models.Model], pks: list[int], request: HttpRequest | None) -> Iterator[Event]:
    entries = steps_taken(model, pks).exclude(change_message="").order_by("-pk")
    offers = taking_back.with_offers(request, entries) if request else [(entry, None) for entry in entries]
    for entry, offer in offers:
        subject = f"{model._meta.verbose_name} {entry.object_repr}"
        yield Event(entry.action_time, str(entry.user), subject, entry.change_message, offer)


def _events(model: Any, theirs: dict[str, Any]) -> Iterator[Event]:
    for change in changes(model, **theirs):
        subject = f"{model._meta.verbose_name} {_name(change.record)}"
        yield Event(change.record.history_date, change.who, subject, change.what)


def _name(record: Any) -> str:
    names = ("number", "reference", "valid_from", "day", "year", "notified", "first_day")
    value = next(getattr(record, name) for name in names if hasattr(record, name))
    return formats.short_date(value) if isinstance(value, date) else str(value)
