from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin import (
    BaseAdmin,
    MasterDataAdmin,
    ReadOnly,
    admin_url,
    badge,
    figure,
    number_column,
)
from common.framework.admin_actions import Step
from contracts.tariffs.models import (
    BonusPackage,
    EnergyLabel,
    LabelShare,
    PriceVersion,
    Rate,
    SalesPartner,
    Supplier,
    Tariff,
)
from exchange.price_notices import price_changes, tasks
from exchange.product_sheets.admin_actions import ShowSheet
from web.office.admin.previewing import PreviewingAdmin
from web.office.admin_actions.preview import days
from web.office.samples import Sample

CONTACT = ["code", "name", "street", "postcode", "city", "phone", "email", "website"]


@admin.register(Supplier)
class SupplierAdmin(MasterDataAdmin[Supplier]):
    list_display = ["name", "invoice_prefix", "vat_number", "iban", "is_sample"]
    fields = [
        *CONTACT,
        "invoice_prefix",
        "vat_number",
        "company_register",
        "iban",
        "bic",
        "creditor_id",
        "is_sample",
    ]


@admin.register(SalesPartner)
class PartnerAdmin(MasterDataAdmin[SalesPartner]):
    list_display = ["name", "city", "phone", "email"]
    fields = [*CONTACT, "logins"]
    raw_id_fields = ["logins"]

    def get_readonly_fields(self, request: HttpRequest, obj: SalesPartner | None = None) -> list[str]:
        return [] if request.user.has_perm("users.change_user") else ["logins"]


@admin.register(BonusPackage)
class PackageAdmin(MasterDataAdmin[BonusPackage]):
    list_display = ["name", "code", "partner", "free_days"]
    list_select_related = ["partner"]


class VersionInline(ReadOnly, admin.TabularInline[PriceVersion, Tariff]):
    model = PriceVersion
    fields = ["opening", "rule", "energy_price", "fee", "base_price", "quoted_gross"]
    readonly_fields = ["opening"]

    @admin.display(description=_("valid from"))
    def opening(self, version: PriceVersion) -> str:
        return format_html('<a href="{}">{}</a>', admin_url(version), formats.short_date(version.valid_from))


@admin.register(Tariff)
class TariffAdmin(PreviewingAdmin[Tariff]):
    list_display = ["name", "code", "supplier", "commodity", "direction", "on_offer"]
    list_select_related = ["supplier"]
    list_filter = ["supplier", "commodity", "on_offer"]
    search_fields = ["name", "code"]
    inlines = [VersionInline]
    steps = [ShowSheet]
    fieldsets = [
        (None, {"fields": ["name", "code", "supplier", "partner", "commodity", "direction"]}),
        (
            _("Fees, discounts and bonuses"),
            {
                "fields": [
                    *(
                        "setup_fee",
                        "free_days",
                        "free_days_deferred",
                        "free_days_need_binding",
                        "binding_months",
                    ),
                    *("kombi_percent", "packages", "included_package", "sharing"),
                ]
            },
        ),
        (
            _("Guarantee, term and notice"),
            {
                "fields": [
                    *(
                        "guarantee_months",
                        "guarantee_until",
                        "successor",
                        "successor_after_months",
                        "fallback",
                    ),
                    *("family", "customer_notice_weeks", "supplier_notice_weeks"),
                ]
            },
        ),
        (
            _("Who may sign"),
            {
                "fields": [
                    *("on_offer", "offered_from", "offered_until", "offer_limits_start", "max_annual_kwh"),
                    *("max_amperes", "areas", "profiles", "needs_quarter_hours", "default_billing"),
                ]
            },
        ),
    ]

    def sample(self, row: Tariff) -> Sample:
        return Sample(row, Sample.usual_area(row), timezone.localdate())

    def get_readonly_fields(self, request: HttpRequest, obj: Tariff | None = None) -> list[str]:
        return ["code", "supplier", "commodity", "direction"] if obj and obj.changes.exists() else []

    def step_links(self, request: HttpRequest, target: Tariff | None) -> list[dict[str, Any]]:
        links = super().step_links(request, target)
        if target and request.user.has_perm("tariffs.add_priceversion"):
            url = reverse("admin:tariffs_priceversion_add", query={"tariff": target.pk})
            links.append({"title": gettext("New price version"), "url": url})
        return links


class AnnouncementForm(forms.Form):
    reason = forms.CharField(
        label=_("Why the prices change"),
        max_length=2000,
        widget=forms.Textarea({"rows": 4}),
        help_text=_("It is printed in every letter."),
    )


class Announce(Step[PriceVersion]):
    slug = "announce"
    title = _("Announce to the customers")
    intro = _(
        "Each customer gets a letter. The new prices reach them a month later at the earliest, "
        "and a rise not within six months of their start or their last change."
    )
    permission = "contracts.add_pricenotice"
    button = _("Send the letters")
    form_class = AnnouncementForm

    def applies(self) -> bool:
        return price_changes.can_be_announced(self.target)

    def details(self) -> str:
        html = render_to_string(
            "web/office/book_effect.html", {"book": price_changes.book_effect(self.target)}
        )
        return format_html('<section class="preview">{}</section>', html)

    def perform(self, data: dict[str, Any]) -> str:
        tasks.start_announcing_prices(self.target, on=self.today, reason=data["reason"])
        return gettext("The letters are being written.")


@admin.register(PriceVersion)
class VersionAdmin(PreviewingAdmin[PriceVersion]):
    list_display = ["tariff", "valid_from", "rule", "price", "mark_up", "base"]
    list_select_related = ["tariff"]
    list_filter = ["tariff"]
    ordering = ["tariff__name", "-valid_from"]
    steps = [Announce]
    fieldsets = [
        (None, {"fields": ["tariff", "valid_from", "rule", "quoted_gross"]}),
        (
            _("Energy price"),
            {
                "fields": [
                    "energy_price",
                    "series",
                    "factor",
                    "fee",
                    "lag",
                    "first_month_lag",
                    "quote_days",
                    "cap",
                    "linked_kwh",
                ]
            },
        ),
        (
            _("Base price"),
            {"fields": ["base_price", "e_communication_reduction", "direct_debit_reduction", "base_series"]},
        ),
    ]

    price = number_column("energy_price", _("energy price, ct/kWh"))
    mark_up = number_column("fee", _("fee, net ct/kWh"))
    base = number_column("base_price", _("base price before reductions, EUR/month"), 2)

    def sample(self, row: PriceVersion) -> Sample:
        return Sample(row.tariff, Sample.usual_area(row.tariff), max(row.valid_from, timezone.localdate()))

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        """A new version starts as a copy of the tariff's latest."""
        initial: dict[str, Any] = super().get_changeform_initial_data(request)
        tariff = str(initial.get("tariff", ""))
        latest = PriceVersion.objects.filter(tariff=int(tariff)).last() if tariff.isdecimal() else None
        return forms.model_to_dict(latest, exclude=["id", "valid_from"]) if latest else initial


class _InForceFilter(admin.SimpleListFilter):
    title = _("in force")
    parameter_name = "in_force"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("today", _("today"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        today = timezone.localdate()
        return queryset.filter(first_day__lte=today).exclude(last_day__lt=today) if self.value() else None


@admin.register(Rate)
class RateAdmin(PreviewingAdmin[Rate]):
    list_display = [
        "component",
        "commodity",
        "where",
        "applies_to",
        "days",
        "figure",
        "trust",
    ]
    list_select_related = ["area"]
    list_filter = [_InForceFilter, "commodity", "confidence", "area", "component"]
    date_hierarchy = "last_day"
    save_as = True
    previews = PreviewingAdmin.previews[:1]

    @admin.display(description=_("Period"), ordering="first_day")
    def days(self, rate: Rate) -> str:
        return days(rate.period) if rate.last_day else f"{formats.short_date(rate.first_day)} –"

    @admin.display(description=_("value"), ordering="value")
    def figure(self, rate: Rate) -> str:
        return figure(f"{formats.number(rate.value)} {rate.get_unit_display()}")

    @admin.display(description=_("grid area"), ordering="area__name")
    def where(self, rate: Rate) -> str:
        postcodes = f"{rate.first_postcode}–{rate.last_postcode}" if rate.first_postcode else ""
        return ", ".join(filter(None, [rate.area.name if rate.area else "", postcodes])) or gettext("all")

    @admin.display(description=_("confidence"), ordering="confidence")
    def trust(self, rate: Rate) -> str:
        tones = {"confirmed": "good", "assumed": "warning"}
        return badge(rate.get_confidence_display(), tones.get(rate.confidence, "neutral"))

    def sample(self, row: Rate) -> Sample:
        return Sample.for_rate(row)

    def step_links(self, request: HttpRequest, target: Rate | None) -> list[dict[str, Any]]:
        if target or not request.user.has_perm("imports.add_fileimport"):
            return []
        return [{"title": gettext("Import a rate table"), "url": reverse("admin:imports_fileimport_upload")}]


class ShareInline(admin.TabularInline[LabelShare, EnergyLabel]):
    model = LabelShare
    formfield_overrides = BaseAdmin.formfield_overrides
    extra = 0


@admin.register(EnergyLabel)
class LabelAdmin(MasterDataAdmin[EnergyLabel]):
    list_display = ["__str__", "supplier", "year", "co2"]
    list_select_related = ["supplier", "tariff"]
    inlines = [ShareInline]
