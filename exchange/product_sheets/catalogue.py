from pathlib import Path

from contracts.tariffs.catalogue import load_toml
from exchange.product_sheets.models import ProductSheet, TariffDescription


def load_sheets() -> None:
    sections = {"sheets": ProductSheet, "descriptions": TariffDescription}
    load_toml(Path(__file__).parent / "data" / "sheets.toml", sections)
