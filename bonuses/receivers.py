"""Brings bonus accounts up to date at once when what they rest on is corrected or withdrawn."""

from typing import Any

from billing.invoicing.signals import Posting
from bonuses.accounts import behind
from bonuses.holdings import load_holdings
from bonuses.models import BonusAccount
from bonuses.settlement import settle
from common.framework.signals import Ends
from contracts.agreements.models import Contract


def follow_correction(posting: Posting, **kwargs: Any) -> None:
    """The invoices of a bill run are left to the daily task, since a run must lock no further contracts."""
    if not posting.is_correction:
        return
    with_accounts = BonusAccount.objects.filter(contract__in=posting.contract_ids).values("contract")
    contracts = Contract.objects.filter(pk__in=with_accounts)
    if contracts and (customers := behind(load_holdings(contracts), on=posting.on)):
        settle(customers, on=posting.on)


def follow_withdrawal(ends: Ends, **kwargs: Any) -> None:
    accounts = BonusAccount.objects.filter(contract__in=ends.contract_ids, contract__void=True)
    if customers := set(accounts.values_list("contract__customer", flat=True)):
        settle(customers, on=ends.on)
