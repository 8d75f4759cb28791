"""Stops other sessions of a scratch database at a known statement, by holding what it needs."""

import time
from contextlib import contextmanager

import psycopg

OTHERS = (
    "FROM pg_stat_activity WHERE datname = current_database() AND pid != pg_backend_pid() "
    "AND backend_type = 'client backend'"
)
WAITING = f"{OTHERS} AND wait_event_type = 'Lock'"


def until(is_true, seconds=120):
    deadline = time.monotonic() + seconds
    while not is_true():
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.02)


class Obstacle:
    def __init__(self, watcher):
        self.watcher = watcher

    def wait_for(self, sessions):
        until(lambda: self.watcher.execute(f"SELECT count(*) {WAITING}").fetchone()[0] >= sessions)

    def cut_those_waiting(self):
        assert self.watcher.execute(f"SELECT pg_terminate_backend(pid, 5000) {WAITING}").fetchall()


@contextmanager
def obstacle(url, statement):
    """`statement` is never committed, and holds its locks until the block is left."""
    with psycopg.connect(url, autocommit=True) as watcher, psycopg.connect(url) as holder:
        holder.execute(statement)
        try:
            yield Obstacle(watcher)
        finally:
            holder.rollback()


def before_writing(url, table):
    return obstacle(url, f"LOCK TABLE {table} IN SHARE MODE")


def inside_the_second_batch(url):
    """Its lines, numbers and invoices are written by then. It waits to post its last instalment."""
    return obstacle(
        url,
        "INSERT INTO billing_ledgerentry (contract_id, key, kind, day, due_on, amount, vat, reference) "
        "SELECT id, 'instalment:' || id || ':2026-01', 'fee', start, start, 0, 0, '' "
        "FROM contracts_contract WHERE number = 'V000004'",
    )
