from typing import Any, cast

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseRedirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin import MasterDataAdmin, ReadOnly, column, link_column
from common.framework.admin_actions import Step
from contracts.agreements.contact import add_note
from contracts.agreements.models import Customer, Mandate
from contracts.agreements.queries import customers_visible_to
from contracts.users.models import User
from web.office import history, overviews
from web.office.admin_actions import privacy
from web.portal.admin_actions import CUSTOMER_STEPS


class NoteForm(forms.Form):
    text = forms.CharField(label=_("Note"), max_length=5000, widget=forms.Textarea({"rows": 5}))


class AddNote(Step[Customer]):
    slug = "note"
    title = _("Add a note")
    permission = "contracts.add_note"
    button = _("Save")
    form_class = NoteForm

    def applies(self) -> bool:
        return self.target.anonymised_on is None

    def perform(self, data: dict[str, Any]) -> str:
        add_note(self.target, data["text"], by=cast(User, self.request.user))
        return gettext("The note is saved.")


@admin.register(Customer)
class CustomerAdmin(MasterDataAdmin[Customer]):
    list_display = ["name", "number", "street", "postcode", "city", "email"]
    search_fields = ["name", "=number", "street", "postcode", "city", "email"]
    ordering = ["-pk"]
    fieldsets = [
        (
            _("Master data"),
            {"fields": ["name", "street", "postcode", "city", "email", "phone", "language", "vat_number"]},
        )
    ]
    steps = [AddNote, *CUSTOMER_STEPS, privacy.ExportData, privacy.Anonymise, privacy.KeepAfterAll]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Customer]:
        return customers_visible_to(request.user).order_by("-pk")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # a customer comes with a contract

    def has_change_permission(self, request: HttpRequest, obj: Customer | None = None) -> bool:
        return not (obj and obj.anonymised_on) and super().has_change_permission(request, obj)

    def has_delete_permission(self, request: HttpRequest, obj: Customer | None = None) -> bool:
        return False

    def page_context(self, request: HttpRequest, target: Customer) -> dict[str, Any]:
        shown = overviews.of_customer(target, cast(User, request.user), on=timezone.localdate())
        return {"overview": "web/office/customer.html", "title": target.name, **shown}

    def history_context(self, request: HttpRequest, row: Customer) -> dict[str, Any]:
        context = super().history_context(request, row) | {"steps_taken": None}
        if request.user.has_perm(history.MAY_SEE):
            context |= {
                "overview": "web/office/parts/changes.html",
                "history": history.changes_to(row, request),
            }
        return context

    def response_post_save_change(self, request: HttpRequest, obj: Customer) -> HttpResponseRedirect:
        return HttpResponseRedirect(reverse("admin:contracts_customer_change", args=[obj.pk]))


@admin.register(Mandate)
class MandateAdmin(ReadOnly, MasterDataAdmin[Mandate]):
    list_display = [
        "reference",
        "customer_link",
        "holder",
        "account",
        "proof",
        "signed",
        "ended",
        "suspended_on",
    ]
    list_filter = ["proof"]
    readonly_fields = ["notice"]
    exclude = ["agreed_notice_days"]
    list_select_related = ["customer"]
    search_fields = ["=reference", "^iban", "holder"]
    ordering = ["-pk"]

    customer_link = link_column("customer", _("customer"))
    account = column("iban", _("IBAN"), formats.iban)
    notice = column("notice_days", _("days of notice"), str)


# Released names
Anonymise, SureForm = privacy.Anonymise, privacy.SureForm
