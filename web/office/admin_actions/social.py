"""Steps for households on a low income."""

from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.forms import DayField
from contracts.agreements import amendments
from contracts.tariffs.models import Commodity
from web.office.admin_actions.preview import SupplyStep


class SocialForm(forms.Form):
    notified = DayField(label=_("Notice received on"))
    last_day = DayField(label=_("Last day"), required=False, help_text=_("Only once the right has ended."))


class SetSocialTariff(SupplyStep):
    slug = "social"
    title = _("Social tariff")
    intro = _("It applies from the first of the month after the notice that the household is eligible.")
    form_class = SocialForm

    def applies(self) -> bool:
        return super().applies() and self.target.metering_point.commodity == Commodity.ELECTRICITY

    def form_options(self) -> dict[str, Any]:
        right = amendments.open_social_right(self.target)
        return {"initial": {"notified": right.notified if right else self.today}}

    def perform(self, data: dict[str, Any]) -> str:
        amendments.note_social_right(self.target, **data)
        return gettext("The right to the social tariff is noted.")
