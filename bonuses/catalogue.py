import tomllib
from pathlib import Path

from bonuses.models import Benefit
from contracts.tariffs.catalogue import is_bare, load_toml
from contracts.tariffs.shipped_words import is_news, renew

_FILE = Path(__file__).parent / "data" / "benefits.toml"


def load_benefits() -> None:
    load_toml(_FILE, {"benefits": Benefit})
    shipped = tomllib.loads(_FILE.read_text(encoding="utf-8"))["benefits"]
    if not is_bare() and is_news("benefits", shipped):
        for benefit in Benefit.objects.filter(code__in=shipped):
            renew(
                benefit, {name: shipped[benefit.code].get(name, "") for name in ("card_help", "card_help_en")}
            )
