"""Guided steps: a form on a page of its own that runs one operation, with an optional preview."""

from datetime import date
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from django import forms
from django.contrib import messages
from django.db.models import Model
from django.http import HttpRequest, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from common.framework.confirming import submit
from common.framework.step_log import log_step

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

T = TypeVar("T")


class Step(Generic[T]):
    """`target` is the object on whose admin page the step is offered, or None on a list's page."""

    slug: ClassVar[str]
    title: ClassVar["StrOrPromise"]
    permission: ClassVar[str]
    intro: ClassVar["StrOrPromise"] = ""
    button: ClassVar["StrOrPromise"] = _("Confirm")
    form_class: ClassVar[type[forms.BaseForm]] = forms.Form
    has_preview: ClassVar[bool] = False

    def __init__(self, request: HttpRequest, target: T) -> None:
        self.request, self.target = request, target

    @property
    def today(self) -> date:
        return timezone.localdate()

    def applies(self) -> bool:
        """Whether the step is offered for its target as it is now."""
        return True

    def form_options(self) -> dict[str, Any]:
        return {}

    def details(self) -> str:
        """Safe HTML that stands above the form."""
        return ""

    def preview(self, data: dict[str, Any]) -> str:
        """Safe HTML that shows what `perform` would do. With `has_preview`, it is seen before confirming."""
        return ""

    def perform(self, data: dict[str, Any]) -> "StrOrPromise | HttpResponseBase":
        """Returns the message of success, or a response. A `RefusedError` is shown on the form."""
        raise NotImplementedError

    def respond(self, *, back: str, context: dict[str, Any]) -> HttpResponseBase:
        request = self.request
        posted: Any = (request.POST, request.FILES) if request.method == "POST" else ()
        form = self.form_class(*posted, **{"label_suffix": "", **self.form_options()})
        submission = submit(
            request,
            form,
            preview=lambda data: self.preview(data) if self.has_preview else "",
            perform=lambda data: self._finish(data, back),
        )
        if submission.response is not None:
            return submission.response
        page = {"step": self, "form": form, "back": back, "title": self.title, **submission.context()}
        return TemplateResponse(request, "admin/step.html", {**context, **page})

    def _finish(self, data: dict[str, Any], back: str) -> HttpResponseBase:
        result = self.perform(data)
        if isinstance(result, HttpResponseBase):
            if isinstance(result, HttpResponseRedirect):  # any other response only shows something
                self._log(str(self.title))
            return result
        self._log(f"{self.title}: {result}")
        messages.success(self.request, result)
        return redirect(back)

    def _log(self, text: str) -> None:
        target, user_id = self.target, self.request.user.pk
        if isinstance(target, Model) and target.pk and user_id:
            log_step(user_id=user_id, model=type(target), pk=target.pk, label=str(target), text=text)
