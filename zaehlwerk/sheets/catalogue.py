from pathlib import Path

from zaehlwerk.sheets.models import ProductSheet, TariffDescription
from zaehlwerk.tariffs.catalogue import load_toml


def load_sheets() -> None:
    sections = {"sheets": ProductSheet, "descriptions": TariffDescription}
    load_toml(Path(__file__).parent / "data" / "sheets.toml", sections)
