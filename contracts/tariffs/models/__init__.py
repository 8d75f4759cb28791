from contracts.tariffs.models.catalogue import CatalogueEntry
from contracts.tariffs.models.companies import SalesPartner, Supplier
from contracts.tariffs.models.labelling import EnergyLabel, LabelShare
from contracts.tariffs.models.market import ClosedTradingDay, HeatingProfile, Series, SeriesValue
from contracts.tariffs.models.prices import PriceVersion
from contracts.tariffs.models.promises import PackagePromise, Promise
from contracts.tariffs.models.rates import Commodity, GridArea, Rate
from contracts.tariffs.models.tariffs import BillingInterval, BonusPackage, Direction, Tariff

__all__ = [
    "BillingInterval",
    "BonusPackage",
    "CatalogueEntry",
    "ClosedTradingDay",
    "Commodity",
    "Direction",
    "EnergyLabel",
    "GridArea",
    "HeatingProfile",
    "LabelShare",
    "PackagePromise",
    "PriceVersion",
    "Promise",
    "Rate",
    "SalesPartner",
    "Series",
    "SeriesValue",
    "Supplier",
    "Tariff",
]
