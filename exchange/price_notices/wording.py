"""An occasion in the active language."""

from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from common.framework.formats import euro, long_date, month, number, short_date
from common.legal_periods import PRICE_NOTICE
from common.money import gross_price
from common.periods import DAY
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.formula_text import calculation
from exchange.price_notices.occasions import Kind, Occasion, Prices
from exchange.price_notices.offers import Offer
from exchange.product_sheets.formulas import price


def words(occasion: Occasion, catalogue: Catalogue, offer: Offer | None = None) -> dict[str, Any]:
    """What a mail or a letter shows, as plain texts."""
    title, lead, *paragraphs = (text % _values(occasion) for text in _texts(occasion))
    if occasion.after and occasion.kind in (Kind.MONTHLY_PRICE, Kind.ADJUSTMENT):
        paragraphs = [*_calculations(occasion.after), *paragraphs]
    if offer:
        paragraphs.append(" ".join(_offered(offer)))
    if occasion.after and _is_invented(occasion.after, catalogue):
        paragraphs.append(_("This price rests on invented index values."))
    return {"title": title, "lead": lead, "paragraphs": paragraphs, "prices": list(_price_rows(occasion))}


def short_text(occasion: Occasion) -> str:
    """For an SMS."""
    if occasion.kind is Kind.MONTHLY_PRICE:
        return _("%(tariff)s: your energy price in %(month)s is %(gross)s ct/kWh incl. VAT.") % _values(
            occasion
        )
    return _(
        "%(tariff)s: from %(date)s your energy price is %(gross)s ct/kWh and your base price "
        "%(base)s EUR a month, incl. VAT."
    ) % _values(occasion)


def _calculations(prices: Prices) -> Iterator[str]:
    if energy := calculation(prices.energy.working, prices.energy.value):
        yield _("How the net energy price comes about: %(calculation)s") % {"calculation": energy}
    if "uncapped" in prices.energy.working:
        yield _("That is above the cap, so you pay only the cap.")
    if base := calculation(prices.base.working, prices.base.value, per_month=True):
        yield _("How the net base price comes about: %(calculation)s") % {"calculation": base}


def _offered(offer: Offer) -> Iterator[str]:
    yield _(
        "Our tariff %(tariff)s would be cheaper for you: at %(kwh)s kWh, a year's energy and base price "
        "would be %(cost)s instead of %(present)s, including VAT."
    ) % {
        "tariff": offer.tariff,
        "kwh": number(offer.kwh, 0),
        "cost": euro(offer.cost),
        "present": euro(offer.present_cost),
    }
    if offer.follows_the_market:
        yield _("Its price changes each month and can rise sharply; we have reckoned with the latest one.")
    yield _("You can change to it free of charge, in the customer portal or by getting in touch with us.")


def _values(occasion: Occasion) -> dict[str, str]:
    values = {
        "tariff": occasion.tariff,
        "month": month(occasion.day),
        "date": short_date(occasion.day),
        "day": long_date(occasion.day),
        "last": long_date(occasion.day - DAY),
    }
    return values | (_figures(occasion.after) if occasion.after else {})


def _figures(prices: Prices) -> dict[str, str]:
    return {
        "net": price(prices.energy.value),
        "gross": price(gross_price(prices.energy.value)),
        "base_net": number(prices.base.value, 2),
        "base": number(gross_price(prices.base.value), 2),
    }


def _texts(occasion: Occasion) -> Iterator[str]:
    """The title, the sentence that says it all, and further paragraphs."""
    match occasion.kind:
        case Kind.MONTHLY_PRICE:
            yield _("Your energy price for %(month)s")
            yield _(
                "Your energy price in %(tariff)s for %(month)s is %(gross)s ct/kWh including VAT "
                "(%(net)s ct/kWh net)."
            )
            yield _(
                "The price follows the market and can rise or fall sharply from month to month. If it stays "
                "high, you can avoid an additional payment by having your instalment adjusted."
            )
        case Kind.ADJUSTMENT:
            yield _("Your prices from %(day)s")
            yield _(
                "From %(day)s your energy price in %(tariff)s is %(gross)s ct/kWh including VAT "
                "(%(net)s ct/kWh net)."
            )
            yield _("As agreed in your contract, the prices follow their indices once a year.")
        case Kind.GUARANTEE_ENDS:
            yield _("Your price guarantee ends on %(last)s")
            yield _("The price guarantee of your tariff %(tariff)s lasts until %(last)s.")
            months = PRICE_NOTICE.months
            yield ngettext(
                "Your contract goes on, and you need do nothing. A rise in prices is announced at least "
                "%(months)s month ahead, and you can object to it.",
                "Your contract goes on, and you need do nothing. A rise in prices is announced at least "
                "%(months)s months ahead, and you can object to it.",
                months,
            ) % {"months": months}
        case Kind.BINDING_ENDS:
            yield _("Your binding ends on %(last)s")
            yield _("The binding of your contract in %(tariff)s lasts until %(last)s.")
            yield _(
                "Your contract goes on with no new binding. You can end it on that day or any later one, "
                "with the usual notice."
            )
        case Kind.NEW_YEAR:
            yield _("Your yearly tariff information")
            yield _("Another year of your contract in %(tariff)s begins on %(day)s.")
            yield _(
                "Your contract goes on, and you need do nothing. "
                "You can end it at any time, with the usual notice."
            )
    if occasion.kind is not Kind.MONTHLY_PRICE:
        yield _(
            "You can switch supplier free of charge. E-Control compares all offers at "
            "www.e-control.at/tarifkalkulator."
        )


def _price_rows(occasion: Occasion) -> Iterator[dict[str, str]]:
    if occasion.kind is Kind.MONTHLY_PRICE:
        names = month(occasion.day - DAY), month(occasion.day)
    else:
        names = (
            _("Until %(day)s") % {"day": short_date(occasion.day - DAY)},
            _("From %(day)s") % {"day": short_date(occasion.day)},
        )
    for name, prices in zip(names, (occasion.before, occasion.after), strict=True):
        if prices:
            yield {"name": name, **_figures(prices)}


def _is_invented(prices: Prices, catalogue: Catalogue) -> bool:
    series = catalogue.series.get(prices.energy.working.get("series", ""))
    return series is not None and series.invented
