"""The bonus packages on a sheet."""

from collections.abc import Sequence
from typing import Any

from django.utils.translation import gettext as _

from bonuses import wording
from bonuses.models import Benefit
from bonuses.queries import packages_of
from contracts.tariffs.models import BonusPackage, Tariff
from exchange.product_sheets.clauses import free_days_sentence


def bonuses(tariffs: Sequence[Tariff]) -> dict[str, Any] | None:
    holders: dict[BonusPackage, list[Tariff]] = {}
    for tariff in tariffs:
        for package in packages_of(tariff):
            holders.setdefault(package, []).append(tariff)
    if not holders:
        return None
    packages = [_package(package, having, of=len(tariffs)) for package, having in holders.items()]
    return {
        "pairs": [packages[at : at + 2] for at in range(0, len(packages), 2)],
        "has_choice": any(not package["included"] for package in packages),
        "partners": ", ".join(dict.fromkeys(package.partner.name for package in holders)),
    }


def _package(package: BonusPackage, tariffs: Sequence[Tariff], *, of: int) -> dict[str, Any]:
    benefits = list(package.benefits.all())
    parts = [(str(benefit), _terms(benefit, tariffs[0].commodity)) for benefit in benefits]
    if package.free_days:
        once = _("You get them once, and pro rata if you leave within that year.")
        parts.append((_("Free days"), f"{free_days_sentence(package.free_days)} {once}"))
    parts += [("", catch) for catch in wording.catches(benefits)]
    return {
        "name": str(package),
        "parts": parts,
        "included": all(tariff.included_package_id == package.pk for tariff in tariffs),
        "scope": ", ".join(tariff.name for tariff in tariffs) if len(tariffs) < of else "",
    }


def _terms(benefit: Benefit, commodity: str) -> str:
    sentences = [
        *wording.describe(benefit, commodity=commodity),
        *wording.with_other_commodity(benefit, commodity=commodity),
        wording.how_to_get_card(benefit),
    ]
    return " ".join(filter(None, sentences))
