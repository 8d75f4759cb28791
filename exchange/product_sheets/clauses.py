"""A tariff's discounts and conditions in sentences, from the fields that contracts and bills go by."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from django.utils.text import get_text_list
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from common.framework.formats import month, number, short_date
from contracts.sharing.models import HIGHEST_PRICE, LOWEST_PRICE
from contracts.tariffs.models import BillingInterval, Commodity, GridArea, Tariff
from engine.tariffs import free_days_percent
from exchange.product_sheets.formulas import price, series_name, sources
from exchange.product_sheets.prices import PriceFacts, Quote, Rule

Wording = Callable[[Tariff], Iterator[str]]


@dataclass(frozen=True)
class Clause:
    """`scope` names the tariffs that it is for, unless it is for all on the sheet."""

    title: str
    text: str
    scope: str = ""


def discounts(columns: Sequence[PriceFacts]) -> list[Clause]:
    prices = {facts.tariff: facts for facts in columns}
    wordings: dict[str, Wording] = {
        _("Free days"): _free_days,
        _("Kombi bonus"): _kombi,
        _("Sharing in groups"): _sharing,
        _("Lower base price"): lambda tariff: _reductions(prices[tariff]),
    }
    return _clauses([facts.tariff for facts in columns], wordings)


def conditions(tariffs: Sequence[Tariff]) -> list[Clause]:
    wordings: dict[str, Wording] = {
        _("Who can sign"): _who,
        _("Delivery area"): _area,
        _("Term and notice"): _notice,
        _("Invoices"): _billing,
        _("Not included"): _not_included,
    }
    return _clauses(tariffs, wordings)


def feed_in_conditions(tariffs: Sequence[Tariff]) -> list[Clause]:
    return _clauses(tariffs, {_("Delivery area"): _area, _("Term and notice"): _notice})


def free_days_sentence(days: int) -> str:
    return ngettext(
        "%(days)s free day takes %(percent)s %% off the energy price in the first contract year.",
        "%(days)s free days take %(percent)s %% off the energy price in the first contract year.",
        days,
    ) % {"days": days, "percent": number(free_days_percent(days), 2)}


def feed_in(facts: PriceFacts) -> Clause:
    return Clause(facts.tariff.name, " ".join(_feed_in(facts)))


def _clauses(tariffs: Sequence[Tariff], wordings: dict[str, Wording]) -> list[Clause]:
    clauses = []
    for title, wording in wordings.items():
        names: dict[str, list[str]] = {}
        for tariff in tariffs:
            names.setdefault(" ".join(wording(tariff)), []).append(tariff.name)
        clauses += [
            Clause(title, text, ", ".join(n) if len(names) > 1 else "") for text, n in names.items() if text
        ]
    return clauses


def _free_days(tariff: Tariff) -> Iterator[str]:
    if not tariff.free_days:
        return
    yield free_days_sentence(tariff.free_days)
    if tariff.free_days_need_binding:
        yield _("They come with a binding of %(months)s months.") % {"months": tariff.binding_months}
    if tariff.free_days_deferred:
        yield _(
            "They are credited at the end of that year, not in the instalments. If you leave earlier, "
            "you get them pro rata; if the contract is ended for arrears, they are lost."
        )
    else:
        yield _("Instalments and invoices allow for them from the start, and pro rata if you leave earlier.")


def _kombi(tariff: Tariff) -> Iterator[str]:
    if tariff.kombi_percent:
        yield _(
            "%(percent)s %% off the energy price for as long as you also get gas, internet or district "
            "heating from this supplier."
        ) % {"percent": number(tariff.kombi_percent)}


def _sharing(tariff: Tariff) -> Iterator[str]:
    if tariff.sharing:
        low, high = Quote(LOWEST_PRICE), Quote(HIGHEST_PRICE)
        yield _(
            "A group fixes its price when it is created, from %(low)s to %(high)s ct/kWh gross "
            "(%(low_net)s to %(high_net)s net). You pay it for what its producers feed in during the same "
            "quarter hour in which you use it. You can rank your groups, set limits and leave, from the "
            "next day. The energy price and its discounts apply to all other kWh."
        ) % {
            "low": price(low.gross),
            "high": price(high.gross),
            "low_net": price(low.net),
            "high_net": price(high.net),
        }
        yield _(
            "Members of equal rank share in proportion, and what a group cannot cover passes to your next "
            "one. The range can change for new groups, never for an existing one. Members have no contract "
            "with each other, only with the supplier."
        )


def _reductions(facts: PriceFacts) -> Iterator[str]:
    if facts.e_communication_reduction:
        yield _("E-communication means that invoices and letters reach you online.")
    if facts.direct_debit_reduction:
        yield _("Direct debit needs a SEPA mandate.")
    if facts.base_reduced != facts.base:
        yield _("A reduction counts for as long as you use its option.")


def _who(tariff: Tariff) -> Iterator[str]:
    yield _("Customers who use up to %(kwh)s kWh a year.") % {"kwh": number(tariff.max_annual_kwh)}
    if prefixes := [prefix.strip() for prefix in tariff.profiles.split(",") if prefix.strip()]:
        kinds = {"H": _("households"), "L": _("farms"), "G": _("businesses")}
        names = [kinds.get(prefix) or _("load profile %(code)s") % {"code": prefix} for prefix in prefixes]
        yield _("Only for %(kinds)s.") % {"kinds": get_text_list(names, _("and"))}
    if tariff.max_amperes:
        yield _("The main fuse has at most %(amperes)s.") % {
            "amperes": f"{tariff.max_amperes}\N{NO-BREAK SPACE}A"
        }
    if tariff.needs_quarter_hours:
        yield _("You need a smart meter, and consent to its quarter-hour values being read.")
    yield from _offer(tariff)


def _offer(tariff: Tariff) -> Iterator[str]:
    first, last = (short_date(day) if day else "" for day in (tariff.offered_from, tariff.offered_until))
    days = (
        _("from %(first)s to %(last)s")
        if first and last
        else _("from %(first)s")
        if first
        else _("until %(last)s")
    )
    if not tariff.on_offer:
        yield _("The tariff is not open to new contracts.")
    elif first or last:
        text = (
            _("For supply that begins %(days)s.")
            if tariff.offer_limits_start
            else _("For contracts signed %(days)s.")
        )
        yield text % {"days": days % {"first": first, "last": last}}


def _area(tariff: Tariff) -> Iterator[str]:
    """A federal state stands for its grid areas if they are all served."""
    if not (areas := list(tariff.areas.all())):
        return
    partly = set(GridArea.objects.exclude(pk__in=[area.pk for area in areas]).values_list("state", flat=True))
    if len(areas) == 1 and areas[0].operator:
        yield _("The grid of %(operator)s (%(area)s).") % {
            "operator": areas[0].operator,
            "area": areas[0].name,
        }
        return
    names = {_("grid area %(area)s") % {"area": a.name} if a.state in partly else a.state for a in areas}
    yield get_text_list(sorted(names), _("and")) + "."


def _notice(tariff: Tariff) -> Iterator[str]:
    yield _(
        "The contract is open-ended. Notice is %(customer)s for you and %(supplier)s for the supplier."
    ) % {
        "customer": _weeks(tariff.customer_notice_weeks),
        "supplier": _weeks(tariff.supplier_notice_weeks),
    }
    if tariff.binding_months:
        yield _("If you choose the binding, you stay for %(months)s months, unless you move.") % {
            "months": tariff.binding_months
        }
    if tariff.family:
        yield _("You cannot change to another price generation or a related tariff.")


def _weeks(count: int) -> str:
    return ngettext("%(count)s week", "%(count)s weeks", count) % {"count": count}


def _billing(tariff: Tariff) -> Iterator[str]:
    if tariff.default_billing == BillingInterval.MONTHLY:
        yield _("Monthly, for what you really used, so amounts vary with the seasons.")
        yield _("You can choose a yearly invoice with even instalments instead.")
    else:
        yield _(
            "Yearly, with monthly instalments of a twelfth of the expected cost, which you can have "
            "adjusted once a quarter."
        )
        if tariff.commodity == Commodity.ELECTRICITY:
            yield _("With a smart meter you can choose monthly invoices, whose amounts vary.")
            yield _(
                "The change takes an interim invoice; what the grid operator charges for it is passed on."
            )
    yield _("Energy, grid fees and levies come on one invoice, unless your grid operator bills you itself.")


def _not_included(tariff: Tariff) -> Iterator[str]:
    if tariff.commodity == Commodity.GAS:
        yield _(
            "The prices are for energy alone. Grid fees, the gas tax, the CO₂ price and any municipal "
            "levy are added."
        )
    else:
        yield _(
            "The prices are for energy alone. Grid fees, the electricity tax, the renewables levies and any "
            "municipal levy are added."
        )


def _feed_in(facts: PriceFacts) -> Iterator[str]:
    version, latest = facts.version, facts.latest
    if version.rule == Rule.AGREED:
        yield _("Your surplus earns a price that is agreed with you. Please ask for an offer.")
    elif version.rule == Rule.QUARTERLY_MARKET:
        values = {"kwh": number(version.linked_kwh), "series": series_name(version.series)}
        if version.linked_kwh:
            text = _(
                "With a smart meter, the first %(kwh)s kWh of each contract year earn the net energy price "
                "of your supply tariff, less its free days. All other kWh earn the quarter’s %(series)s."
            )
            yield text % values
        else:
            yield _("Each kWh earns the quarter’s %(series)s.") % values
    elif facts.energy and not facts.floats:
        yield _("Each kWh earns %(price)s ct net.") % {"price": price(facts.energy.net)}
    if latest:
        text = (
            _("For %(month)s it is %(price)s ct/kWh net, from invented values.")
            if latest.invented
            else _("For %(month)s it is %(price)s ct/kWh net.")
        )
        yield text % {"month": month(latest.month), "price": price(latest.price.net)}
    yield _("You get a credit note of its own, with no base price.")
    if version.rule == Rule.QUARTERLY_MARKET:
        yield from sources(version)
