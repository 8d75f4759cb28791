from datetime import date

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin import BaseAdmin, ReadOnly, badge, column, link, number_column
from web.storefront import admin_actions, queries
from web.storefront.models import Application, Consent
from web.storefront.withdrawals import admin as _withdrawals  # noqa: F401  (registers its page)

_TONES = {"waiting": "warning", "accepted": "good", "declined": "bad"}


def _deadline(day: date) -> str:
    return badge(formats.short_date(day), "bad" if day <= timezone.localdate() else "neutral")


class ConsentInline(ReadOnly, admin.TabularInline[Consent, Application]):
    model = Consent
    fields = ["kind", "given_at", "wording", "versions"]
    readonly_fields = ["versions"]

    @admin.display(description=_("legal texts"))
    def versions(self, consent: Consent) -> str:
        links = ((text.get_absolute_url(), text) for text in consent.texts)
        return format_html_join("", '<div><a href="{}">{}</a></div>', links)

    def has_view_permission(self, request: HttpRequest, obj: Application | None = None) -> bool:
        return request.user.has_perm("storefront.view_application")


@admin.register(Application)
class ApplicationAdmin(ReadOnly, BaseAdmin[Application]):
    list_display = ["__str__", "state_badge", "city", "tariff_name", "start", "submitted_at", "deadline"]
    list_filter = ["state", "commodity"]
    list_select_related = ["tariff"]
    search_fields = ["name", "email", "street", "city", "metering_point", "meter_number"]
    ordering = ["-submitted_at"]
    fieldsets = [
        (None, {"fields": ["state_badge", "deadline", "contract_link", "reason"]}),
        (_("Applicant"), {"fields": ["name", "email", "phone", "language", "letters"]}),
        (
            _("Site and meter"),
            {
                "fields": [
                    "site",
                    "metering_point",
                    "meter_number",
                    "area",
                    "profile",
                    "smart_meter",
                    "has_pv",
                    "kwh",
                    "moving_in",
                    "start",
                ]
            },
        ),
        (
            _("Tariff"),
            {"fields": ["tariff_name", "package", "billing", "e_communication", "binding", "kombi"]},
        ),
        (_("Payment"), {"fields": ["direct_debit", "holder", "account", "bic"]}),
        (_("Course"), {"fields": ["submitted_at", "confirmed_at", "decided_at", "clerk", "withdrawn_at"]}),
    ]
    inlines = [ConsentInline]
    steps = [
        admin_actions.Accept,
        admin_actions.SetMeteringPoint,
        admin_actions.Decline,
        admin_actions.Reopen,
    ]

    state_badge = column(
        "state", _("state"), lambda s: badge(Application.State(s).label, _TONES.get(s, "neutral"))
    )
    deadline = column("answer_by", _("answer by"), _deadline)
    contract_link = column("contract", _("contract"), link)
    site = column("address", _("Supply address"), str)
    letters = column("postal_address", _("Letters go to"), "{0[street]}, {0[postcode]} {0[city]}".format)
    area = column("grid_area", _("grid area"), str)
    kwh = number_column("annual_kwh", _("expected kWh a year"))
    tariff_name = column("tariff.name", _("tariff"), str)
    package = column("bonus_package", _("bonus package"), str)
    account = column("iban", _("IBAN"), formats.iban)
    clerk = column("decided_by", _("decided by"), str)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Application]:
        return queries.applications_visible_to(request.user)
