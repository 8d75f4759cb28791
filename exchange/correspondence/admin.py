import re
from collections.abc import Iterator
from typing import Any, TypeVar

from django.contrib import admin, messages
from django.db import models
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.urls import URLPattern, reverse
from django.utils.formats import localize
from django.utils.html import format_html
from django.utils.text import Truncator
from django.utils.timezone import localtime
from django.utils.translation import gettext_lazy as _

from common.framework.admin import BaseAdmin, ReadOnly, badge, column, link_column
from common.framework.formats import short_date, translated
from contracts.agreements.names import name_on
from contracts.document_store import kinds, store
from contracts.document_store.models import Document
from exchange.correspondence import admin_actions, printing, queries
from exchange.correspondence.models import Letter, Mail, PrintBatch

M = TypeVar("M", bound=models.Model)

_TONES = {"waiting": "neutral", "sent": "good", "failed": "bad", "printed": "neutral"}


class PdfAdmin(ReadOnly, BaseAdmin[M]):
    """For rows that have a PDF, served under the name `pdf`."""

    ordering = ["-pk"]

    def get_urls(self) -> list[URLPattern]:
        return [self.route("<str:object_id>/pdf/", self.pdf_view, "pdf"), *super().get_urls()]

    def pdf_response(self, row: M) -> HttpResponseBase:
        raise NotImplementedError

    def pdf_view(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        try:
            return self.pdf_response(self.visible_object(request, object_id))
        except store.StoreError as error:
            messages.error(request, translated(error.reason))
            return redirect(self.url("change", object_id))

    @admin.display(description="PDF")
    def pdf(self, row: M) -> str:
        return format_html('<a href="{}">{}</a>', self.url("pdf", row.pk), _("Open PDF"))


class KindFilter(admin.SimpleListFilter):
    title = _("kind")
    parameter_name = "kind"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Iterator[tuple[str, str]]:
        return ((code, kinds.kind_name(code)) for code in kinds.KINDS)

    def queryset(self, request: HttpRequest, queryset: models.QuerySet[Any]) -> models.QuerySet[Any]:
        return queryset.filter(kind=self.value()) if self.value() else queryset


class OpenFilter(admin.EmptyFieldListFilter):
    """By a field that is filled once the work is done."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.title = _("state")

    def choices(self, changelist: Any) -> Iterator[Any]:
        names = (_("All"), _("waiting"), _("dealt with"))
        for choice, name in zip(super().choices(changelist), names, strict=True):
            yield {**choice, "display": name}


def _postage(registered: bool) -> str:
    return str(_("registered") if registered else _("ordinary"))


class MailInline(ReadOnly, admin.TabularInline[Mail, Document]):
    model = Mail
    fields = readonly_fields = ("to", "state", "queued_at", "sent_at", "error")
    show_change_link = True
    verbose_name_plural = _("e-mails")


class LetterInline(ReadOnly, admin.TabularInline[Letter, Document]):
    model = Letter
    fields = readonly_fields = ("registered", "queued_at", "batch", "error")


@admin.register(Document)
class DocumentAdmin(PdfAdmin[Document]):
    list_display = ["title", "date", "kind_name", "contract_link", "customer", "pdf"]
    list_filter = [KindFilter, "dispatch"]
    list_select_related = ["contract__customer"]
    search_fields = ["title", "contract__number__exact", "contract__customer__name"]
    fields = [
        *("title", "pdf", "kind_name", "date", "contract_link", "customer", "language"),
        *("dispatch", "queued_at", "rendered_at", "size", "sha256"),
    ]
    inlines = [MailInline, LetterInline]
    steps = [admin_actions.SendAgain, admin_actions.StopSending]

    kind_name = column("kind", _("kind"), kinds.kind_name)
    contract_link = link_column("contract", _("contract"))
    customer = column("customer_name", _("customer"), str, sortable=False)

    def get_queryset(self, request: HttpRequest) -> models.QuerySet[Document]:
        return queries.visible_documents(request.user).annotate(customer_name=name_on("date")).order_by("-pk")

    def pdf_response(self, row: Document) -> HttpResponseBase:
        return store.document_response(row)


@admin.register(Mail)
class MailAdmin(ReadOnly, BaseAdmin[Mail]):
    list_display = ["subject", "to", "outcome", "queued_at"]
    list_filter = ["state"]
    search_fields = ["to", "subject", "contract__number__exact"]
    ordering = ["-pk"]
    fields = [
        *("subject", "to", "state_badge", "contract_link", "document_link", "queued_at"),
        *("attempts", "next_attempt", "sent_at", "error", "text"),
    ]
    list_steps = [admin_actions.RetryAll, admin_actions.PrintAllInstead]
    steps = [admin_actions.Retry, admin_actions.PrintInstead]

    contract_link = link_column("contract", _("contract"))
    document_link = link_column("document", _("document"))

    def get_queryset(self, request: HttpRequest) -> models.QuerySet[Mail]:
        return queries.visible_mails(request.user).order_by("-pk")

    @admin.display(description=_("state"), ordering="state")
    def state_badge(self, mail: Mail) -> str:
        if mail.state == Mail.State.WAITING and mail.error:
            return badge(_("will be tried again"), "warning")
        return badge(mail.get_state_display(), _TONES[mail.state])

    @admin.display(description=_("state"), ordering="state")
    def outcome(self, mail: Mail) -> str:
        return format_html("{}<br><small>{}</small>", self.state_badge(mail), Truncator(mail.error).chars(80))

    @admin.display(description=_("text"))
    def text(self, mail: Mail) -> str:
        """A link may be the recipient's key to a login or an application, so staff see only its host."""
        return re.sub(r"(https?://[^/\s]+/)\S+", r"\1…", mail.body)

    @admin.display(description=_("next attempt"))
    def next_attempt(self, mail: Mail) -> str:
        if mail.state != Mail.State.WAITING:
            return self.empty_value_display
        return localize(localtime(mail.next_attempt_at))


@admin.register(Letter)
class LetterAdmin(ReadOnly, BaseAdmin[Letter]):
    list_display = ["document_link", "customer", "postage", "queued_at", "batch_link", "error"]
    list_display_links = None
    list_filter = [("batch", OpenFilter), "registered"]
    list_select_related = ["document__contract__customer", "batch"]
    search_fields = ["document__title", "document__contract__customer__name"]
    ordering = ["-pk"]

    document_link = link_column("document", _("document"))
    postage = column("registered", _("postage"), _postage)
    batch_link = link_column("batch", _("print batch"))
    customer = column("document.contract.customer.name", _("customer"), str)

    def get_queryset(self, request: HttpRequest) -> models.QuerySet[Letter]:
        letters = super().get_queryset(request)
        if queries.sees_everyone(request.user):
            return letters
        return letters.filter(document__in=queries.visible_documents(request.user))


@admin.register(PrintBatch)
class PrintBatchAdmin(PdfAdmin[PrintBatch]):
    list_display = ["__str__", "created_at", "postage", "letter_list", "page_count", "posting", "pdf"]
    list_filter = [("posted_on", OpenFilter), "registered"]
    fields = ["pdf", "created_at", "postage", "letter_list", "page_count", "posting"]
    list_steps = [admin_actions.MakeBatches]
    steps = [admin_actions.MarkPosted, admin_actions.MarkNotPosted]

    postage = column("registered", _("postage"), _postage)

    def get_queryset(self, request: HttpRequest) -> models.QuerySet[PrintBatch]:
        batches = super().get_queryset(request)
        return batches if queries.sees_everyone(request.user) else batches.none()

    def pdf_response(self, row: PrintBatch) -> HttpResponseBase:
        name = f"{'registered' if row.registered else 'letters'}-{row.pk}.pdf"
        return store.pdf_response(printing.batch_pdf(row), name, download=True)

    @admin.display(description=_("letters"), ordering="letter_count")
    def letter_list(self, batch: PrintBatch) -> str:
        url = reverse("admin:correspondence_letter_changelist", query={"batch__id__exact": batch.pk})
        return format_html('<a href="{}">{}</a>', url, batch.letter_count)

    @admin.display(description=_("posted on"), ordering="posted_on")
    def posting(self, batch: PrintBatch) -> str:
        return short_date(batch.posted_on) if batch.posted_on else badge(_("to be printed"), "warning")
