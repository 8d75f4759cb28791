"""A contract's page: all that a clerk needs while its customer is on the phone."""

from datetime import date
from typing import Any, cast

from django.http import HttpRequest

from contracts.agreements.models import Contract
from contracts.users.models import User
from web.office import overviews


def context(request: HttpRequest, contract: Contract, *, on: date) -> dict[str, Any]:
    user = cast(User, request.user)
    return {"overview": "web/office/contract.html"} | overviews.of_contract(contract, user, on=on)
