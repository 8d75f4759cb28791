"""Measures imports on invented files. Whatever is written to the database is undone."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, timedelta
from random import Random
from time import perf_counter
from typing import NamedTuple

from django.db import connection, transaction
from stdnum import iban

from common.periods import VIENNA, midnight
from contracts.metering.models import IntervalDay
from exchange.imports.job import Job
from exchange.imports.pipeline import import_content

START = date(2025, 1, 1)
QUARTER_HOURS = 35_040


class MeterYears(NamedTuple):
    values: int
    seconds: float
    bytes_per_value: float


def measure_meter_years(years: int = 1, *, repeats: int = 3) -> MeterYears:
    """From the bytes of a CSV file into the database: the best time, and what table and indexes grew by."""
    content, values, results = meter_years_file(years), years * QUARTER_HOURS, []
    with _undone():
        import_content("contracts.csv", contracts_file(years), Job(on=START))
        for _ in range(repeats):
            with _undone():
                before = _bytes_in_use()
                results.append((_timed(content), _bytes_in_use() - before))
    # The most growth, since a later round may fill pages that an earlier one has left empty.
    return MeterYears(
        values, min(seconds for seconds, _ in results), max(size for _, size in results) / values
    )


def contracts_file(count: int) -> bytes:
    lines = [
        "contract,customer,name,email,street,postcode,city,metering_point,smart_meter,tariff,signed,start,"
        "annual_kwh,e_communication,direct_debit,iban,mandate"
    ]
    for n in range(count):
        account = f"00000{n:011}"
        lines.append(
            f"BV{n:07},BK{n:07},Muster {n},muster{n}@example.org,Musterweg {n},4020,Musterstadt,{_point(n)},"
            f"yes,hoffelner-natur-floater,2024-12-01,{START},{1500 + n % 4000},yes,yes,"
            f"AT{iban.calc_check_digits(f'AT00{account}')}{account},BM{n:07}"
        )
    return "\n".join(lines).encode()


def meter_years_file(years: int) -> bytes:
    """A year of quarter hours for each of so many metering points."""
    first, random = midnight(START).astimezone(UTC), Random(1)
    moments = (first + timedelta(minutes=15 * n) for n in range(QUARTER_HOURS))
    stamps = [moment.astimezone(VIENNA).isoformat(timespec="minutes") for moment in moments]
    rows = (f"{_point(n)},{stamp},0.{random.randrange(1000):03}" for n in range(years) for stamp in stamps)
    return "\n".join(["metering_point,start,kwh", *rows]).encode()


def _point(n: int) -> str:
    return f"AT00310000000BENCH{n:015}"


def _timed(content: bytes) -> float:
    began = perf_counter()
    import_content("benchmark.csv", content, Job(on=START))
    return perf_counter() - began


def _bytes_in_use() -> int:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT pg_total_relation_size(%s)", [IntervalDay._meta.db_table])
        else:
            cursor.execute(
                "SELECT (page_count - freelist_count) * page_size "
                "FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
            )
        return int(cursor.fetchone()[0])


@contextmanager
def _undone() -> Iterator[None]:
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
