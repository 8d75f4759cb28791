"""A change to another tariff of the same supplier."""

from functools import cached_property, partial
from typing import Any

from django.forms import Form
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.formats import euro, long_date, month, number
from common.messages import RefusedError, message
from contracts.agreements import amendments
from contracts.tariffs.models import Tariff
from web import mails
from web.portal import forms, risk
from web.portal.outlook import TariffOffer
from web.portal.views.base import Data
from web.portal.views.options import FromNextMonth


class Tariffs(FromNextMonth):
    template = "web/portal/tariffs.html"
    title = _("Change tariff")
    http_method_names = ["get", "head"]

    @cached_property
    def offers(self) -> list[TariffOffer]:
        return [] if self.outlook.facts.feed_in else self.outlook.tariff_offers(valid_from=self.valid_from)

    def check(self) -> None:
        super().check()
        if bound := amendments.binding_on(self.contract, self.valid_from):
            raise RefusedError(message("You are bound to your tariff until %(day)s.", day=bound))
        if not self.offers:
            raise RefusedError(message("There is no other tariff for this contract at the moment."))

    def context(self) -> Data:
        facts = self.outlook.facts.terms_on(self.valid_from)
        return {
            "present": facts.tariff.name,
            "present_year": partial(self.outlook.year_from, self.valid_from),
        }


class ChangeTariff(Tariffs):
    template = "web/portal/tariff.html"
    button = _("Change tariff, with obligation to pay")
    matter = _("Your change of tariff")
    http_method_names = ["get", "head", "post"]

    def load(self, **arguments: Any) -> None:
        super().load(**arguments)
        tariffs = Tariff.objects.public().filter(supplier=self.contract.supplier_id)
        self.tariff = get_object_or_404(tariffs, code=arguments["tariff"])

    def check(self) -> None:
        super().check()
        offer = next((offer for offer in self.offers if offer.tariff == self.tariff), None)
        if offer is None:
            raise RefusedError(message("This tariff is not open to your contract."))
        self.offer, self.risk_notice = offer, risk.notice(self.tariff) if offer.prices.floats else []

    def form(self, posted: Any) -> Form:
        return forms.RiskForm(posted) if self.risk_notice else Form(posted)

    def perform(self, data: Data) -> str:
        amendments.amend_terms(self.contract, valid_from=self.valid_from, tariff=self.tariff)
        values = {"day": long_date(self.valid_from), "tariff": self.tariff.name}
        return gettext("From %(day)s your tariff is %(tariff)s.") % values

    def on_record(self) -> list[str]:
        sheet = mails.link_to("storefront:sheet", self.tariff.code)
        paragraphs = [" ".join(self._prices()), gettext("The product sheet: %(link)s") % {"link": sheet}]
        if self.risk_notice:
            paragraphs += [gettext("You have read this notice and expressly agreed:"), *self.risk_notice]
        return paragraphs

    def _prices(self) -> list[str]:
        prices, base = self.offer.prices, self.offer.base
        if latest := prices.latest:
            values = {"month": month(latest.month), "price": number(latest.price.gross, 2)}
            energy = (
                gettext("The energy price follows the market. For %(month)s it is %(price)s ct/kWh.") % values
            )
        elif prices.energy:
            energy = gettext("The energy price is %(price)s ct/kWh.") % {
                "price": number(prices.energy.gross, 2)
            }
        else:
            energy = gettext("The energy price follows the market, and none is known yet.")
        monthly = [gettext("Base price %(amount)s a month.") % {"amount": euro(base.gross)}] if base else []
        return [energy, *monthly, gettext("With VAT, without grid fees and levies.")]
