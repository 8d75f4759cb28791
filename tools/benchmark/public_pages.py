"""Times the public pages on the installation's own data, from request to rendered answer."""

import secrets
from dataclasses import dataclass
from ipaddress import IPv4Address
from statistics import median
from time import perf_counter

from django.conf import settings
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext, override_settings
from django.urls import reverse
from django.utils import timezone

from web.storefront.shop import Shop


@dataclass(frozen=True)
class PageTime:
    path: str
    status: int
    queries: int
    median_ms: float
    slowest_ms: float


def public_paths() -> list[str]:
    codes = [listing.tariff.code for listing in Shop(on=timezone.localdate()).listings]
    calculator = reverse("storefront:calculator")
    return [
        reverse("storefront:tariffs"),
        *(reverse("storefront:tariff", args=[code]) for code in codes),
        *(reverse("storefront:sheet", args=[code]) for code in codes[:1]),
        calculator,
        f"{calculator}?postcode=4020&kwh=3500&fuel_litres=1200",
        f"{calculator}?postcode=4020&kwh=15000&commodity=gas",
        reverse("storefront:sign_up_page", args=["address"]),
    ]


@transaction.atomic
def time_public_pages(*, repeats: int = 10) -> list[PageTime]:
    """Each page once to warm up and count its queries, then `repeats` times. No row is left behind."""
    with override_settings(ALLOWED_HOSTS=["testserver"]):
        times = [_time(path, repeats) for path in public_paths()]
    transaction.set_rollback(True)
    return times


def _time(path: str, repeats: int) -> PageTime:
    client, durations = Client(), []

    def get() -> int:
        # As a new visitor each time, so that the rate limit is counted but never reached.
        visitor = str(IPv4Address(secrets.randbits(32)))
        proxies = {
            "X-Forwarded-For": ",".join([visitor] * getattr(settings, "ALLAUTH_TRUSTED_PROXY_COUNT", 0))
        }
        return client.get(
            path, secure=settings.SECURE_SSL_REDIRECT, REMOTE_ADDR=visitor, headers=proxies
        ).status_code

    get()
    with CaptureQueriesContext(connection) as captured:
        status = get()
    queries = len(captured)
    for _ in range(repeats):
        began = perf_counter()
        get()
        durations.append(1000 * (perf_counter() - began))
    return PageTime(path, status, queries, round(median(durations), 1), round(max(durations), 1))
