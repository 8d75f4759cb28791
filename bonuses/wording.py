"""A benefit's terms in sentences, made from the figures that its accounts use."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import zip_longest

from django.utils.text import get_text_list
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from bonuses.models import Benefit, BenefitTier
from bonuses.reclaims import Reclaim
from common.framework.formats import euro, in_language, number
from common.money import round_cents
from contracts.tariffs.models import Commodity


def describe(benefit: Benefit, *, commodity: str) -> list[str]:
    """In the active language. Prefetch the benefit's `tiers` to describe many."""
    return [*_effects(benefit, commodity), *_conditions(benefit)]


def package_conditions(benefits: Iterable[Benefit]) -> list[str]:
    """What belongs beside `describe` wherever a package is shown: its catches, and how to get its cards."""
    benefits = list(benefits)
    return [*catches(benefits), *(text for benefit in benefits if (text := how_to_get_card(benefit)))]


def catches(benefits: Iterable[Benefit]) -> list[str]:
    """The cap that a package's benefits share, and what an early end takes back."""
    benefits, sentences = list(benefits), []
    if caps := {benefit: benefit.money_cap for benefit in benefits if benefit.money_cap is not None}:
        text = (
            _("You get %(benefits)s, together at most %(amount)s each contract year.")
            if len(caps) > 1
            else _("%(benefits)s: at most %(amount)s each contract year.")
        )
        sentences.append(text % {"benefits": _names(list(caps), _("or")), "amount": euro(max(caps.values()))})
    if reclaimable := [benefit for benefit in benefits if benefit.reclaimable]:
        text = _(
            "If the contract ends within a contract year, the sales partner may reclaim that year’s "
            "%(benefits)s pro rata, for the days that are left."
        )
        sentences.append(text % {"benefits": _names(reclaimable, _("and"))})
    return sentences


def how_to_get_card(benefit: Benefit) -> str:
    """Empty for a benefit that needs none."""
    own = in_language(benefit.card_help, benefit.card_help_en)
    if benefit.is_credit:
        usual = _(
            "The credit comes on a wash card. You get its order form with your contract, and the card "
            "within %(days)s working days of returning the form."
        ) % {"days": benefit.card_working_days}
    elif benefit.needs_card:
        usual = _("Without a fuel card there is no discount.")
        own = own or _("You get the card from the sales partner.")
    else:
        usual = ""
    return f"{usual} {own}".strip()


def reclaim_sentence(reclaim: Reclaim) -> str:
    text = ngettext(
        "Your contract year has %(days)s day left then. For it, %(partner)s may reclaim a part of your "
        "bonus (%(benefits)s): as things stand, %(amount)s.",
        "Your contract year has %(days)s days left then. For them, %(partner)s may reclaim a part of your "
        "bonus (%(benefits)s): as things stand, %(amount)s.",
        reclaim.days_not_supplied,
    )
    return text % {
        "days": reclaim.days_not_supplied,
        "partner": reclaim.partner,
        "benefits": _names(reclaim.benefits, _("and")),
        "amount": euro(reclaim.amount),
    }


def with_other_commodity(benefit: Benefit, *, commodity: str) -> list[str]:
    """The tiers that a customer's second contract can reach, where both share the benefit."""
    texts: dict[str, str] = {
        Commodity.ELECTRICITY: _("With an electricity contract, from %(first)s kWh a year: %(effect)s."),
        Commodity.GAS: _("With a gas contract, from %(first)s kWh a year: %(effect)s."),
    }
    return [
        texts[tier.commodity] % {"first": number(tier.from_kwh), "effect": _effect(benefit, tier)}
        for tier in benefit.all_tiers
        if benefit.once_per_customer and tier.commodity not in ("", commodity)
    ]


def _names(benefits: Sequence[Benefit], last_word: str) -> str:
    return str(get_text_list([str(benefit) for benefit in benefits], last_word))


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
