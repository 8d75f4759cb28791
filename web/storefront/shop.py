"""The tariffs as visitors see them on one day. Each part is read once, when first needed."""

from copy import copy
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from billing.invoicing.outlook import Costs, costs_of
from bonuses.wording import describe, package_conditions
from common.framework.formats import translated
from common.messages import Message
from common.periods import month_start
from contracts.agreements import eligibility
from contracts.retailer.legal_texts import LegalTexts
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import BonusPackage, Commodity, Direction, GridArea, Supplier, Tariff
from exchange.product_sheets.clauses import free_days_sentence
from exchange.product_sheets.prices import PriceFacts, price_facts
from exchange.product_sheets.queries import description
from web.storefront.models import Application

UNPRICED = Decimal("Infinity")


@dataclass(frozen=True)
class Listing:
    tariff: Tariff
    is_open: bool
    shop: "Shop"

    @cached_property
    def prices(self) -> PriceFacts:
        prices = price_facts(self.tariff, on=self.shop.on, catalogue=self.shop.catalogue)
        assert prices, "only tariffs with a price version are listed"
        return prices

    @property
    def is_stale(self) -> bool:
        """Whether a floater's latest price is from before last month, and so no fair comparison."""
        latest = self.prices.latest
        return self.prices.floats and latest is not None and latest.month < month_start(self.shop.on, -1)

    @property
    def is_guaranteed(self) -> bool:
        """Until a day that is still to come."""
        return (self.tariff.guarantee_until or date.min) >= self.shop.on

    @property
    def takes_debits(self) -> bool:
        return bool(self.tariff.supplier.creditor_id)

    @property
    def description(self) -> str:
        return description(self.tariff)

    @property
    def packages(self) -> list[BonusPackage]:
        """Those to choose from, or else the included one."""
        included = self.tariff.included_package
        return list(self.tariff.packages.all()) or ([included] if included else [])


@dataclass(frozen=True)
class Offer:
    """A tariff for one household: what speaks against it, or what it would cost."""

    listing: Listing
    objections: list[Message]
    costs: Costs | None

    @property
    def objection(self) -> str:
        return translated(self.objections[0]) if self.objections else ""


class Shop:
    def __init__(self, *, on: date) -> None:
        self.on, self.catalogue = on, Catalogue()

    @cached_property
    def areas(self) -> list[GridArea]:
        return sorted(self.catalogue.areas.values(), key=lambda area: area.name)

    @cached_property
    def listings(self) -> list[Listing]:
        """Every public tariff that has a price version, also the closed ones."""
        tariffs = Tariff.objects.public()
        tariffs = tariffs.select_related("supplier", "description", "included_package", "successor")
        tariffs = tariffs.prefetch_related("versions__series", "areas", "packages")
        return [Listing(tariff, self._is_open(tariff), self) for tariff in tariffs if tariff.versions.all()]

    @cached_property
    def legal_texts(self) -> LegalTexts:
        return LegalTexts()

    @property
    def commodities(self) -> list[str]:
        """Those for which a tariff is open."""
        return [commodity for commodity in Commodity.values if self.open_for(commodity)]

    def feed_in_for(self, supplier: Supplier) -> list[Listing]:
        own = [each for each in self.listings if each.tariff.supplier_id == supplier.pk]
        return [each for each in own if each.tariff.direction == Direction.FEED_IN and each.tariff.on_offer]

    @property
    def has_samples(self) -> bool:
        return any(listing.tariff.supplier.is_sample for listing in self.listings)

    def listing(self, code: str) -> Listing | None:
        return next((listing for listing in self.listings if listing.tariff.code == code), None)

    def open_for(self, commodity: str) -> list[Listing]:
        return [each for each in self.listings if each.is_open and each.tariff.commodity == commodity]

    def reasons_not_offered(self, wishes: Application, listing: Listing) -> list[Message]:
        """Why this household cannot have the tariff, even with every consent."""
        contract = wishes.as_contract(signed=self.on)
        contract.quarter_hour_consent, contract.binding = True, False
        return list(eligibility.reasons_not_offered(contract, listing.tariff))

    objections = reasons_not_offered  # released name

    def offers(self, wishes: Application) -> list[Offer]:
        """All open tariffs of the commodity, before packages and binding, the cheapest first."""
        offers = []
        for listing in self.open_for(wishes.commodity):
            plain, objections = copy(wishes), self.reasons_not_offered(wishes, listing)
            plain.tariff, plain.direct_debit = listing.tariff, wishes.direct_debit and listing.takes_debits
            offers.append(Offer(listing, objections, None if objections else self.costs(plain)))
        return sorted(offers, key=_rank)

    def costs(self, wishes: Application) -> Costs | None:
        return costs_of(wishes.as_contract(signed=self.on), wishes.terms, self.catalogue)

    def _is_open(self, tariff: Tariff) -> bool:
        has_begun = tariff.offer_limits_start or (tariff.offered_from or self.on) <= self.on
        is_over = (tariff.offered_until or self.on) < self.on
        return tariff.on_offer and tariff.direction == Direction.SUPPLY and has_begun and not is_over


def _rank(offer: Offer) -> tuple[bool, Decimal]:
    """An estimate at an old price must not outrank those at today's."""
    return (offer.listing.is_stale, offer.costs.first_year.gross) if offer.costs else (True, UNPRICED)


def package_sentences(package: BonusPackage, *, commodity: str) -> list[str]:
    """Prefetch `benefits__tiers` for many."""
    benefits = [f"{each}: {' '.join(describe(each, commodity=commodity))}" for each in package.benefits.all()]
    free_days = [free_days_sentence(package.free_days)] if package.free_days else []
    return [*benefits, *free_days, *package_conditions(package.benefits.all())]
