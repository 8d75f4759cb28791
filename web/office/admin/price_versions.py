from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin import number_column
from common.framework.formats import translated
from contracts.agreements import price_locks
from contracts.tariffs.models import PriceVersion
from exchange.price_notices.price_changes import untold_versions
from web.office.admin.previewing import PreviewingAdmin
from web.office.admin_actions import announcing
from web.office.samples import Sample


class _VersionForm(forms.ModelForm[PriceVersion]):
    mends_a_slip = forms.BooleanField(
        label=_("The stored figures were a typing mistake"),
        required=False,
        help_text=_(
            "Only if the customers agreed to the figures that you enter now. Their invoices are then "
            "corrected without a notice. The history records who stated this."
        ),
    )

    def _post_clean(self) -> None:
        super()._post_clean()  # type: ignore[misc]
        self.instance.mends_a_slip = self.cleaned_data.get("mends_a_slip", False)
        if self.instance.mends_a_slip:
            vars(self.instance)["_change_reason"] = gettext("Typing mistake mended")
        if not self.errors:
            for reason in price_locks.reasons_against_change(self.instance):
                self.add_error(None, f"{translated(reason)}.")


@admin.register(PriceVersion)
class VersionAdmin(PreviewingAdmin[PriceVersion]):
    list_display = ["tariff", "valid_from", "rule", "price", "mark_up", "base"]
    list_select_related = ["tariff"]
    list_filter = ["tariff"]
    ordering = ["tariff__name", "-valid_from"]
    steps = [announcing.Announce, announcing.WithdrawAnnouncement]
    form = _VersionForm
    fieldsets = [
        (None, {"fields": ["tariff", "valid_from", "rule", "quoted_gross", "agreed_indexation"]}),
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

    def get_fieldsets(self, request: HttpRequest, obj: PriceVersion | None = None) -> Any:
        is_guarded = obj and self.has_change_permission(request, obj) and price_locks.is_relied_on(obj)
        mending = [(_("Mending"), {"fields": ["mends_a_slip"]})] if is_guarded else []
        return [*super().get_fieldsets(request, obj), *mending]

    def has_change_permission(self, request: HttpRequest, obj: PriceVersion | None = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and price_locks.is_announced(obj))

    def has_delete_permission(self, request: HttpRequest, obj: PriceVersion | None = None) -> bool:
        is_kept = obj is not None and any(price_locks.reasons_against_deletion(obj))
        return super().has_delete_permission(request, obj) and not is_kept

    def page_context(self, request: HttpRequest, target: PriceVersion) -> dict[str, Any]:
        return {
            "overview": "web/office/price_version.html",
            "announcements": target.announcements.order_by("-pk"),
            "is_locked": price_locks.is_announced(target),
            "told": target.notices.count(),
            "objections": target.notices.exclude(objected=None).count(),
            "is_untold": target in untold_versions(on=timezone.localdate()),
        }

    def sample(self, row: PriceVersion) -> Sample:
        return Sample(row.tariff, Sample.usual_area(row.tariff), max(row.valid_from, timezone.localdate()))

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        """A new version starts as a copy of the tariff's latest."""
        initial: dict[str, Any] = super().get_changeform_initial_data(request)
        tariff = str(initial.get("tariff", ""))
        latest = PriceVersion.objects.filter(tariff=int(tariff)).last() if tariff.isdecimal() else None
        return (
            forms.model_to_dict(latest, exclude=["id", "valid_from", "agreed_indexation"])
            if latest
            else initial
        )


# Released names
Announce, AnnouncementForm = announcing.Announce, announcing.AnnouncementForm
