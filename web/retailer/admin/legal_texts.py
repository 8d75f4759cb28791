from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.http import Http404, HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin import BaseAdmin, ReadOnly
from common.framework.ways_back import Undo
from contracts.retailer.legal_texts import LegalTexts, draft, latest_version, page_path, publish
from contracts.retailer.markup import as_html
from contracts.retailer.models import LegalText
from contracts.tariffs.models import Supplier
from web.retailer.admin.base import NewVersion
from web.retailer.admin.outlines import OUTLINES
from web.retailer.admin.restoring import TakeBackText

_MOST_LETTERS = 200_000


class _TextForm(forms.Form):
    based_on = forms.IntegerField(required=False, widget=forms.HiddenInput)
    text = forms.CharField(
        label=_("Text in German"),
        required=False,
        max_length=_MOST_LETTERS,
        help_text=_("Markdown: # Heading, - list, **bold**, [link](https://…). HTML is shown as text."),
        widget=forms.Textarea({"rows": 20, "lang": "de"}),
    )
    text_en = forms.CharField(
        label=_("Text in English"),
        required=False,
        max_length=_MOST_LETTERS,
        help_text=_("Without it, everyone is shown the German text."),
        widget=forms.Textarea({"rows": 8, "lang": "en"}),
    )


class _Publish(NewVersion):
    title = _("Edit a legal text")
    permission = "retailer.add_legaltext"
    intro = _("Publishing adds a version. Earlier ones stay readable at their own addresses.")
    button = _("Publish")
    form_class = _TextForm
    way_back = Undo("take-back", model="retailer.legaltext")

    @cached_property
    def kind(self) -> LegalText.Kind:
        kind = self.request.GET.get("kind", LegalText.Kind.IMPRINT)
        if kind not in (LegalText.PER_SUPPLIER if self.supplier else LegalText.Kind.values):
            raise Http404
        return LegalText.Kind(kind)

    def form_options(self) -> dict[str, Any]:
        latest = latest_version(self.kind, self.supplier)
        start = LegalTexts().of(self.kind, self.supplier) or LegalText()
        return {"initial": {"based_on": latest and latest.pk, "text": start.text, "text_en": start.text_en}}

    def details(self) -> str:
        context = {"kind": self.kind, "supplier": self.supplier, "outline": OUTLINES[self.kind]}
        return render_to_string("web/retailer/admin/outline.html", context)

    def preview(self, data: dict[str, Any]) -> str:
        version = draft(self.kind, text=data["text"], text_en=data["text_en"], supplier=self.supplier)
        latest = latest_version(self.kind, self.supplier)
        is_overtaken = latest and latest.pk != data["based_on"]
        context = {**_wording(version), "overtaken_by": latest if is_overtaken else None}
        return render_to_string("web/retailer/admin/text_preview.html", context)

    def perform(self, data: dict[str, Any]) -> str:
        latest = latest_version(self.kind, self.supplier)
        version = publish(self.kind, text=data["text"], text_en=data["text_en"], supplier=self.supplier)
        if version != latest:
            self.note_author(version)
        if not version.text:
            return gettext("The text is taken off the site.")
        return gettext("Published: %(text)s.") % {"text": version}


@admin.register(LegalText)
class LegalTextAdmin(ReadOnly, BaseAdmin[LegalText]):
    steps = [TakeBackText]
    list_steps = [_Publish]
    list_display = ["kind", "supplier", "number", "published_at"]
    list_select_related = ["supplier"]
    fields = ["supplier", "published_at"]
    ordering = ["-pk"]
    actions = None
    change_list_template = "web/retailer/admin/legal_texts.html"

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        texts, suppliers = LegalTexts(), list(Supplier.objects.all())
        kinds = [
            {
                "kind": kind.value,
                "name": kind.label,
                "path": page_path(kind),
                "text": texts.of(kind),
                "suppliers": [(supplier, texts.of(kind, supplier)) for supplier in suppliers]
                if kind in LegalText.PER_SUPPLIER and (len(suppliers) > 1 or texts.of_suppliers(kind))
                else [],
            }
            for kind in LegalText.Kind
        ]
        return super().changelist_view(request, {"kinds": kinds})

    def page_context(self, request: HttpRequest, target: LegalText) -> dict[str, Any]:
        return {"overview": "web/retailer/admin/wording.html", **_wording(target)}

    def view_on_site(self, text: LegalText) -> str:
        return text.get_absolute_url() if text.text else ""


def _wording(version: LegalText) -> dict[str, Any]:
    return {"version": version, "german": as_html(version.text), "english": as_html(version.text_en)}
