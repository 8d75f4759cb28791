"""The demo's fictional retailer."""

import tomllib
from pathlib import Path

from contracts.retailer.brands import set_brand
from contracts.retailer.legal_texts import publish
from contracts.retailer.models import Brand

_TEXTS = Path(__file__).parent / "data" / "legal_texts.toml"
_WARNINGS = {
    "text": "**Erfundener Mustertext für die Vorführung. Er hat keine rechtliche Wirkung.**",
    "text_en": "**A sample text, invented for the demo. It has no legal effect.**",
}


def fill_retailer() -> None:
    set_brand(Brand(name="Musterenergie", phone="0800 000 000", email="service@musterenergie.example"))
    for kind, texts in tomllib.loads(_TEXTS.read_text(encoding="utf-8")).items():
        marked = {field: f"{_WARNINGS[field]}\n\n{text}" for field, text in texts.items()}
        publish(kind, text=marked["text"], text_en=marked.get("text_en", ""))
