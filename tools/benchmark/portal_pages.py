"""Times the signed-in pages, through all middleware and without a network."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from statistics import median
from time import perf_counter, process_time

from django.conf import settings
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import resolve, reverse

from contracts.agreements.models import Contract
from contracts.users.models import User
from web.portal import urls, use
from web.portal.queries import own_contracts


@dataclass(frozen=True)
class Timing:
    """The median time and this process's mean CPU time, of the requests after a first one."""

    page: str
    path: str
    status: int
    queries: int
    median_ms: float
    cpu_ms: float


def time_pages(user: User, *, on: date, repeats: int = 5) -> list[Timing]:
    """Every page of each of the user's contracts, without downloads. Only the last login's time changes."""
    host = next((host.lstrip(".") for host in settings.ALLOWED_HOSTS if host != "*"), "localhost")
    client = Client(headers={"host": host})
    client.force_login(user)
    try:
        return [_timed(client, path, repeats) for path in paths(user, on=on)]
    finally:
        client.logout()


def paths(user: User, *, on: date) -> Iterator[str]:
    yield from (reverse(f"portal:{name}") for name in ("home", "profile", "email"))
    yield from (reverse("portal:contact", args=[customer.pk]) for customer in user.customers.all())
    for contract in own_contracts(user, on=on):
        yield from (
            reverse(f"portal:{name}", args=[contract.pk, *args]) for name, *args in _pages(contract, on)
        )


def _pages(contract: Contract, on: date) -> Iterator[tuple[object, ...]]:
    plain = (route for route in urls.of_a_contract if not route.pattern.converters)
    yield from ((route.name,) for route in plain if "." not in str(route.pattern))
    if invoice := contract.invoices.order_by("pk").last():
        yield "invoice", invoice.pk
    if values := use.own_days(contract, contract.period).filter(day__lte=on).last():
        yield "use_month", values.day.year, values.day.month
        yield "use_day", values.day.year, values.day.month, values.day.day
    if membership := contract.memberships.filter(last_day=None).first():
        yield from ((name, membership.group_id) for name in ("invite", "limit", "leave"))


def _timed(client: Client, path: str, repeats: int) -> Timing:
    with CaptureQueriesContext(connection) as queries:
        status = client.get(path, secure=settings.HTTPS).status_code
    count, seconds, cpu_before = len(queries), [], process_time()
    for _ in range(repeats):
        began = perf_counter()
        client.get(path, secure=settings.HTTPS)
        seconds.append(perf_counter() - began)
    taken, cpu = 1000 * median(seconds), 1000 * (process_time() - cpu_before) / repeats
    return Timing(resolve(path).url_name or "", path, status, count, round(taken, 1), round(cpu, 1))
