"""What the calendar brings, and what staff decide."""

from collections.abc import Collection, Iterator
from datetime import date

from django.conf import settings
from django.db import transaction

from bonuses.accounts import behind
from bonuses.holdings import contracts_with_benefits, load_holdings
from bonuses.models import BonusAccount, Waiver
from bonuses.queries import can_waive
from bonuses.settlement import lock_customers, settle
from bonuses.wash import begin_wash_cards
from common.framework.bulk import chunks
from common.messages import RefusedError, message
from contracts.agreements import promises
from contracts.agreements.models import Contract
from contracts.tariffs.models import BonusPackage
from contracts.users.models import User


def keep_accounts(*, on: date) -> None:
    """Sends new contracts' forms, opens contract years with their wash credit, and reclaims after an end."""
    for contract_ids in batches():
        keep_accounts_of(contract_ids, on=on)


def batches() -> Iterator[list[int]]:
    ids = list(contracts_with_benefits().order_by("pk").values_list("pk", flat=True))
    size = settings.BILLING_BATCH_SIZE
    return (ids[at : at + size] for at in range(0, len(ids), size))


def keep_accounts_of(contract_ids: Collection[int], *, on: date) -> None:
    holdings = load_holdings(Contract.objects.filter(pk__in=contract_ids))
    begin_wash_cards((holding for held in holdings.values() for holding in held), on=on)
    if customers := behind(holdings, on=on):
        settle(customers, on=on)


@transaction.atomic
def waive_reclaim(contract: Contract, *, reason: str, on: date, by: User | None = None) -> Waiver:
    """Possible as soon as the contract has a last day."""
    lock_customers([contract.customer_id])
    if not can_waive(contract):
        raise RefusedError(message("There is no reclaim to waive."))
    given = {"day": on, "reason": reason, "by": by}
    waiver, is_first = Waiver.objects.get_or_create(contract=contract, defaults=given)
    if not is_first:
        waiver.changes.create(stands=True, **given)
    settle([contract.customer_id], on=on)
    return waiver


@transaction.atomic
def mend_package(contract: Contract, *, on: date, for_all: bool = False) -> int:
    """Gives the package's terms of today, also in the years that are open. Returns to how many contracts."""
    contract_ids = promises.mend_package(contract, for_all=for_all)
    renew_terms(contract_ids, package=contract.bonus_package, on=on)
    return len(contract_ids)


def renew_terms(contract_ids: Collection[int], *, package: BonusPackage | None, on: date) -> None:
    """After their promise of this package has changed."""
    for ids in chunks(list(contract_ids), 500):
        accounts = BonusAccount.objects.filter(contract__in=ids, benefit__package=package)
        accounts.update(provisional=True)  # so that settling sets their terms anew
        settle(set(accounts.values_list("contract__customer", flat=True)), on=on)
