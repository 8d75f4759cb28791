"""A closing and a posting at the same moment, on PostgreSQL."""

import psycopg
import pytest
from django.db import connection

from tests.billing.payments.bank import owe
from tests.factories import make_contract

pytestmark = [pytest.mark.postgres, pytest.mark.django_db]


def another_connection():
    settings = connection.get_connection_params()
    return psycopg.connect(
        **{name: settings[name] for name in settings.keys() - {"context", "cursor_factory"}}
    )


def test_a_closing_waits_for_whoever_has_posted():
    owe(make_contract(), "10", "2026-01-15")
    with another_connection() as other:
        other.execute("SET lock_timeout = '50ms'")
        with pytest.raises(psycopg.errors.LockNotAvailable):
            other.execute("INSERT INTO billing_closedday VALUES ('2026-01-31')")
