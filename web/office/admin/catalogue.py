from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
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
)
from contracts.tariffs.models import (
    BonusPackage,
    EnergyLabel,
    LabelShare,
    PriceVersion,
    SalesPartner,
    Supplier,
    Tariff,
)
from contracts.tariffs.models.tariffs import FIXED_ONCE_SIGNED
from contracts.tariffs.publishing import mark_public
from exchange.product_sheets.admin_actions import ShowSheet
from web.office.admin import price_versions, rates
from web.office.admin.locking import LockingAdmin
from web.office.admin.previewing import PreviewingAdmin
from web.office.admin_actions.catalogue import ExportTariffs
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
class PackageAdmin(LockingAdmin[BonusPackage]):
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
    list_display = ["name", "code", "supplier", "commodity", "direction", "on_offer", "visibility"]
    list_select_related = ["supplier"]
    list_filter = ["supplier", "commodity", "on_offer", "is_public"]
    search_fields = ["name", "code"]
    inlines = [VersionInline]
    steps = [ShowSheet]
    list_steps = [ExportTariffs]
    actions = ["publish", "hide"]
    fieldsets = [
        (None, {"fields": ["name", "code", "supplier", "partner", "commodity", "direction", "is_public"]}),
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

    @admin.display(description=_("website"), ordering="is_public")
    def visibility(self, tariff: Tariff) -> str:
        if not tariff.is_public:
            return badge(_("not public"))
        if not tariff.supplier.can_invoice:
            return badge(_("supplier’s details missing"), "warning")
        return badge(_("public"), "good")

    def get_actions(self, request: HttpRequest) -> dict[str, Any]:
        return {
            name: each for name, each in super().get_actions(request).items() if name != "delete_selected"
        }

    @admin.action(description=_("Make public"), permissions=["change"])
    def publish(self, request: HttpRequest, tariffs: QuerySet[Tariff]) -> None:
        chosen = self._mark(request, tariffs, is_public=True)
        for supplier in Supplier.objects.filter(tariffs__in=chosen).distinct():
            if not supplier.can_invoice:
                text = gettext("%s cannot invoice yet, so its tariffs stay off the website.")
                messages.warning(request, text % supplier)

    @admin.action(description=_("Take off the website"), permissions=["change"])
    def hide(self, request: HttpRequest, tariffs: QuerySet[Tariff]) -> None:
        self._mark(request, tariffs, is_public=False)

    def _mark(self, request: HttpRequest, tariffs: QuerySet[Tariff], *, is_public: bool) -> list[int]:
        chosen = list(tariffs.values_list("pk", flat=True))
        count = mark_public(chosen, is_public=is_public)
        messages.success(request, ngettext("%s tariff is changed.", "%s tariffs are changed.", count) % count)
        return chosen

    def sample(self, row: Tariff) -> Sample:
        return Sample(row, Sample.usual_area(row), timezone.localdate())

    def get_readonly_fields(self, request: HttpRequest, obj: Tariff | None = None) -> list[str]:
        return list(FIXED_ONCE_SIGNED) if obj and obj.changes.exists() else []

    def step_links(self, request: HttpRequest, target: Tariff | None) -> list[dict[str, Any]]:
        links = super().step_links(request, target)
        if target and request.user.has_perm("tariffs.add_priceversion"):
            url = reverse("admin:tariffs_priceversion_add", query={"tariff": target.pk})
            links.append({"title": gettext("New price version"), "url": url})
        if not target and request.user.has_perms(["imports.add_fileimport", "tariffs.add_tariff"]):
            url = reverse("admin:imports_fileimport_upload")
            links.append({"title": gettext("Import a tariff file"), "url": url})
        return links


class ShareInline(admin.TabularInline[LabelShare, EnergyLabel]):
    model = LabelShare
    formfield_overrides = BaseAdmin.formfield_overrides
    extra = 0


@admin.register(EnergyLabel)
class LabelAdmin(MasterDataAdmin[EnergyLabel]):
    list_display = ["__str__", "supplier", "year", "co2"]
    list_select_related = ["supplier", "tariff"]
    inlines = [ShareInline]


# Released names
Announce, AnnouncementForm = price_versions.Announce, price_versions.AnnouncementForm
RateAdmin, VersionAdmin = rates.RateAdmin, price_versions.VersionAdmin
