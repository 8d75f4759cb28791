from pathlib import Path

from bonuses.models import Benefit
from contracts.tariffs.catalogue import load_toml


def load_benefits() -> None:
    load_toml(Path(__file__).parent / "data" / "benefits.toml", {"benefits": Benefit})
