"""Which days the ledger still takes entries for."""

from datetime import date

from django.db import connection
from django.db.models import Max

from billing.invoicing.guards import CLOSING_LOCK
from billing.invoicing.models import ClosedDay
from common.periods import DAY


def closed_until() -> date | None:
    last: date | None = ClosedDay.objects.aggregate(last=Max("day"))["last"]
    return last


def first_open_day() -> date:
    """It stays open until this transaction ends: a closing waits for that, and this for a closing."""
    _lock("pg_advisory_xact_lock_shared")
    last = closed_until()
    return last + DAY if last else date.min


def keep_others_from_posting() -> None:
    """Waits for the transactions that have posted, and holds up all others until this one ends."""
    _lock("pg_advisory_xact_lock")


def _lock(function: str) -> None:
    if connection.vendor == "postgresql":  # on SQLite a transaction holds the whole database
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT {function}(%s)", [CLOSING_LOCK])
