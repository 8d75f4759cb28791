from zaehlwerk.tariffs.models.catalogue import CatalogueEntry
from zaehlwerk.tariffs.models.companies import SalesPartner, Supplier
from zaehlwerk.tariffs.models.labelling import EnergyLabel, LabelShare
from zaehlwerk.tariffs.models.market import ClosedTradingDay, HeatingProfile, Series, SeriesValue
from zaehlwerk.tariffs.models.prices import PriceVersion
from zaehlwerk.tariffs.models.rates import Commodity, GridArea, Rate
from zaehlwerk.tariffs.models.tariffs import BillingInterval, BonusPackage, Direction, Tariff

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
    "PriceVersion",
    "Rate",
    "SalesPartner",
    "Series",
    "SeriesValue",
    "Supplier",
    "Tariff",
]
