"""The calculator's form, and what it works out."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import prefetch_related_objects
from django.utils.translation import gettext_lazy as _

from bonuses.models import Goods
from bonuses.queries import Worth, worth
from bonuses.wording import catches
from common.money import ZERO
from contracts.tariffs.models import BonusPackage, Commodity
from web.storefront.areas import area_of_postcode
from web.storefront.fields import (
    COMMODITIES,
    AreaField,
    PostcodeField,
    QuantityField,
    commodity_choices,
    unknown_area,
)
from web.storefront.models import Application
from web.storefront.shop import Offer, Shop

# Round assumptions for one to five people: electricity without heating, gas with it.
TYPICAL_KWH: dict[str, list[int]] = {
    Commodity.ELECTRICITY: [1500, 2500, 3500, 4200, 5000],
    Commodity.GAS: [7000, 10000, 13000, 15000, 18000],
}
USUAL_PROFILE: dict[str, str] = {Commodity.ELECTRICITY: "H0", Commodity.GAS: "HE"}
PURCHASES: dict[str, str] = {"fuel_litres": Goods.FUEL, "oil_litres": Goods.OIL, "pellets_kg": Goods.PELLETS}


class CalculatorForm(forms.Form):
    commodity = forms.ChoiceField(label=_("Energy"), choices=COMMODITIES, required=False)
    postcode = PostcodeField()
    kwh = QuantityField(label=_("kWh a year"), min_value=1, required=False)
    people = forms.TypedChoiceField(
        label=_("or people at home"),
        choices=[("", "–"), *((n, str(n)) for n in range(1, 5)), (5, _("5 or more"))],
        coerce=int,
        required=False,
    )
    fuel_litres = QuantityField(label=_("Fuel, litres a year"), required=False)
    oil_litres = QuantityField(label=_("Heating oil, litres a year"), required=False)
    pellets_kg = QuantityField(label=_("Pellets, kg a year"), required=False)

    def __init__(self, data: Any = None, *, shop: Shop) -> None:
        super().__init__(data)
        self.shop = shop
        self.fields["area"] = AreaField(shop.areas)
        self.commodities = commodity_choices(shop.commodities)
        self.fields["commodity"].widget.choices = self.commodities

    @property
    def has_packages(self) -> bool:
        return any(listing.packages for listing in self.shop.listings if listing.is_open)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        data["commodity"] = data.get("commodity") or self.commodities[0][0]
        data["is_assumed"], data["is_inferred"] = not data.get("kwh"), not data.get("area")
        if data["is_assumed"] and data.get("people"):
            data["kwh"] = Decimal(TYPICAL_KWH[data["commodity"]][data["people"] - 1])
        elif data["is_assumed"] and "kwh" not in self.errors:
            self.add_error("kwh", _("Please enter your kWh, or how many people live with you."))
        if data["is_inferred"] and "postcode" in data:
            data["area"] = area_of_postcode(data["postcode"], self.shop.areas)
            if data["area"] is None:
                self.add_error("postcode", unknown_area())
        return data


@dataclass(frozen=True)
class PackageWorth:
    """Free days are valued at the price of the first of `offers`, the cheapest."""

    package: BonusPackage
    offers: list[Offer]
    worth: Worth

    @property
    def catches(self) -> list[str]:
        return catches(self.package.benefits.all())


@dataclass(frozen=True)
class Comparison:
    available: list[Offer]
    unavailable: list[Offer]
    packages: list[PackageWorth]
    goods_left_blank: list[str]


def compare(entries: dict[str, Any], shop: Shop) -> Comparison:
    """For a household with a smart meter that takes both online options and begins today."""
    commodity, kwh = entries["commodity"], entries["kwh"]
    wishes = Application(
        commodity=commodity,
        postcode=entries["postcode"],
        grid_area=entries["area"],
        profile=USUAL_PROFILE[commodity],
        smart_meter=commodity == Commodity.ELECTRICITY,
        annual_kwh=kwh,
        start=shop.on,
    )
    offers = shop.offers(wishes)
    available = [offer for offer in offers if not offer.objections]
    holders: dict[BonusPackage, list[Offer]] = {}
    for offer in available:
        for package in offer.listing.packages:
            holders.setdefault(package, []).append(offer)
    prefetch_related_objects(list(holders), "benefits__tiers")
    bought = {name: entries[name] or ZERO for name in PURCHASES}
    packages = []
    for package, having in holders.items():
        price = costs.energy_price if (costs := having[0].costs) else None
        value = worth(package, kwh=kwh, commodity=commodity, energy_price=price, **bought)
        packages.append(PackageWorth(package, having, value))
    left_blank = [goods for name, goods in PURCHASES.items() if entries[name] is None]
    return Comparison(available, [offer for offer in offers if offer.objections], packages, left_blank)
