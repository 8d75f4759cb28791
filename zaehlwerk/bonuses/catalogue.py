from pathlib import Path

from zaehlwerk.bonuses.models import Benefit
from zaehlwerk.tariffs.catalogue import load_toml


def load_benefits() -> None:
    load_toml(Path(__file__).parent / "data" / "benefits.toml", {"benefits": Benefit})
