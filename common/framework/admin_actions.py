"""Guided steps: a form on a page of its own that runs one operation, with an optional preview."""

from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import Model
from django.http import HttpRequest, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from common.framework.confirming import submit
from common.framework.models import TakenStep
from common.framework.step_log import log_step
from common.framework.ways_back import Undo, WayBack
from common.messages import Message

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

T = TypeVar("T")


class Step(Generic[T]):
    """`target` is the object on whose admin page the step is offered, or None on a list's page.

    `way_back` says how it is taken back. A step that the history opens to take one back has that one's
    `taking_back`, with the facts that it has `remember`ed.
    """

    slug: ClassVar[str]
    title: ClassVar["StrOrPromise"]
    permission: ClassVar[str]
    intro: ClassVar["StrOrPromise"] = ""
    button: ClassVar["StrOrPromise"] = _("Confirm")
    form_class: ClassVar[type[forms.BaseForm]] = forms.Form
    has_preview: ClassVar[bool] = False
    way_back: ClassVar[WayBack | None] = None

    def __init__(self, request: HttpRequest, target: T) -> None:
        self.request, self.target = request, target
        self.taking_back: TakenStep | None = None
        self._taken = TakenStep()
        self._concerned: list[Model] = []

    @property
    def today(self) -> date:
        return timezone.localdate()

    def applies(self) -> bool:
        """Whether the step is offered for its target as it is now."""
        return True

    def why_not(self) -> Message | None:
        """For whoever opens it although it does not apply."""
        return None

    def form_options(self) -> dict[str, Any]:
        return {}

    def details(self) -> str:
        """Safe HTML that stands above the form."""
        return ""

    def preview(self, data: dict[str, Any]) -> str:
        """Safe HTML that shows what `perform` would do. With `has_preview`, it is seen before confirming."""
        return ""

    def doubts(self, data: dict[str, Any]) -> Iterable[Message]:
        """What is allowed but looks like a slip. The clerk sees it first, and must tick that it is meant."""
        return ()

    def remember(self, row: Model | None = None, /, **facts: object) -> None:
        """For `perform`: the row that offers the way back, unless it is the target, and what that needs."""
        self._taken.facts |= facts
        if row is not None:
            self._taken.undo_row = str(row.pk)

    def concerns(self, *rows: Model) -> None:
        """For `perform`: rows whose history shows this step too, beside the target and its contract."""
        self._concerned += rows

    def perform(self, data: dict[str, Any]) -> "StrOrPromise | HttpResponseBase":
        """Returns the message of success, or a response. A `RefusedError` is shown on the form."""
        raise NotImplementedError

    def respond(self, *, back: str, context: dict[str, Any]) -> HttpResponseBase:
        request, self._taken.model = self.request, context["opts"].label_lower if "opts" in context else ""
        posted: Any = (request.POST, request.FILES) if request.method == "POST" else ()
        form = self.form_class(*posted, **{"label_suffix": "", **self.form_options()})
        submission = submit(
            request,
            form,
            preview=lambda data: self.preview(data) if self.has_preview else "",
            perform=lambda data: self._finish(data, back),
            doubts=self.doubts,
        )
        if submission.response is not None:
            return submission.response
        page = {"step": self, "form": form, "back": back, "title": self.title, **submission.context()}
        return TemplateResponse(request, "admin/step.html", {**context, **page})

    def _finish(self, data: dict[str, Any], back: str) -> HttpResponseBase:
        # A preview may have performed the step, and taken that back.
        self._taken, self._concerned = TakenStep(model=self._taken.model), []
        result = self.perform(data)
        if isinstance(result, HttpResponseBase):
            if isinstance(result, HttpResponseRedirect):  # any other response only shows something
                self._log(str(self.title))
            return result
        self._log(f"{self.title}: {result}")
        messages.success(self.request, result)
        return redirect(back)

    def _log(self, text: str) -> None:
        if not (user_id := self.request.user.pk):
            return
        candidates = [self.target, getattr(self.target, "contract", None), *self._concerned]
        rows = dict.fromkeys(row for row in candidates if isinstance(row, Model) and row.pk)
        taken = self._taken
        taken.slug = self.slug
        if not taken.undo_row and isinstance(self.way_back, Undo) and not self.way_back.model:
            taken.undo_row = str(getattr(self.target, "pk", ""))
        with transaction.atomic():
            taken.save()
            taken.entries.add(
                *(log_step(user_id=user_id, model=type(r), pk=r.pk, label=str(r), text=text) for r in rows)
            )
            if self.taking_back:
                TakenStep.objects.filter(pk=self.taking_back.pk).update(taken_back_by=taken)
