"""What a login owns. Every signed-in page starts from here."""

from datetime import date

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.http import urlencode

from contracts.agreements.models import Contract, PriceNotice
from contracts.agreements.terms import term_on
from contracts.sharing.models import Membership
from contracts.tariffs.models import Direction
from contracts.users.models import User


def own_contracts(user: User, *, on: date) -> QuerySet[Contract]:
    """Also for staff only their own. The annotations tell the menu which pages a contract has."""
    return (
        Contract.objects.filter(customer__user=user)
        .select_related("customer", "metering_point", "supplier")
        .annotate(
            included_package=term_on("tariff__included_package", on),
            may_share=term_on("tariff__sharing", on),
            has_shared=Exists(Membership.objects.filter(contract=OuterRef("pk"))),
        )
        .order_by("-start", "pk")
    )


def produces(contract: Contract) -> bool:
    return contract.metering_point.direction == Direction.FEED_IN


def runs_after(contract: Contract, day: date) -> bool:
    return contract.period.last > day


def sign_up_after_move(contract: Contract) -> str:
    """The query that starts the sign-up for the next home."""
    return "?" + urlencode({"occasion": "move", "start": contract.period.stop.isoformat()})


def open_price_notices(contract: Contract, *, on: date) -> list[PriceNotice]:
    """Those to which the customer can still object."""
    notices = contract.price_notices.filter(objected=None, sent__lte=on).order_by("effective")
    return [n for n in notices if on <= n.last_day_to_object and n.effective in contract.period]
