"""Product sheets for anonymous visitors: however many ask, each is rendered at most once an hour."""

from datetime import datetime
from typing import Any

from django.core.cache import cache
from django.utils import timezone

from contracts.tariffs.models import PriceVersion
from contracts.tariffs.models.promises import PROMISED
from exchange.product_sheets.queries import Sheet
from exchange.product_sheets.rendering import sheet_pdf

KEPT_SECONDS = 24 * 3600
RENDERING_SECONDS = 60


def cached_pdf(sheet: Sheet, *, language: str, now: datetime) -> bytes | None:
    """While another process renders it, the copy before; None if there is none with today's prices."""
    key, hour, prices = f"sheet:{sheet.heading.code}:{language}", int(now.timestamp()) // 3600, _prices(sheet)
    today = timezone.localdate(now)
    kept = cache.get(key)
    if kept and (kept["day"], kept["prices"]) != (today, prices):
        kept = None
    if (kept and kept["hour"] == hour) or not cache.add(f"{key}:rendering", True, RENDERING_SECONDS):
        return bytes(kept["pdf"]) if kept else None
    pdf = sheet_pdf(
        sheet, on=today, language=language
    )  # if this fails, the mark stays and holds off a repeat
    cache.set(key, {"day": today, "hour": hour, "prices": prices, "pdf": pdf}, KEPT_SECONDS)
    cache.delete(f"{key}:rendering")
    return pdf


def _prices(sheet: Sheet) -> list[tuple[Any, ...]]:
    """So that a price or a term that staff change shows at once."""
    terms = [(tariff.pk, *(getattr(tariff, name) for name in PROMISED)) for tariff in sheet.tariffs]
    return [*terms, *PriceVersion.objects.filter(tariff__in=sheet.tariffs).order_by("pk").values_list()]
