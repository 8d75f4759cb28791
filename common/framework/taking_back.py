"""Leads from a step that was taken to the step that takes it back."""

from dataclasses import dataclass
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.contrib.admin.models import LogEntry
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext as _

from common.framework.admin_actions import Step
from common.framework.formats import translated
from common.framework.models import TakenStep
from common.framework.ways_back import Final, Undo

PARAMETER = "taking_back"


@dataclass(frozen=True)
class Offer:
    """What a history shows beside a step: the link that takes it back, or why there is none."""

    url: str = ""
    note: str = ""


def _steps_of(model: str) -> tuple[Any, dict[str, type[Step[Any]]]]:
    """A model's admin, and its steps by slug."""
    pages: Any = admin.site.get_model_admin(apps.get_model(model))
    return pages, {step.slug: step for step in (*pages.steps, *pages.list_steps)}


def _way_back(taken: TakenStep) -> Undo | Final | None:
    step = _steps_of(taken.model)[1].get(taken.slug) if taken.model else None
    return step.way_back if step else None


def _address(taken: TakenStep, undo: Undo) -> str:
    pages, _steps = _steps_of(undo.model or taken.model)
    return str(pages.url(undo.slug, *([] if undo.of_list else [taken.undo_row])))


def offer(request: HttpRequest, taken: TakenStep) -> Offer:
    way_back = _way_back(taken)
    if taken.taken_back_by_id:
        return Offer(note=_("Taken back"))
    if isinstance(way_back, Final):
        return Offer(note=str(way_back.reason) if way_back.is_worth_a_warning else "")
    if way_back is None or not (taken.undo_row or way_back.of_list):
        return Offer()
    pages, steps = _steps_of(way_back.model or taken.model)
    if not request.user.has_perm(steps[way_back.slug].permission):
        return Offer(note=_("Another role can take this back."))
    row = None if way_back.of_list else pages.get_object(request, taken.undo_row)
    step = steps[way_back.slug](request, row)
    step.taking_back = taken
    if row is None and not way_back.of_list:
        return Offer(note=_("It cannot be taken back as things stand."))
    if not pages.offers(step):
        reason = step.why_not()
        return Offer(note=translated(reason) if reason else _("It cannot be taken back as things stand."))
    return Offer(url=f"{_address(taken, way_back)}?{PARAMETER}={taken.pk}")


def with_offers(request: HttpRequest, entries: QuerySet[LogEntry]) -> list[tuple[LogEntry, Offer]]:
    return [
        (entry, next((offer(request, taken) for taken in entry.taken.all()), Offer()))
        for entry in entries.prefetch_related("taken")
    ]


def named_in(request: HttpRequest) -> TakenStep | None:
    """The step that this very page takes back, unless that is done."""
    pk = request.GET.get(PARAMETER, "")
    taken = (
        TakenStep.objects.filter(pk=pk, taken_back_by=None).first()
        if pk.isdecimal() and len(pk) < 18
        else None
    )
    undo = _way_back(taken) if taken else None
    if not (taken and isinstance(undo, Undo) and (taken.undo_row or undo.of_list)):
        return None
    return taken if _address(taken, undo) == request.path else None
