"""A benefit's terms in sentences, made from the figures that its accounts use."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import zip_longest

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from bonuses.models import Benefit, BenefitTier
from common.framework.formats import euro, number
from common.money import round_cents


def describe(benefit: Benefit, *, commodity: str) -> list[str]:
    """In the active language. Prefetch the benefit's `tiers` to describe many."""
    return [*_effects(benefit, commodity), *_conditions(benefit)]


def _effects(benefit: Benefit, commodity: str) -> Iterator[str]:
    # Tiers come in order, so one for this commodity replaces a general one for the same use.
    tiers = list({t.from_kwh: t for t in benefit.all_tiers if t.commodity in ("", commodity)}.values())
    for tier, above in zip_longest(tiers, tiers[1:]):
        effect = _effect(benefit, tier)
        values = {
            "effect": effect,
            "first": number(tier.from_kwh),
            "last": above and number(above.from_kwh - 1),
        }
        if above and tier.from_kwh:
            yield _("With %(first)s to %(last)s kWh a year: %(effect)s.") % values
        elif above:
            yield _("With up to %(last)s kWh a year: %(effect)s.") % values
        elif tier.from_kwh:
            yield _("With %(first)s kWh a year or more: %(effect)s.") % values
        else:
            yield f"{effect}."


def _effect(benefit: Benefit, tier: BenefitTier) -> str:
    if benefit.is_credit:
        return _("%(amount)s each contract year") % {"amount": euro(tier.credit)}
    rate = _rate(tier.rate, benefit)
    if tier.cap is None:
        return _("%(rate)s off") % {"rate": rate}
    text = _("%(rate)s off on up to %(cap)s each contract year (%(amount)s)") % {
        "rate": rate,
        "cap": f"{number(tier.cap)}\N{NO-BREAK SPACE}{benefit.unit}",
        "amount": euro(round_cents(tier.rate * tier.cap / 100)),
    }
    if tier.rate_beyond:
        return _("%(effect)s, then %(rate)s") % {"effect": text, "rate": _rate(tier.rate_beyond, benefit)}
    return text


def _rate(rate: Decimal, benefit: Benefit) -> str:
    places = 2 if rate % 1 and rate == round_cents(rate) else None
    return f"{number(rate, places)}\N{NO-BREAK SPACE}ct/\N{WORD JOINER}{benefit.unit}"


def _conditions(benefit: Benefit) -> Iterator[str]:
    if benefit.where:
        yield _("Where: %(place)s.") % {"place": benefit.where}
    if benefit.card_at_address:
        yield _("Cards must be valid and issued to your address.")
    if benefit.max_cars:
        yield ngettext("For %(count)s car.", "For up to %(count)s cars.", benefit.max_cars) % {
            "count": benefit.max_cars
        }
    if benefit.once_per_customer:
        yield _("Once per customer, also with several contracts.")
