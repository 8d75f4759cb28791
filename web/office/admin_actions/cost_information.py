from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin_actions import Step
from contracts.agreements import operations
from contracts.agreements.models import Contract
from web.office.admin_actions.reverting import REVERT, revertibly


class _WishForm(forms.Form):
    wanted = forms.BooleanField(label=_("The customer wants it every month"), required=False)


class SetCostInformation(Step[Contract]):
    slug = "cost-information"
    title = _("Cost information")
    intro = _(
        "A letter or e-mail with the use and cost so far, once a month's meter values are in. It is free."
    )
    permission = "contracts.change_contract"
    form_class = _WishForm
    way_back = REVERT

    def applies(self) -> bool:
        is_on = bool(self.target.cost_information_since)
        return is_on or operations.can_have_cost_information(self.target, on=self.today)

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"wanted": bool(self.target.cost_information_since)}}

    def perform(self, data: dict[str, Any]) -> str:
        with revertibly(self):
            operations.set_cost_information(self.target, wanted=data["wanted"], on=self.today)
        if data["wanted"]:
            return gettext("The customer gets cost information every month.")
        return gettext("The customer gets no monthly cost information.")
