"""With real PostgreSQL, Redis and a real Celery worker."""

import pytest

pytestmark = [pytest.mark.postgres, pytest.mark.redis]


def test_a_worker_bills_the_batches_that_redis_hands_it(installation, broker):
    installation.python("for _ in range(5): year_of_supply()")
    installation.env |= broker.env | {"BILLING_BATCH_SIZE": "2"}
    installation.python("from billing.invoicing import tasks; tasks.start_run(on=day('2026-01-05'))")
    assert installation.json("export_invoices") == []
    with installation.worker():
        installation.wait_for("SELECT count(finished_at) = 1 FROM billing_billrun")
    assert sorted(i["number"] for i in installation.json("export_invoices")) == [
        f"AV-2026-00000{n}" for n in range(1, 6)
    ]
