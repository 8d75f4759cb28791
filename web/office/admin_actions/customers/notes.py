"""Steps for notes and their follow-ups."""

from collections.abc import Iterator
from typing import Any, cast

from django import forms
from django.db import transaction
from django.http import HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.utils.text import format_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin import admin_url
from common.framework.admin_actions import Step
from common.framework.forms import DayField
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import Message, RefusedError, message
from contracts.agreements.contact import add_note, change_note, take_back_edit
from contracts.agreements.models import Contract, Customer, Note
from contracts.document_store import attachments
from contracts.users.models import User
from web.office.admin_actions.customers import base

_MAY_WRITE = "contracts.add_note"


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class _FilesField(forms.FileField):
    def clean(self, data: Any, initial: Any = None) -> list[Any]:
        return [forms.FileField.clean(self, file) for file in data or ()]


class _FollowUpForm(forms.Form):
    is_important = forms.BooleanField(
        label=_("Important"), required=False, help_text=_("Shown as a banner until the note is done.")
    )
    follow_up_on = DayField(label=_("Follow up on"), required=False)
    assignee = forms.ModelChoiceField(
        User.objects.filter(is_staff=True, is_active=True, partners=None).order_by("name", "email"),
        label=_("Assignee"),
        required=False,
        empty_label=_("Anybody"),
    )


class NoteForm(_FollowUpForm):
    text = forms.CharField(label=_("Note"), max_length=5000, widget=forms.Textarea({"rows": 5}))
    uploads = _FilesField(
        label=_("Attachments"),
        required=False,
        widget=_FilesInput({"accept": ",".join(f".{ending}" for ending in attachments.BEGINNINGS)}),
        help_text=format_lazy(
            _("Up to {count} files of {size} MB each: {kinds}."),
            count=attachments.MOST_FILES,
            size=attachments.MOST_MEGABYTES,
            kinds=", ".join(attachments.BEGINNINGS),
        ),
    )
    field_order = ["text", "uploads"]


class AddNote(Step[Customer | Contract]):
    """It asks nothing back, since a browser would not send the files a second time."""

    slug = "note"
    title = _("Add a note")
    intro = _("Customers may ask for a copy of all notes about them.")
    permission = _MAY_WRITE
    button = _("Save")
    form_class = NoteForm
    way_back = Undo("take-back", model="contracts.note")
    is_for_void_contracts = True

    def applies(self) -> bool:
        return base.is_open(base.customer_of(self.target))

    @transaction.atomic
    def perform(self, data: dict[str, Any]) -> str:
        if (data.get("follow_up_on") or self.today) < self.today:
            raise RefusedError(message("The day of the follow-up has passed"))
        note = add_note(
            base.customer_of(self.target),
            data["text"],
            by=cast(User, self.request.user),
            contract=self.target if isinstance(self.target, Contract) else None,
            **{name: data[name] for name in _FollowUpForm.base_fields if name in data},
        )
        attachments.attach(note, data.get("uploads", ()))
        self.remember(note)
        return gettext("The note is saved.")


class _NoteStep(Step[Note]):
    permission = _MAY_WRITE

    def change(self, **values: Any) -> None:
        change_note(self.target, **values)
        self.remember(record=self.target.history.latest().pk)


class FinishNote(_NoteStep):
    slug = "done"
    title = _("Mark as done")
    intro = _("It leaves the follow-ups and the banners, and stays among the notes.")
    way_back = Undo("restore")

    def applies(self) -> bool:
        note = self.target
        return not note.done_on and bool(note.follow_up_on or note.is_important)

    def perform(self, data: dict[str, Any]) -> str:
        self.change(done_on=self.today)
        return gettext("The note is done.")


class FollowUp(_NoteStep):
    slug = "follow-up"
    title = _("Follow up")
    intro = _("Sets the day, the assignee and the mark. A note that was done is open again.")
    button = _("Save")
    form_class = _FollowUpForm
    way_back = Undo("restore")

    def form_options(self) -> dict[str, Any]:
        return {"initial": base.values_of(self.target, _FollowUpForm)}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if (day := data["follow_up_on"]) and day != self.target.follow_up_on and day < self.today:
            yield message("The day of the follow-up has passed")

    def perform(self, data: dict[str, Any]) -> str:
        self.change(done_on=None, **data)
        return gettext("The note is saved.")


class RestoreNote(base.Restoring[Note]):
    slug = "restore"
    title = _("Restore the note")
    permission = _MAY_WRITE
    has_preview = False

    def perform(self, data: dict[str, Any]) -> str:
        take_back_edit(self.target, self.facts["record"])
        return gettext("The change was taken back.")


class TakeBackNote(_NoteStep):
    slug = "take-back"
    title = _("Take the note back")
    intro = _("It is shown no more, and nobody can download its attachments. The data export still has it.")
    way_back = TAKES_BACK

    def perform(self, data: dict[str, Any]) -> HttpResponseBase:
        self.change(taken_back_on=self.today)
        self.concerns(subject := self.target.contract or self.target.customer)
        return HttpResponseRedirect(admin_url(subject))
