"""What a tariff would cost someone who has no contract yet."""

from datetime import date
from decimal import Decimal

from contracts.tariffs.facts import Catalogue
from engine import estimates, facts
from engine.bill import Bill


def quote(
    tariff_id: int,
    site: facts.Site,
    kwh: Decimal,
    *,
    on: date,
    catalogue: Catalogue,
    with_grid: bool = True,
    e_communication: bool = True,
    direct_debit: bool = True,
    binding: bool = False,
    free_days: int = 0,
) -> Bill:
    """The first year of a contract that begins on `on`, with its set-up fee and all its free days.

    It takes the latest known prices, and raises `CannotBillError` if one was never known.
    """
    contract = facts.Contract(
        number="",
        signed=on,
        start=on,
        terms=[facts.Terms(on, catalogue.tariffs[tariff_id], False, e_communication, direct_debit)],
        site=site,
        annual_kwh=kwh,
        grid=facts.GridMode.CALCULATED if with_grid else facts.GridMode.SEPARATE,
        binding=binding,
        extra_free_days=[facts.FreeDays(free_days)] if free_days else [],
    )
    return estimates.yearly_cost(contract, kwh, on=on, reference=catalogue.reference, one_offs=True)
