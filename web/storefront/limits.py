"""Rate limits, counted in the cache that all processes share."""

import time
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv6Address, IPv6Network, ip_address

from django.conf import settings
from django.core.cache import cache
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.crypto import salted_hmac

from common.framework.locks import lock_until_commit


@dataclass(frozen=True)
class Limit:
    """At most `most` uses in the `seconds` from the first."""

    name: str
    most: int
    seconds: int

    def allows(self, who: str) -> bool:
        """Counts one use."""
        key, now = f"limit:{self.name}:{salted_hmac('limit', who).hexdigest()}", time.time()
        with transaction.atomic():
            lock_until_commit(key)  # not every cache can count atomically
            used, until = cache.get(key, (0, now + self.seconds))
            if used >= self.most:
                return False
            cache.set(key, (used + 1, until), max(until - now, 1))
        return True

    def refusal(self, request: HttpRequest) -> HttpResponse:
        response = render(request, "429.html", status=429)
        response["Retry-After"] = self.seconds
        return response


CALCULATIONS = Limit("calculations", 60, seconds=300)
SIGN_UP_PAGES = Limit("sign-up", 150, seconds=300)
APPLICATIONS = Limit("applications", 10, seconds=3600)
MAILS_TO_ONE_ADDRESS = Limit("recipient", 5, seconds=3600)


def visitor(request: HttpRequest) -> str:
    """Behind a proxy, the address that the proxy added. An IPv6 household has a whole /64."""
    text: str = request.META.get("REMOTE_ADDR", "")
    if settings.SECURE_PROXY_SSL_HEADER:
        text = request.headers.get("X-Forwarded-For", "").rpartition(",")[2].strip() or text
    with suppress(ValueError):
        if isinstance(address := ip_address(text), IPv6Address):
            return str(address.ipv4_mapped or IPv6Network((int(address), 64), strict=False))
    return text
