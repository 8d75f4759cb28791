from decimal import Decimal

from common.periods import Period
from contracts.sharing.facts import load_shared
from contracts.sharing.models import Group, Membership
from tests.factories import add_days, day, make_contract

JUNE = Period(day("2025-06-01"), day("2025-07-01"))


def producer(kwh=None, **options):
    return _member("feed-in-agreed", kwh, feed_in_ct=Decimal(6), grid="separate", **options)


def consumer(kwh=None, **options):
    return _member("energieag-fairteiler", kwh, **options)


def _member(tariff, kwh, *, until="2025-06-03", **options):
    """With `kwh` in each quarter hour from 1 June."""
    contract = make_contract(tariff, **{"start": "2025-06-01", "smart": True, "billing": "monthly"} | options)
    if kwh:
        add_days(contract, "2025-06-01", until, kwh, quarter_hours=True)
    return contract


def group_of(*contracts, name="Familie", price="10", rank=1, first="2025-06-01", founder=None):
    group = Group.objects.create(name=name, price_ct=Decimal(price), founder=founder)
    for contract in contracts:
        Membership.objects.create(group=group, contract=contract, rank=rank, first_day=day(first))
    return group


def seen_by_billing(contract, last="2025-06-03"):
    """The kWh by day of the month, and the days that wait."""
    found = load_shared({contract.pk: Period.inclusive(JUNE.start, day(last))})[contract.pk]
    kwh = {}
    for days in found.kwh.values():
        for on, amount in days.items():
            kwh[on.day] = kwh.get(on.day, 0) + amount
    return kwh, [on.day for on in found.waiting]
