"""What an applicant is shown. An application keeps it, and its contract is made on it."""

import hashlib
import json
from copy import copy
from typing import Any

from django.db.models import DecimalField, prefetch_related_objects
from django.utils.translation import gettext as _

from contracts.tariffs.models import PackagePromise, PriceVersion, Promise, Tariff
from contracts.tariffs.models.promises import PROMISED
from exchange.product_sheets.queries import sheet_for
from web.storefront import wording
from web.storefront.models import Application
from web.storefront.shop import Listing, package_sentences

_BESIDE_THE_FIGURES = ("rule", "series_id", "base_series_id", "quoted_gross")


def describe(application: Application, listing: Listing) -> dict[str, Any]:
    """As JSON, in the active language."""
    tariff, package, shop = listing.tariff, application.bonus_package, listing.shop
    terms = wording.tariff_terms(listing.prices, shop.catalogue, on=shop.on)
    # These two speak of what can be chosen. An order names what was chosen, with its days.
    terms["rows"] = [
        row for row in terms["rows"] if row["name"] not in (_("Minimum term"), _("Price guarantee"))
    ]
    prefetch_related_objects([package] if package else [], "benefits__tiers")
    offer = {
        "figures": _figures(listing.prices.version),
        "promised": {name: str(getattr(tariff, name)) for name in (*PROMISED, "successor_id")},
        "terms": terms,
        "passages": [(str(passage), passage.text) for passage in sheet_for(tariff).terms],
        "package": str(package or ""),
        "package_sentences": package_sentences(package, commodity=tariff.commodity) if package else [],
    }
    return dict(json.loads(json.dumps(offer, default=str)))


def digest(*shown: Any) -> str:
    return hashlib.sha256(json.dumps(shown, sort_keys=True, default=str).encode()).hexdigest()[:24]


def keep(application: Application, listing: Listing) -> None:
    """Notes the offer as it stands in an application that is about to be stored."""
    package = application.bonus_package
    application.offer = application.offer or describe(application, listing)
    application.promise = Promise.of(listing.tariff)
    application.package_promise = PackagePromise.of(package) if package else None


def tariff_as_shown(application: Application) -> Tariff:
    """Not to be saved. An application that has kept no terms gets today's."""
    tariff = copy(application.tariff)
    if promise := application.promise:
        vars(tariff).update({name: getattr(promise, name) for name in PROMISED})
    return tariff


def were_prices_rewritten(application: Application) -> bool:
    """Whether the price version that was shown has been edited or deleted since."""
    version = application.tariff.versions.filter(valid_from=application.prices_from).first()
    shown = application.offer.get("figures", {})
    return version is None or any(shown.get(name, now) != now for name, now in _figures(version).items())


def _figures(version: PriceVersion) -> dict[str, str]:
    figures = [field.attname for field in version._meta.fields if isinstance(field, DecimalField)]
    return {name: str(getattr(version, name)) for name in (*figures, *_BESIDE_THE_FIGURES)}
