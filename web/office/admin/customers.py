from typing import Any, cast

from django.contrib import admin, messages
from django.core.exceptions import BadRequest
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.payments.admin_actions.accounts import RevokeThisMandate
from common.framework import formats
from common.framework.admin import MasterDataAdmin, ReadOnly, admin_url, column, link_column
from common.framework.admin_actions import Step
from common.messages import RefusedError
from contracts.agreements.contact import change_contact
from contracts.agreements.models import Customer, Mandate, NameChange
from contracts.agreements.parties import load_parties
from contracts.agreements.queries import customers_visible_to
from contracts.users.models import User
from web.office import history, notes, overviews
from web.office.admin.notes import NoteAdmin as NoteAdmin
from web.office.admin_actions import customers as steps
from web.office.admin_actions import privacy
from web.office.admin_actions.customers.base import is_open
from web.portal.admin_actions import CUSTOMER_STEPS

_STEPS: dict[Any, list[Any]] = {
    _("Contact"): [*steps.CONTACT_WORK, *steps.MASTER_DATA, *CUSTOMER_STEPS],
    _("Life events"): steps.LIFE_EVENTS,
    _("Personal data"): [privacy.ExportData, privacy.Anonymise, privacy.KeepAfterAll],
}


@admin.register(Customer)
class CustomerAdmin(MasterDataAdmin[Customer]):
    list_display = ["name", "number", "street", "postcode", "city", "email"]
    search_fields = ["name", "=number", "street", "postcode", "city", "email"]
    ordering = ["-pk"]
    fields = ["name", "street", "postcode", "city", "email", "phone", "language", "vat_number"]
    steps = [step for group in _STEPS.values() for step in group]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Customer]:
        return customers_visible_to(request.user).order_by("-pk")

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # a customer comes with a contract

    def has_change_permission(self, request: HttpRequest, obj: Customer | None = None) -> bool:
        """The page has steps instead of a form. What a program posts to it is still taken."""
        is_closed = obj is not None and not (is_open(obj) and request.method == "POST")
        return not is_closed and super().has_change_permission(request, obj)

    def get_fieldsets(self, request: HttpRequest, obj: Customer | None = None) -> Any:
        return super().get_fieldsets(request, obj) if request.method == "POST" else []

    def save_model(self, request: HttpRequest, obj: Customer, form: Any, change: bool) -> None:
        try:
            change_contact(obj, **{name: form.cleaned_data[name] for name in form.changed_data})
        except RefusedError as refusal:
            raise BadRequest(formats.translated(refusal.reason)) from refusal

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        customer = self.get_object(request, object_id) if self.has_view_permission(request) else None
        if not (customer and customer.merged_into):
            return super().change_view(request, object_id, *args, **kwargs)
        numbers = {"number": customer.number, "kept": customer.merged_into.number}
        messages.info(request, gettext("Customer %(number)s was merged into %(kept)s") % numbers)
        return HttpResponseRedirect(admin_url(customer.merged_into))

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        """A duplicate is listed as the customer that it was merged into."""
        found, repeats = super().get_search_results(request, queryset, search_term)
        if search_term:
            renamed = NameChange.objects.filter(former_name__icontains=search_term).values("customer")
            found = queryset.filter(
                Q(pk__in=found.values("pk")) | Q(pk__in=found.values("merged_into")) | Q(pk__in=renamed)
            )
        return found.filter(merged_into=None), repeats

    def offers(self, step: Step[Any]) -> bool:
        return not step.target.merged_into_id and step.applies()

    def step_links(self, request: HttpRequest, target: Customer | None) -> list[dict[str, Any]]:
        group_of = {step.slug: name for name, group in _STEPS.items() for step in group}
        return [link | {"group": group_of[link["slug"]]} for link in super().step_links(request, target)]

    def has_delete_permission(self, request: HttpRequest, obj: Customer | None = None) -> bool:
        return False

    def page_context(self, request: HttpRequest, target: Customer) -> dict[str, Any]:
        shown = overviews.of_customer(target, cast(User, request.user), on=timezone.localdate())
        numbers = {row["contract"].pk: row["contract"].number for row in shown["contracts"]}
        if "notes" in shown:
            shown["notes"] = notes.of_customer(target)
        return shown | {
            "overview": "web/office/customer.html",
            "title": target.name,
            "may_change": is_open(target) and request.user.has_perm("contracts.change_customer"),
            "estate": target.estates.first() if target.died_on else None,
            "parties": [
                (numbers[pk], party.get_role_display(), party)
                for pk, its in load_parties(numbers).items()
                for party in filter(None, (its.partner, its.addressee, its.payer))
            ],
        }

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
    steps = [RevokeThisMandate]
    readonly_fields = ["notice"]
    exclude = ["agreed_notice_days"]
    list_select_related = ["customer"]
    search_fields = ["=reference", "^iban", "holder"]
    ordering = ["-pk"]

    customer_link = link_column("customer", _("customer"))
    account = column("iban", _("IBAN"), formats.iban)
    notice = column("notice_days", _("days of notice"), str)


# Released names
AddNote, NoteForm = steps.notes.AddNote, steps.notes.NoteForm
Anonymise, SureForm = privacy.Anonymise, privacy.SureForm
