"""Which benefits contracts have: those of the chosen package, and of any that their tariff includes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from django.db.models import Q, QuerySet

from bonuses import arithmetic
from bonuses.models import Benefit, BonusAccount
from common.periods import FOREVER, Period
from contracts.agreements.models import Contract, TermsChange


class Holding(NamedTuple):
    contract: Contract
    benefit: Benefit
    days: Period


def contracts_with_benefits() -> QuerySet[Contract]:
    packages = Benefit.objects.values("package")
    included = TermsChange.objects.filter(tariff__included_package__in=packages).values("contract")
    return Contract.objects.filter(Q(bonus_package__in=packages) | Q(pk__in=included))


def load_holdings(contracts: Collection[Contract]) -> dict[int, list[Holding]]:
    """By contract id, in three queries."""
    benefits = defaultdict(list)
    for benefit in Benefit.objects.select_related("package__partner").prefetch_related("tiers"):
        benefits[benefit.package_id].append(benefit)
    included = defaultdict(list)
    changes = TermsChange.objects.filter(contract__in=[c.pk for c in contracts], tariff__isnull=False)
    for contract_id, day, package in changes.values_list(
        "contract", "valid_from", "tariff__included_package"
    ):
        included[contract_id].append((day, package))
    return {
        contract.pk: [
            Holding(contract, benefit, days)
            for package, days in _packages(contract, included[contract.pk]).items()
            for benefit in benefits[package]
        ]
        for contract in contracts
    }


def benefit_for(holdings: Iterable[Holding], goods: str) -> Benefit | None:
    return next((holding.benefit for holding in holdings if holding.benefit.goods == goods), None)


def allowance_of(account: BonusAccount, holdings: Iterable[Holding]) -> arithmetic.Allowance:
    """`holdings` are those of the account's contract."""
    benefit, year = account.benefit, account.period
    return arithmetic.Allowance(
        key=account.pk,
        contract=account.contract_id,
        since=account.contract.start,
        package=benefit.package_id,
        benefit=benefit.pk,
        goods=benefit.goods,
        year=year,
        days=next((holding.days & year for holding in holdings if holding.benefit == benefit), None),
        terms=account.terms,
        needs_card=benefit.needs_card,
        once_per_customer=benefit.once_per_customer,
    )


def _packages(contract: Contract, included: Sequence[tuple[date, int | None]]) -> dict[int, Period]:
    packages: dict[int, Period] = {}
    if contract.void:
        return packages
    for (start, package), (stop, _) in pairwise([*included, (FOREVER, None)]):
        if package and (days := Period(start, stop) & contract.period):
            packages[package] = Period(packages.get(package, days).start, days.stop)
    if contract.bonus_package_id:
        packages.setdefault(contract.bonus_package_id, contract.period)
    return packages
