"""A login's other contracts, for the changes that seldom concern only one: a move and a new account."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _

from billing.invoicing.ledger import lock_contracts
from billing.payments import mandates
from billing.payments.account_status import AccountStatus, load_statuses, status_of
from common.framework.formats import long_date
from contracts.agreements.models import Contract, Mandate
from contracts.agreements.moving_out import Address, move_out
from contracts.users.models import User
from web.portal.queries import own_contracts, runs_after
from web.portal.templatetags.portal import kind


def name_of(contract: Contract) -> str:
    return f"{kind(contract.metering_point)} {contract.number}, {contract.metering_point.address}"


def at_same_place(one: Contract, other: Contract) -> bool:
    def place(contract: Contract) -> str:
        point = contract.metering_point
        return "".join(filter(str.isalnum, point.postcode + point.street)).casefold()

    return place(one) == place(other)


def others_to_move(user: User, contract: Contract, *, on: date) -> list[Contract]:
    """Those that run on. One that has yet to begin at another place is for the new home."""
    others = own_contracts(user, on=on).exclude(pk=contract.pk).order_by("pk")
    return [o for o in others if runs_after(o, on) and (o.start <= on or at_same_place(contract, o))]


def payment_statuses(user: User, *, on: date) -> dict[int, AccountStatus]:
    """By contract id. One that has yet to begin is taken as of its first day."""
    contracts = own_contracts(user, on=on).order_by("pk")
    begun = load_statuses([contract.pk for contract in contracts if contract.start <= on], on=on)
    return {each.pk: begun.get(each.pk) or status_of(each, on=each.start) for each in contracts}


def ends(contract: Contract) -> str:
    values = {"contract": name_of(contract), "day": long_date(contract.period.last)}
    return _("The contract “%(contract)s” ends on %(day)s.") % values


@transaction.atomic
def move(contracts: Sequence[Contract], *, last_day: date, on: date, new_address: Address | None) -> None:
    """All of them or none."""
    lock_contracts([contract.pk for contract in contracts])
    for contract in contracts:
        move_out(contract, last_day=last_day, on=on, new_address=new_address)


@transaction.atomic
def change_account(
    contracts: Iterable[Contract], *, authorised: Mapping[Contract, str], on: date, **account: str
) -> list[Mandate]:
    """All of them or none, also where the login has them under several customer numbers."""
    by_customer = defaultdict(list)
    for contract in contracts:
        by_customer[contract.customer_id].append(contract)
    lock_contracts([contract.pk for its in by_customer.values() for contract in its])
    return [
        mandate
        for its in by_customer.values()
        for mandate in mandates.change_accounts(its, authorised=authorised, on=on, **account)
    ]
