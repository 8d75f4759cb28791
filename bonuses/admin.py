from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.db import models
from django.db.models import F, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from bonuses import undo_steps
from bonuses.access import limited
from bonuses.admin_actions import (
    CancelPurchase,
    CardSent,
    EnterPurchase,
    ExportForPartners,
    FormReturned,
    ImportPurchases,
    SendForm,
    Statement,
    Waive,
)
from bonuses.cards import save_fuel_card
from bonuses.forms import ContractField, FuelCardForm
from bonuses.models import Benefit, BenefitTier, BonusAccount, BonusEntry, FuelCard, Purchase, WashCard
from common.framework import formats
from common.framework.admin import (
    BaseAdmin,
    M,
    MasterDataAdmin,
    ReadOnly,
    badge,
    column,
    euro_column,
    figure,
    number_column,
)
from common.money import total
from contracts.agreements.models import Contract
from contracts.tariffs.models import BonusPackage

BY_CUSTOMER = ["=contract__number", "=contract__customer__number", "contract__customer__name"]


class Limited(BaseAdmin[M]):
    """Shows a sales partner's staff only their own rows."""

    path_to_contract = "contract"
    path_to_partner = ""

    customer = column("contract.customer.name", _("customer"), str)

    def get_queryset(self, request: HttpRequest) -> QuerySet[M]:
        rows = super().get_queryset(request)
        return limited(rows, request.user, contract=self.path_to_contract, partner=self.path_to_partner)


class TierInline(admin.TabularInline[BenefitTier, Benefit]):
    model = BenefitTier
    fields = ["from_kwh", "commodity", "rate", "cap", "rate_beyond", "credit"]
    extra = 0


@admin.register(Benefit)
class BenefitAdmin(Limited[Benefit], MasterDataAdmin[Benefit]):
    path_to_contract, path_to_partner = "", "package__partner"
    list_display = ["__str__", "package", "goods", "once_per_customer", "reclaimable"]
    list_select_related = ["package"]
    inlines = [TierInline]
    fieldsets = [
        (None, {"fields": ["code", "package", "goods", "name", "name_en", "place", "place_en"]}),
        (_("Conditions"), {"fields": ["needs_card", "card_at_address", "max_cars", "once_per_customer"]}),
        (_("Card"), {"fields": ["card_help", "card_help_en"]}),
        (_("Limits and deadlines"), {"fields": ["money_cap", "reclaimable", "card_working_days"]}),
    ]

    def get_readonly_fields(self, request: HttpRequest, obj: Benefit | None = None) -> list[str]:
        """What posted entries rest on stays as it is."""
        is_used = obj is not None and obj.accounts.exists()
        return (
            ["code", "package", "goods", "needs_card", "once_per_customer", "reclaimable"] if is_used else []
        )

    def formfield_for_foreignkey(
        self, db_field: models.ForeignKey[Any, Any], request: HttpRequest, **kwargs: Any
    ) -> forms.ModelChoiceField[Any] | None:
        kwargs["queryset"] = limited(BonusPackage.objects.all(), request.user, partner="partner")
        return super().formfield_for_foreignkey(db_field, request, **kwargs)


class EntryInline(ReadOnly, admin.TabularInline[BonusEntry, Any]):
    model = BonusEntry
    fields = readonly_fields = ("day", "kind", "bought", "within_cap", "sum", "posted_on", "correction")

    correction = column("revision", _("correction"), lambda number: str(number or "–"))
    bought = column("purchase", _("purchase"), lambda purchase: figure(purchase.amount_bought))
    within_cap = number_column("quantity", _("litres or kg within the cap"))
    sum = euro_column("amount", _("amount"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[BonusEntry]:
        entries = super().get_queryset(request).select_related("purchase")
        return limited(entries, request.user, contract="account__contract", partner="account__partner")


@admin.register(BonusAccount)
class BonusAccountAdmin(ReadOnly, Limited[BonusAccount]):
    path_to_partner = "partner"
    list_display = ["contract", "customer", "benefit", "days", "used", "earned"]
    list_filter = ["benefit__goods", "provisional"]
    search_fields = BY_CUSTOMER
    ordering = ["-pk"]
    inlines = [EntryInline]
    steps = [Statement, Waive, undo_steps.TakeBackWaiver]
    list_steps = [ExportForPartners]

    yearly_use = number_column("kwh", _("yearly use, kWh"))
    full_rate = number_column("rate", _("discount, ct per litre or kg"))
    lower_rate = number_column("rate_beyond", _("discount beyond that, ct"))
    earned = euro_column("amount", _("amount"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[BonusAccount]:
        accounts = super().get_queryset(request).select_related("contract__customer", "benefit")
        return accounts.annotate(quantity=_sum_of("account", "quantity"), amount=_sum_of("account", "amount"))

    def get_fields(self, request: HttpRequest, obj: BonusAccount | None = None) -> list[Any]:
        fields = ["contract", "customer", "benefit", "partner", "days", "yearly_use"]
        if obj and obj.provisional:
            fields.append("provisional")
        if obj and not obj.benefit.is_credit:
            fields += ["full_rate", "lower_rate", "money_cap", "used"]
        return [*fields, "earned"]

    @admin.display(description=_("contract year"), ordering="year")
    def days(self, account: BonusAccount) -> str:
        period = account.period
        return f"{account.year}: {formats.short_date(period.start)} – {formats.short_date(period.last)}"

    @admin.display(description=_("used"))
    def used(self, account: Any) -> str:
        if account.benefit.is_credit:
            return "–"
        cap = "" if account.cap is None else f" / {formats.number(account.cap)}"
        return figure(f"{formats.number(account.quantity, 2)}{cap} {account.benefit.unit}")


@admin.register(Purchase)
class PurchaseAdmin(ReadOnly, Limited[Purchase], MasterDataAdmin[Purchase]):
    list_display = ["day", "contract", "customer", "goods", "bought", "card", "receipt", "earned", "state"]
    fields = ["contract", "customer", "day", "time", "goods", "bought", "card", "receipt", "earned", "state"]
    list_filter = ["goods", "cancelled"]
    search_fields = [*BY_CUSTOMER, "=card__number", "=receipt"]
    ordering = ["-day", "-pk"]
    inlines = [EntryInline]
    steps = [CancelPurchase, undo_steps.RestorePurchase]
    list_steps = [EnterPurchase, ImportPurchases, undo_steps.TakeBackImport]

    bought = column("amount_bought", _("quantity"), figure, sortable=False)
    earned = euro_column("amount", _("discount"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Purchase]:
        purchases = super().get_queryset(request).select_related("contract__customer", "card")
        return purchases.annotate(amount=_sum_of("purchase", "amount"))

    @admin.display(description=_("note"))
    def state(self, purchase: Purchase) -> str:
        if purchase.cancelled:
            return badge(pgettext_lazy("purchase", "cancelled"), "bad")
        if purchase.card and purchase.day not in purchase.card.period:
            return badge(_("card not valid"), "warning")
        return ""


@admin.register(FuelCard)
class FuelCardAdmin(Limited[FuelCard], MasterDataAdmin[FuelCard]):
    form = FuelCardForm
    list_display = ["number", "contract", "customer", "plate", "valid_from", "valid_until", "state"]
    list_select_related = ["contract__customer"]
    search_fields = [*BY_CUSTOMER, "number", "plate"]
    ordering = ["-pk"]
    steps = [undo_steps.VoidFuelCard]

    state = column("void", _("note"), lambda void: badge(_("registered by mistake"), "bad") if void else "")

    def get_queryset(self, request: HttpRequest) -> QuerySet[FuelCard]:
        return limited(FuelCard.including_void.order_by("-pk"), request.user, contract="contract")

    def has_change_permission(self, request: HttpRequest, obj: FuelCard | None = None) -> bool:
        return not (obj and obj.void) and super().has_change_permission(request, obj)

    def has_delete_permission(self, request: HttpRequest, obj: FuelCard | None = None) -> bool:
        return False  # one that was registered by mistake is marked as such

    def get_readonly_fields(self, request: HttpRequest, obj: FuelCard | None = None) -> list[str]:
        return ["contract"] if obj else []

    def formfield_for_dbfield(
        self, db_field: models.Field[Any, Any], request: HttpRequest, **kwargs: Any
    ) -> forms.Field | None:
        if db_field.name == "contract":
            return ContractField(Contract.objects.visible_to(request.user), label=_("Contract number"))
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    def save_model(self, request: HttpRequest, obj: FuelCard, form: Any, change: bool) -> None:
        save_fuel_card(obj, on=timezone.localdate())


class StatusFilter(admin.SimpleListFilter):
    title, parameter_name = _("status"), "status"
    conditions: dict[str, Q] = {
        WashCard.Status.NEW: Q(form_sent_on=None, form_returned_on=None, sent_on=None),
        WashCard.Status.FORM_SENT: Q(form_sent_on__isnull=False, form_returned_on=None, sent_on=None),
        WashCard.Status.TO_SEND: Q(form_returned_on__isnull=False, sent_on=None, contract__void=False),
        WashCard.Status.SENT: Q(sent_on__isnull=False),
    }

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return WashCard.Status.choices

    def queryset(self, request: HttpRequest, queryset: QuerySet[WashCard]) -> QuerySet[WashCard]:
        return queryset.filter(self.conditions.get(self.value() or "", Q()))


@admin.register(WashCard)
class WashCardAdmin(ReadOnly, Limited[WashCard], MasterDataAdmin[WashCard]):
    list_display = ["contract", "customer", "state", "form_returned_on", "due_on", "sent_on", "number"]
    fields = [
        "contract",
        "customer",
        "address",
        "state",
        "credit",
        "form_sent_on",
        "form_returned_on",
        "due_on",
        "sent_on",
        "number",
    ]
    list_filter = [StatusFilter]
    list_select_related = ["contract__customer"]
    search_fields = [*BY_CUSTOMER, "number"]
    ordering = [F("sent_on").desc(nulls_first=True), F("due_on").asc(nulls_last=True)]
    steps = [
        *(SendForm, FormReturned, CardSent),
        *(undo_steps.ChangeNumber, undo_steps.TakeBackReturn, undo_steps.TakeBackDispatch),
    ]

    address = column("contract.customer.address", _("address"), str)

    @admin.display(description=_("status"))
    def state(self, card: WashCard) -> str:
        if card.status != WashCard.Status.TO_SEND:
            return badge(card.status.label, "good" if card.sent_on else "neutral")
        is_late = card.due_on is not None and card.due_on < timezone.localdate()
        return badge(_("overdue"), "bad") if is_late else badge(card.status.label, "warning")

    @admin.display(description=_("wash credit of all years"))
    def credit(self, card: WashCard) -> str:
        kinds = [BonusEntry.Kind.CREDIT, BonusEntry.Kind.LAPSE]
        entries = BonusEntry.objects.filter(account__contract=card.contract_id, kind__in=kinds)
        return formats.euro(total(entries.values_list("amount", flat=True)))


def _sum_of(owner: str, field: str) -> Coalesce:
    """A subquery, so that only the rows of one page are added up."""
    entries = BonusEntry.objects.filter(**{owner: OuterRef("pk")}).order_by().values(owner)
    return Coalesce(Subquery(entries.annotate(sum=Sum(field)).values("sum")), Decimal(0))
