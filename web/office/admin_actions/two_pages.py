"""A step whose form depends on a first few entries, which are asked for on a page before it."""

from typing import Any, ClassVar, Generic, TypeVar
from urllib.parse import urlencode

from django import forms
from django.http.response import HttpResponseBase, HttpResponseRedirectBase
from django.utils.translation import gettext_lazy as _

from common.framework.admin_actions import Step
from common.framework.ways_back import CHANGES_NOTHING

T = TypeVar("T")


class _SeeOther(HttpResponseRedirectBase):
    """Unlike a plain redirect, it does not count as a step that was taken."""

    status_code = 303


class _FirstPage(Step[Any]):
    button = _("Continue")
    way_back = CHANGES_NOTHING

    def form_options(self) -> dict[str, Any]:
        return {"initial": self.request.GET.dict()}

    def perform(self, data: dict[str, Any]) -> HttpResponseBase:
        query = urlencode({name: self.request.POST.get(name, "") for name in data})
        return _SeeOther(f"{self.request.path}?{query}")


class TwoPages(Step[T], Generic[T]):
    """`first` has the cleaned entries of `first_form`. The second form holds these too, hidden."""

    first_form: ClassVar[type[forms.Form]]
    first: dict[str, Any]

    def respond(self, *, back: str, context: dict[str, Any]) -> HttpResponseBase:
        request = self.request
        form = self.first_form(request.POST or request.GET)
        if form.is_valid() and (not request.POST or request.POST.keys() & self._second_fields()):
            self.first = form.cleaned_data
            return super().respond(back=back, context=context)
        page = _FirstPage(request, self.target)
        vars(page).update(title=self.title, intro=self.intro, form_class=self.first_form)
        return page.respond(back=back, context=context)

    def _second_fields(self) -> set[str]:
        second: Any = self.form_class
        return set(second.base_fields) - set(self.first_form.base_fields)
