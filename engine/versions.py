"""Which of a tariff's price versions a contract has."""

from datetime import date

from common.periods import DAY
from engine.facts import Contract, Terms
from engine.tariffs import PriceVersion, Tariff


def tariff_taken(contract: Contract, terms: Terms) -> Terms:
    """The terms with which the contract last came to the tariff of `terms`."""
    taken = contract.terms[0]
    for later in contract.terms:
        if later.valid_from <= terms.valid_from and later.tariff.code != taken.tariff.code:
            taken = later
    return taken


def chosen_version(contract: Contract, tariff: Tariff, taken: Terms, *, on: date) -> PriceVersion:
    """The one that was on offer at signing, or on the day of a change of tariff."""
    day = contract.signed if taken is contract.terms[0] else taken.valid_from
    if taken.prices_of and tariff.code == taken.tariff.code:
        day = taken.prices_of
    elif on >= tariff.guarantee_stop(contract.start):
        day = min(day, on)  # a move-in may be signed after its first day
    version = tariff.version_on(day)
    while version is not tariff.versions[0] and _noticed_for(contract, tariff, version):  # it has its own day
        version = tariff.version_on(version.valid_from - DAY)
    return version


def version_held(
    contract: Contract, tariff: Tariff, chosen: PriceVersion, *, since: date, on: date
) -> PriceVersion:
    """Follows the contract from `since`, its first day on the tariff, through the later versions."""
    first_day = max(since, tariff.guarantee_stop(contract.start))
    later = [version for version in tariff.versions if chosen.valid_from < version.valid_from <= on]
    days = {max(first_day, v.valid_from, _noticed_for(contract, tariff, v) or first_day) for v in later}
    held = chosen
    for day in sorted(day for day in days if day <= on):
        held = _newest_in_reach(contract, tariff, held, day)
    return held


def counts_as_announced(contract: Contract, version: PriceVersion) -> bool:
    """An agreed indexation, or a version that was in force when another system billed the contract."""
    elsewhere = contract.billed_elsewhere
    return not version.rise_needs_notice or (elsewhere is not None and version.valid_from < elsewhere.stop)


def _newest_in_reach(contract: Contract, tariff: Tariff, held: PriceVersion, day: date) -> PriceVersion:
    """A version without a notice is measured by the prices that the customer has, or must accept that day."""
    newest = accepted = held
    is_rise_pending = False  # an indexation builds on the prices before it, and must not bring their rise
    for version in tariff.versions:
        if not held.valid_from < version.valid_from <= day:
            continue
        noticed_for, is_agreed = (
            _noticed_for(contract, tariff, version),
            counts_as_announced(contract, version),
        )
        if day >= noticed_for if noticed_for else is_agreed and not is_rise_pending:
            newest = accepted = version
        elif not noticed_for and not version.is_dearer_than(accepted, feed_in=tariff.feed_in):
            newest = version
        is_rise_pending = newest is not version and (is_rise_pending or not is_agreed)
    return newest


def _noticed_for(contract: Contract, tariff: Tariff, version: PriceVersion) -> date | None:
    """The day from which the contract's notice lets the version apply."""
    return contract.postponed.get((tariff.code, version.valid_from))
