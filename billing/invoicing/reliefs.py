"""Loads what lowers the bills of households on a low income."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

from common.periods import FOREVER, Period
from contracts.agreements.models import Contract, SocialEligibility
from contracts.agreements.models.social import LevyRelief, Residents
from contracts.tariffs.models import Commodity, Direction
from engine import facts, social


def add_reliefs(contracts: Mapping[int, facts.Contract], site_of: Callable[[Contract], facts.Site]) -> None:
    """Fills in the social tariff, the residents and the relief from levies. `contracts` are by id."""
    _add_levy_reliefs(contracts)
    days = _social_days(contracts, site_of)
    entitled = [pk for pk in contracts if pk in days]
    for pk in entitled:
        contracts[pk].social = days[pk]
    for row in Residents.objects.filter(contract__in=entitled) if entitled else ():
        contract = contracts[row.contract_id]
        contract.residents = {**contract.residents, row.valid_from: row.count}


def _social_days(
    contract_ids: Collection[int], site_of: Callable[[Contract], facts.Site]
) -> dict[int, list[Period]]:
    """A customer's rights are read together, since only one of its contracts has the tariff on a day."""
    customers = Contract.objects.filter(pk__in=contract_ids).values("customer")
    rights = (
        SocialEligibility.objects.filter(contract__customer__in=customers, contract__void=False)
        .filter(contract__metering_point__commodity=Commodity.ELECTRICITY)
        .filter(contract__metering_point__direction=Direction.SUPPLY)
        .select_related("contract__metering_point")
        .prefetch_related("contract__metering_point__changes")
    )
    claims = defaultdict(list)
    for right in rights:
        row = right.contract
        if right.period and (days := right.period & row.period):
            claim = social.Claim(right.notified, row.number, row.pk, days, site_of(row))
            claims[row.customer_id].append(claim)
    return {pk: days for household in claims.values() for pk, days in social.granted(household).items()}


def _add_levy_reliefs(contracts: Mapping[int, facts.Contract]) -> None:
    by_contract = defaultdict(list)
    for relief in LevyRelief.objects.filter(contract__in=contracts):
        by_contract[relief.contract_id].append((relief.period, facts.LevyStatus(relief.kind)))
    for pk, reliefs in by_contract.items():
        days = {day for period, _ in reliefs for day in (period.start, period.stop) if day < FOREVER}
        contracts[pk].levy_changes = {
            day: facts.LevyStatus.best(status for period, status in reliefs if day in period) for day in days
        }
