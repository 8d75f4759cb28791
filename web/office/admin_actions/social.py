"""Steps for households on a low income."""

import uuid
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import instalments
from billing.invoicing.operations import credit_goodwill
from common.framework import formats
from common.framework.forms import DayField, NumberField
from common.messages import RefusedError, message
from common.periods import DAY, contract_year_number, month_start
from contracts.agreements import amendments
from contracts.agreements.operations import bound_until
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import BillingInterval, Commodity, Direction, Tariff
from web.office.admin_actions import dated_values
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


