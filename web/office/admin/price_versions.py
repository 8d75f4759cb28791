from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin import (
    number_column,
)
from common.framework.admin_actions import Step
from contracts.tariffs.models import (
    PriceVersion,
)
from exchange.price_notices import price_changes, tasks
from web.office.admin.previewing import PreviewingAdmin
from web.office.samples import Sample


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
