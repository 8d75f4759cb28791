"""A sample household's year, to show what a change to the catalogue does."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from billing.invoicing.models.invoices import component_name
from billing.invoicing.outlook import quote
from common.framework import formats
from contracts.tariffs.average_household import AVERAGE_KWH
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Commodity, Direction, GridArea, PriceVersion, Rate, Tariff
from contracts.tariffs.naming import spelled_out
from engine.facts import Site
from engine.holds import CannotBillError

PROFILE_FOR = {Rate.AppliesTo.INTERRUPTIBLE.value: "ULA", Rate.AppliesTo.NON_HOUSEHOLD.value: "G0"}


@dataclass(frozen=True)
class Sample:
    tariff: Tariff
    area: GridArea
    on: date
    postcode: str = ""
    profile: str = ""

    @classmethod
    def for_rate(cls, rate: Rate) -> "Sample":
        supplying = Tariff.objects.filter(commodity=rate.commodity, direction=Direction.SUPPLY, on_offer=True)
        tariff = supplying.filter(versions__rule=PriceVersion.Rule.FIXED).first() or supplying.earliest("pk")
        area = rate.area or cls.usual_area(tariff)
        return cls(tariff, area, rate.first_day, rate.first_postcode, PROFILE_FOR.get(rate.applies_to, ""))

    @staticmethod
    def usual_area(tariff: Tariff) -> GridArea:
        return tariff.areas.first() or GridArea.objects.earliest("name")

    @property
    def kwh(self) -> Decimal:
        return AVERAGE_KWH[self.tariff.commodity]

    def figures(self) -> dict[str, str]:
        """By their names. Without rates the energy is still shown. Empty for a tariff that is not stored."""
        catalogue, notes = Catalogue(), {}
        if self.tariff.pk not in catalogue.tariffs:
            return {}
        usual_profile = "HE" if self.tariff.commodity == Commodity.GAS else "H0"
        site = Site(self.area.code, self.postcode, self.profile or usual_profile)
        for with_grid in (True, False):
            try:
                year = quote(
                    self.tariff.pk, site, self.kwh, on=self.on, catalogue=catalogue, with_grid=with_grid
                )
            except CannotBillError as hold:
                notes[spelled_out(hold.detail)] = "×"
                continue
            nets: dict[str, Decimal] = defaultdict(Decimal)
            for line in year.lines:
                nets[component_name(line.component)] += line.net
            amounts = nets | {_("Net"): year.net, _("VAT"): year.vat, _("Gross"): year.gross}
            return {name: formats.euro(amount) for name, amount in amounts.items()} | notes
        return notes
