"""Rate limits of the public pages. allauth counts them, as it does those of the login."""

from dataclasses import dataclass

# Its public wrapper never counts a GET, and the calculator is one.
from allauth.core.internal import ratelimit
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render


@dataclass(frozen=True)
class Limit:
    """At most `most` uses within any `seconds`."""

    name: str
    most: int
    seconds: int

    def allows(self, who: str) -> bool:
        """Counts one use."""
        rates = {self.name: f"{self.most}/{self.seconds}s/key"}
        usage = ratelimit.consume(
            HttpRequest(), app="storefront", action=self.name, config=rates, key=who, limit_get=True
        )
        return usage is not None

    def refusal(self, request: HttpRequest) -> HttpResponse:
        response = render(request, "429.html", status=429)
        response["Retry-After"] = self.seconds
        return response


CALCULATIONS = Limit("calculations", 60, seconds=300)
SIGN_UP_PAGES = Limit("sign-up", 150, seconds=300)
APPLICATIONS = Limit("applications", 10, seconds=3600)
MAILS_TO_ONE_ADDRESS = Limit("recipient", 5, seconds=3600)
WITHDRAWALS = Limit("withdrawals", 200, seconds=3600)  # a mobile network's customers share an address
RECEIPTS = Limit("visitor-receipts", 10, seconds=3600)
RECEIPTS_TO_ONE_ADDRESS = Limit("receipts", 5, seconds=3600)


def visitor(request: HttpRequest) -> str:
    """The address that the first of our proxies saw. An IPv6 household has a whole /64."""
    return str(ratelimit.get_ip(request))
