"""The way back from a new version: the one before it is stored once more."""

from typing import Any

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK
from common.messages import Message, message
from contracts.retailer.brands import give_up_brand, plain_brand, set_brand
from contracts.retailer.legal_texts import latest_version, publish
from contracts.retailer.models import Brand, LegalText


class _TakeBackVersion(Step[Any]):
    slug, title = "take-back", _("Go back to the version before")
    way_back = TAKES_BACK

    def why_not(self) -> Message:
        return message("A later version has replaced this one.")


class TakeBackBrand(_TakeBackVersion):
    permission = "retailer.add_brand"
    intro = _("Documents that are already made keep the look that they have.")

    def applies(self) -> bool:
        return not Brand.objects.filter(supplier=self.target.supplier, pk__gt=self.target.pk).exists()

    def perform(self, data: dict[str, Any]) -> str:
        supplier = self.target.supplier
        before = Brand.objects.filter(supplier=supplier, pk__lt=self.target.pk).order_by("pk").last()
        if supplier and (before is None or before.is_given_up):
            give_up_brand(supplier)
        else:
            set_brand(before or plain_brand())
        return gettext("Name and look are saved.")


class TakeBackText(_TakeBackVersion):
    permission = "retailer.add_legaltext"
    intro = _(
        "Its words are published anew. This version stays readable, since customers may have agreed to it."
    )

    def applies(self) -> bool:
        return bool(latest_version(self.target.kind, self.target.supplier) == self.target)

    def perform(self, data: dict[str, Any]) -> str:
        kind, supplier = self.target.kind, self.target.supplier
        earlier = LegalText.objects.filter(kind=kind, supplier=supplier, number__lt=self.target.number)
        before = earlier.order_by("number").last() or LegalText()
        version = publish(kind, text=before.text, text_en=before.text_en, supplier=supplier)
        if not version.text:
            return gettext("The text is taken off the site.")
        return gettext("Published: %(text)s.") % {"text": version}
