"""The model household of E-Control's price comparisons."""

from decimal import Decimal

from contracts.tariffs.models import Commodity

AVERAGE_KWH = {Commodity.ELECTRICITY.value: Decimal(3500), Commodity.GAS.value: Decimal(15_000)}  # a year
