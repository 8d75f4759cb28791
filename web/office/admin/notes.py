from typing import Any

from django.contrib import admin, messages
from django.db.models import F, Q, QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern
from django.utils import timezone
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin import MasterDataAdmin, ReadOnly, badge, column, link_column, login_column
from contracts.agreements.models import Note
from contracts.agreements.queries import customers_visible_to
from contracts.document_store import attachments
from contracts.document_store.store import StoreError
from web.office import notes
from web.office.admin_actions.customers.notes import FinishNote, FollowUp, RestoreNote, TakeBackNote


class _StateFilter(admin.SimpleListFilter):
    title = _("follow-up")
    parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("due", _("due")), ("mine", _("due, mine or anybody's")), ("open", _("not done"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        due = notes.follow_ups(due_on=timezone.localdate())
        mine = due.filter(Q(assignee=request.user.pk) | Q(assignee=None))
        chosen = {"due": due, "mine": mine, "open": notes.follow_ups()}.get(self.value() or "")
        return None if chosen is None else queryset & chosen


@admin.register(Note)
class NoteAdmin(ReadOnly, MasterDataAdmin[Note]):
    list_display = ["beginning", "customer_link", "contract_link", "follow_up_on", "who", "state"]
    list_filter = [_StateFilter, ("assignee", admin.RelatedOnlyFieldListFilter), "is_important"]
    list_select_related = ["customer", "contract", "assignee"]
    search_fields = ["text", "customer__name", "=customer__number", "=contract__number"]
    ordering = [F("done_on").desc(nulls_first=True), F("follow_up_on").asc(nulls_last=True), "-pk"]
    fields = ["customer_link", "contract_link"]
    steps = [FinishNote, FollowUp, RestoreNote, TakeBackNote]

    beginning = column("text", _("note"), lambda text: Truncator(text).chars(80), sortable=False)
    customer_link = link_column("customer", _("customer"))
    contract_link = link_column("contract", _("contract"))
    who = login_column("assignee", _("assignee"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Note]:
        return super().get_queryset(request).filter(customer__in=customers_visible_to(request.user))

    def get_urls(self) -> list[URLPattern]:
        return [self.route("<str:object_id>/files/<int:pk>/", self._download, "file"), *super().get_urls()]

    def page_context(self, request: HttpRequest, target: Note) -> dict[str, Any]:
        return {"overview": "web/office/note.html", "title": target.customer.name, "note": target}

    @admin.display(description=_("state"))
    def state(self, note: Note) -> str:
        if note.done_on:
            return badge(_("dealt with"), "good")
        if note.is_due(timezone.localdate()):
            return badge(_("due"), "bad")
        return badge(_("important"), "warning") if note.is_important else self.empty_value_display

    def _download(self, request: HttpRequest, object_id: str, pk: int) -> HttpResponseBase:
        attachment = get_object_or_404(self.visible_object(request, object_id).attachments, pk=pk)
        try:
            return attachments.download(attachment)
        except StoreError as error:
            messages.error(request, formats.translated(error.reason))
            return redirect(self.url("change", object_id))
