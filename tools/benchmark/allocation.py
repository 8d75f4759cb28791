"""Times a month's allocation on made-up members, from the stored values to the stored result."""

from datetime import date
from decimal import Decimal
from time import perf_counter
from typing import NamedTuple

import numpy as np
from django.db import connection, transaction
from django.db.models import Sum
from django.utils import timezone

from common.framework.bulk import insert_rows
from common.intervals import QUARTER_HOUR, Quality, slots_in_day, to_kwh
from common.periods import Period
from contracts.agreements.models import Contract, Customer, TermsChange
from contracts.metering.models import IntervalDay, MeteringPoint
from contracts.sharing import backlog
from contracts.sharing.allocating import allocate_pending
from contracts.sharing.models import Group, Membership, Share
from contracts.tariffs.models import BillingInterval, Direction, GridArea, Tariff

MONTH = Period.month_of(date(2025, 10, 1))  # 31 days, one of them with 100 quarter hours
GROUPS_EACH = 3
PRODUCER_EVERY = 4


class Figures(NamedTuple):
    members: int
    groups: int
    group_days: int
    shares: int
    kwh: Decimal  # that consumers took
    seconds: float


def measure_allocation(*, members: int = 1000, group_size: int = 10) -> Figures:
    """Needs the catalogue. Leaves nothing behind, but holds up other allocations while it runs."""
    random = np.random.default_rng(0)
    with transaction.atomic():
        allocate_pending(until=MONTH.stop)
        contracts = _contracts(members)
        groups = _groups(contracts, max(GROUPS_EACH, members * GROUPS_EACH // group_size), random)
        _values(contracts, random)
        _settle()
        started = perf_counter()
        done = allocate_pending(until=MONTH.stop)
        _check_deferred()
        seconds = perf_counter() - started
        shares = Share.objects.filter(group__in=groups)
        taken = shares.filter(contract__metering_point__direction=Direction.SUPPLY).aggregate(wh=Sum("wh"))
        kwh = Decimal(taken["wh"] or 0).scaleb(-3)
        figures = Figures(members, len(groups), done.group_days, shares.count(), kwh, seconds)
        transaction.set_rollback(True)
    return figures


def _contracts(count: int) -> list[Contract]:
    sharing = Tariff.objects.filter(sharing=True).order_by("pk")
    supply, feed_in = (sharing.filter(direction=d)[0] for d in (Direction.SUPPLY, Direction.FEED_IN))
    tariffs = [supply if n % PRODUCER_EVERY else feed_in for n in range(count)]
    customer = Customer.objects.create(number="BENCHMARK", name="Benchmark")
    area = GridArea.objects.all()[0]
    points = MeteringPoint.objects.bulk_create(
        MeteringPoint(number=f"BENCHMARK{n:024}", direction=t.direction, grid_area=area, smart_meter=True)
        for n, t in enumerate(tariffs)
    )
    contracts = Contract.objects.bulk_create(
        Contract(
            number=f"BENCHMARK{n:07}",
            customer=customer,
            supplier_id=tariff.supplier_id,
            metering_point=point,
            signed=MONTH.start,
            start=MONTH.start,
            annual_kwh=Decimal(3500),
        )
        for n, (tariff, point) in enumerate(zip(tariffs, points, strict=True))
    )
    TermsChange.objects.bulk_create(
        TermsChange(contract=contract, valid_from=MONTH.start, tariff=tariff, billing=BillingInterval.MONTHLY)
        for contract, tariff in zip(contracts, tariffs, strict=True)
    )
    return contracts


def _groups(contracts: list[Contract], count: int, random: np.random.Generator) -> list[Group]:
    """Chosen at random, which links nearly all of them: the hardest case. Every other consumer has limits."""
    groups = Group.objects.bulk_create(
        Group(name=f"Benchmark {n}", price_ct=Decimal(10), founder=contracts[0].customer)
        for n in range(count)
    )
    Membership.objects.bulk_create(
        Membership(
            group=groups[index],
            contract=contract,
            rank=rank,
            limit_kwh=Decimal("0.05") if n % 2 else None,
            first_day=MONTH.start,
        )
        for n, contract in enumerate(contracts)
        for rank, index in enumerate(random.choice(count, GROUPS_EACH, replace=False), start=1)
    )
    backlog.note_groups((group.pk, MONTH) for group in groups)
    return groups


def _values(contracts: list[Contract], random: np.random.Generator) -> None:
    """Producers feed in around the clock, so that no quarter hour is skipped."""
    fields = ["metering_point", "day", "packed", "kwh", "midday_kwh", "peak_kw"]
    alike = {
        "minutes": QUARTER_HOUR,
        "qualities": b"",
        "stored_at": connection.ops.adapt_datetimefield_value(timezone.now()),
        "complete": True,
        "quality": Quality.L1.value,
        "finer_than_wh": False,
        "has_negative": False,
    }
    peaks = np.array([[300 if n % PRODUCER_EVERY else 800] for n in range(len(contracts))])
    for day in MONTH:
        values = random.integers(0, peaks, (len(contracts), slots_in_day(day, QUARTER_HOUR))) * 1000
        summaries = np.stack([values.sum(axis=1), values[:, -56:-32].sum(axis=1), 4 * values.max(axis=1)], 1)
        rows = (
            (c.metering_point_id, day, row.astype("<i4").tobytes(), *map(to_kwh, sums), *alike.values())
            for c, row, sums in zip(contracts, values, summaries.tolist(), strict=True)
        )
        insert_rows(IntervalDay, [*fields, *alike], rows)


def _settle() -> None:
    """Leaves the new rows as a commit and the database's own upkeep would."""
    _check_deferred()
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            for model in (Contract, TermsChange, MeteringPoint, IntervalDay, Group, Membership):
                cursor.execute(f"ANALYZE {model._meta.db_table}")


def _check_deferred() -> None:
    """PostgreSQL checks foreign keys on commit, which never comes here but belongs to the time."""
    if connection.vendor == "postgresql":
        connection.check_constraints()
