from collections.abc import Iterable
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.template.response import TemplateResponse
from django.urls import URLPattern, reverse
from django.utils.html import format_html
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin import (
    BaseAdmin,
    MasterDataAdmin,
    ReadOnly,
    admin_url,
    badge,
    column,
    figure,
    number_column,
)
from common.framework.admin_actions import Step
from common.framework.exports import CONTENT_TYPES
from common.framework.ways_back import Final
from common.messages import Message, RefusedError
from contracts.users.models import User
from exchange.imports import operations, tasks
from exchange.imports.column_help import own_tables
from exchange.imports.forms import ChoicesForm, UploadForm
from exchange.imports.job import Choices
from exchange.imports.kinds import title_of
from exchange.imports.models import FileImport, SeriesConflict, WeatherStation

Status = FileImport.Status

MAY_IMPORT = "imports.add_fileimport"
LINES_SHOWN = 100
_UNASSIGNED = "Transactions that wait to be assigned"
TONES: dict[str, str] = {
    Status.DONE: "good",
    Status.PREVIEWED: "warning",
    Status.REFUSED: "bad",
    Status.FAILED: "bad",
}


def _clerk(request: HttpRequest) -> User:
    assert isinstance(request.user, User)
    return request.user


def _texts(stored: Iterable[dict[str, Any]]) -> list[str]:
    return [formats.translated(Message.from_json(text)) for text in stored]


def _linked(request: HttpRequest, record: FileImport, stored: dict[str, Any]) -> str:
    """A warning that leaves work to do leads to it."""
    warning = Message.from_json(stored)
    text = formats.translated(warning)
    is_stored = record.status == Status.DONE and request.user.has_perm("payments.view_banktransaction")
    if not (is_stored and warning.template.startswith(_UNASSIGNED)):
        return text
    url = reverse("admin:payments_banktransaction_changelist", query={"state__exact": "open"})
    return format_html('<a href="{}">{}</a>', url, text)


class Upload(Step[None]):
    slug = "upload"
    title = _("Import a file")
    permission = MAY_IMPORT
    intro = _(
        "The file is recognised by its content: meter values, readings, contracts, prices, bank statements "
        "and more. You see a preview before anything is stored."
    )
    button = _("Show preview")
    form_class = UploadForm
    way_back = Final(
        _("It only shows a preview. What a file has stored is mended by a corrected file."), False
    )

    def details(self) -> str:
        return render_to_string("admin/imports/column_help.html", {"tables": own_tables().values()})

    def perform(self, data: dict[str, Any]) -> HttpResponseBase:
        file, channel = data["file"], FileImport.Channel.UPLOAD
        record = operations.receive(file.name, file, channel=channel, by=_clerk(self.request), preview=True)
        tasks.start(record)
        return redirect(admin_url(record))


@admin.register(FileImport)
class FileImportAdmin(ReadOnly, BaseAdmin[FileImport]):
    content = column("kind", _("content"), lambda kind: title_of(kind) or "–")

    list_display = ["name", "content", "state", "new", "created_at", "channel"]
    list_filter = ["status", "channel"]
    search_fields = ["name", "metering_point"]
    list_steps = [Upload]
    actions = None

    @admin.display(description=_("status"), ordering="status")
    def state(self, record: FileImport) -> str:
        return badge(record.get_status_display(), TONES.get(record.status, "neutral"))

    @admin.display(description=_("added"), ordering="added")
    def new(self, record: FileImport) -> str:
        return figure(formats.number(record.added) if record.status == Status.DONE else "–")

    def get_queryset(self, request: HttpRequest) -> QuerySet[FileImport]:
        """A sales partner's staff see only their own files, since the rest name others' customers."""
        records = super().get_queryset(request).defer("warnings", "faults")
        return records.filter(created_by=_clerk(request)) if _clerk(request).partners.exists() else records

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("<int:object_id>/original/", self.original_view, "original"),
            self.route("<int:object_id>/report/", self.report_view, "report"),
            self.route("template/<slug:kind>.<slug:file_format>", self._template_view, "template"),
            *super().get_urls(),
        ]

    def _template_view(self, request: HttpRequest, kind: str, file_format: str) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if kind not in (tables := own_tables()) or file_format not in CONTENT_TYPES:
            raise Http404
        return tables[kind].template().download(file_format)

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        record = self.visible_object(request, object_id)
        may_act = request.user.has_perm(MAY_IMPORT) and record.can_be_queued
        form = ChoicesForm(request.POST if request.method == "POST" else None, record=record)
        if request.method == "POST":
            if not request.user.has_perm(MAY_IMPORT):
                raise PermissionDenied
            if form.is_valid():
                self._queue(request, record, form)
                return redirect(admin_url(record))
        context = {
            **self.admin_site.each_context(request),
            "opts": self.opts,
            "title": record.name,
            "record": record,
            "state": self.state(record),
            "kind": title_of(record.kind),
            "faults": _texts(record.faults[:LINES_SHOWN]),
            "warnings": [_linked(request, record, text) for text in record.warnings[:LINES_SHOWN]],
            "is_cut": max(len(record.faults), len(record.warnings)) > LINES_SHOWN,
            "form": form if may_act else None,
        }
        return TemplateResponse(request, "admin/imports/file_import.html", context)

    def _queue(self, request: HttpRequest, record: FileImport, form: ChoicesForm) -> None:
        """Answers that differ from those of the preview get a new preview first."""
        choices = form.choices()
        confirmed = "confirm" in request.POST and record.is_ready and choices == Choices(**record.choices)
        try:
            operations.queue_again(record, choices=choices, preview=not confirmed, by=_clerk(request))
        except RefusedError as refusal:
            messages.warning(request, formats.translated(refusal.reason))
        else:
            tasks.start(record)

    def original_view(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        record = self.visible_object(request, object_id)
        if not record.has_original:
            raise Http404
        file = record.original.open("rb")
        return FileResponse(
            file, as_attachment=True, filename=record.name, content_type="application/octet-stream"
        )

    def report_view(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        record = self.visible_object(request, object_id)
        lines = "".join(f"{text}\n" for text in _texts(record.faults + record.warnings))
        headers = {"Content-Disposition": f'attachment; filename="import-{record.pk}.txt"'}
        return HttpResponse(lines, content_type="text/plain; charset=utf-8", headers=headers)


@admin.register(SeriesConflict)
class SeriesConflictAdmin(ReadOnly, BaseAdmin[SeriesConflict]):
    series = column("stored.series", _("series"), str)
    day = column("stored.start", _("day"), formats.short_date)
    old = number_column("stored.value", _("stored value"))
    old_source = column("stored.source", _("source"), lambda source: source or "–")
    new = number_column("offered", _("offered value"))

    list_display = ["series", "day", "old", "new", "old_source", "source", "state", "decided_by"]
    list_display_links = None
    list_filter = ["decision"]
    list_select_related = ["stored__series", "decided_by"]
    ordering = ["-decision", "-stored__start"]  # open ones first
    actions = ["accept", "keep"]

    @admin.display(description=_("decision"), ordering="decision")
    def state(self, conflict: SeriesConflict) -> str:
        is_open = conflict.decision == SeriesConflict.Decision.OPEN
        return badge(conflict.get_decision_display(), "warning" if is_open else "neutral")

    def has_decide_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("imports.change_seriesconflict")

    @admin.action(description=_("Accept the offered values"), permissions=["decide"])
    def accept(self, request: HttpRequest, conflicts: QuerySet[SeriesConflict]) -> None:
        self._decide(request, conflicts, accept=True)

    @admin.action(description=_("Keep the stored values"), permissions=["decide"])
    def keep(self, request: HttpRequest, conflicts: QuerySet[SeriesConflict]) -> None:
        self._decide(request, conflicts, accept=False)

    def _decide(self, request: HttpRequest, conflicts: QuerySet[SeriesConflict], *, accept: bool) -> None:
        try:
            count = operations.decide(
                conflicts.values_list("pk", flat=True), accept=accept, by=_clerk(request)
            )
        except RefusedError as refusal:
            messages.error(request, formats.translated(refusal.reason))
            return
        text = ngettext("%s conflict is decided.", "%s conflicts are decided.", count) % count
        if accept and count:
            text += " " + gettext("Invoices that rest on the old values are flagged.")
        messages.success(request, text)


@admin.register(WeatherStation)
class WeatherStationAdmin(MasterDataAdmin[WeatherStation]):
    list_display = ["name", "number"]
