"""For the admin's plain forms: questions before a likely slip is stored."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext_lazy as _

from common.framework.admin import M, MasterDataAdmin

_ANSWER = ["is_meant", "asked"]


class QuestioningForm(forms.ModelForm):  # type: ignore[type-arg]
    """Is not valid until its `questions` are ticked. The tick counts only for those that were shown."""

    is_meant = forms.BooleanField(
        label=_("Yes, store it like this"), required=False, widget=forms.HiddenInput
    )
    asked = forms.CharField(required=False, widget=forms.HiddenInput)

    def questions(self, row: Any, stored: Any) -> Iterable[str]:
        """`row` has the entries, and `stored` is what it was, or None."""
        return ()

    @property
    def changed_data(self) -> list[str]:
        return [name for name in super().changed_data if name not in _ANSWER]

    def full_clean(self) -> None:
        super().full_clean()
        if not self.is_bound or self.errors or "_preview" in self.data:
            return
        stored = type(self.instance)._base_manager.filter(pk=self.instance.pk).first()
        if not (questions := list(self.questions(self.instance, stored))):
            return
        token = salted_hmac("questions", repr(questions)).hexdigest()
        if not self.cleaned_data["is_meant"] or self.cleaned_data["asked"] not in ("", token):
            entries: Any = self.data
            self.data = entries = entries.copy()
            entries["is_meant"], entries["asked"] = "", token
            self.fields["is_meant"].widget = forms.CheckboxInput()
            self.add_error("is_meant", forms.ValidationError(questions))


class QuestioningAdmin(MasterDataAdmin[M]):
    """Its `form` is a `QuestioningForm`, whose questions it puts on top."""

    def get_fields(self, request: HttpRequest, obj: M | None = None) -> list[Any]:
        return [name for name in super().get_fields(request, obj) if name not in _ANSWER]

    def get_fieldsets(self, request: HttpRequest, obj: M | None = None) -> Any:
        (title, first), *others = super().get_fieldsets(request, obj)
        answer = [] if obj and not self.has_change_permission(request, obj) else _ANSWER
        return [(title, {**first, "fields": [*answer, *first["fields"]]}), *others]
