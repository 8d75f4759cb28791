"""Opens each contract year's accounts, on the terms that last year's kWh earn."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import prefetch_related_objects

from billing.invoicing.instalments import load_uses, yearly_kwh
from billing.invoicing.loading import contract_facts
from bonuses.arithmetic import whole_kwh
from bonuses.holdings import Holding
from bonuses.models import Benefit, BonusAccount
from common.periods import DAY, contract_year_number
from contracts.agreements.models import Contract
from contracts.agreements.terms import load_terms
from contracts.tariffs.facts import Catalogue

WAIT_FOR_INVOICE = timedelta(weeks=6)
_TERMS = ["kwh", "provisional", "rate", "cap", "rate_beyond", "credit", "money_cap"]


def open_accounts(holdings: Mapping[int, Sequence[Holding]], *, on: date) -> None:
    """Adds those that are missing, and renews those that wait or are outdated. Lock the contracts first."""
    stored = _stored(holdings)
    outdated, pending = _outdated(stored, holdings), []
    for holding, year in _years_begun(holdings, on):
        contract, benefit = holding.contract, holding.benefit
        account = stored.get((contract.pk, benefit.pk, year))
        if account is None or account.provisional or account.pk in outdated:
            account = account or BonusAccount(year=year, partner_id=benefit.package.partner_id)
            account.contract, account.benefit = contract, benefit
            pending.append(account)
    if pending:
        _set_terms(pending, on=on)
        BonusAccount.objects.bulk_update([account for account in pending if account.pk], _TERMS)
        BonusAccount.objects.bulk_create([account for account in pending if not account.pk])


def behind(holdings: Mapping[int, Sequence[Holding]], *, on: date) -> set[int]:
    """The customers whose accounts do not yet show what the calendar or an invoice has brought."""
    stored = _stored(holdings)
    outdated, customers = _outdated(stored, holdings), set()
    for holding, year in _years_begun(holdings, on):
        account = stored.get((holding.contract.pk, holding.benefit.pk, year))
        is_current = account and not account.provisional and account.pk not in outdated
        if not (account and is_current) or account.settled_end != past_end(holding.contract, on=on):
            customers.add(holding.contract.customer_id)
    return customers


def past_end(contract: Contract, *, on: date) -> date | None:
    return contract.end if contract.end and contract.end < on else None


def _stored(contract_ids: Collection[int]) -> dict[tuple[int, int, int], BonusAccount]:
    accounts = BonusAccount.objects.filter(contract__in=list(contract_ids))
    return {(account.contract_id, account.benefit_id, account.year): account for account in accounts}


def _outdated(
    stored: Mapping[tuple[int, int, int], BonusAccount], holdings: Mapping[int, Sequence[Holding]]
) -> set[int]:
    """The ids of the accounts whose last year's kWh an invoice has changed, by coming late or corrected."""
    by_use = {
        (holding.contract.pk, holding.benefit.pk): holding.contract
        for held in holdings.values()
        for holding in held
        if _goes_by_use(holding.benefit)
    }
    accounts = []
    for (contract_id, benefit_id, year), account in stored.items():
        if year > 1 and (contract_id, benefit_id) in by_use:
            account.contract = by_use[contract_id, benefit_id]
            accounts.append(account)
    return {account.pk for account, kwh, _ in _last_years(accounts) if max(whole_kwh(kwh), 0) != account.kwh}


def _goes_by_use(benefit: Benefit) -> bool:
    return any(tier.from_kwh for tier in benefit.all_tiers)


def _years_begun(holdings: Mapping[int, Sequence[Holding]], on: date) -> Iterator[tuple[Holding, int]]:
    for holding in (holding for held in holdings.values() for holding in held if holding.days.start <= on):
        start, taken_over = holding.contract.start, holding.contract.billed_until
        first = contract_year_number(start, holding.days.start)
        if taken_over:
            # The other system has given the credit of every year that began there.
            first = max(
                first,
                contract_year_number(start, taken_over) + 1
                if holding.benefit.is_credit
                else contract_year_number(start, taken_over + DAY),
            )
        for year in range(first, contract_year_number(start, min(on, holding.days.last)) + 1):
            yield holding, year


def _last_years(accounts: Sequence[BonusAccount]) -> Iterator[tuple[BonusAccount, Decimal, bool]]:
    """Each account with the kWh of the year before it, and whether that year is billed."""
    if not accounts:
        return
    ids = {account.contract_id for account in accounts}
    prefetch_related_objects([account.contract for account in accounts], "metering_point__changes")
    catalogue, uses, terms = Catalogue(), load_uses(ids), load_terms(ids)
    for account in accounts:
        contract, start = account.contract, account.period.start
        # An annual reading seldom falls on the anniversary; one soon after it still tells last year's use.
        last_year = [
            (period, kwh)
            for period, kwh in uses[contract.pk]
            if period.start < start and period.stop <= start + WAIT_FOR_INVOICE
        ]
        kwh = yearly_kwh(contract_facts(contract, terms[contract.pk], catalogue), last_year, catalogue)
        yield account, kwh, account.year == 1 or any(period.stop >= start for period, _ in uses[contract.pk])


def _set_terms(accounts: Sequence[BonusAccount], *, on: date) -> None:
    for account, kwh, is_billed in _last_years(accounts):
        contract = account.contract
        may_wait = (account.provisional or not account.pk) and on < account.period.start + WAIT_FOR_INVOICE
        earned = account.benefit.terms_for(kwh=kwh, commodity=contract.metering_point.commodity)
        account.kwh = max(whole_kwh(kwh), 0)
        account.provisional = may_wait and not is_billed and _goes_by_use(account.benefit)
        account.rate, account.rate_beyond, account.credit = earned.rate, earned.rate_beyond, earned.credit
        account.cap, account.money_cap = None if earned.cap is None else int(earned.cap), earned.money_cap
