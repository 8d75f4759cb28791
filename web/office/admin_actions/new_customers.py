"""The step for a dearer price version that is not meant for signed contracts."""

from typing import Any

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin_actions import Step
from common.framework.ways_back import Final
from contracts.tariffs.models import PriceVersion
from exchange.price_notices import price_changes


class KeepForNewCustomers(Step[PriceVersion]):
    slug = "new-customers"
    title = _("For new customers only")
    intro = _(
        "Signed contracts keep their prices and get no letter, and the start page stops asking for an "
        "announcement. You can still announce this version later."
    )
    permission = "contracts.add_pricenotice"
    way_back = Final(
        _("It only ends the warning. The version can still be announced."), is_worth_a_warning=False
    )

    def applies(self) -> bool:
        return price_changes.can_be_kept_for_new_customers(self.target, on=self.today)

    def perform(self, data: dict[str, Any]) -> str:
        price_changes.keep_for_new_customers(self.target, on=self.today)
        return gettext("This version is for new customers only.")
