"""Which benefits contracts have: those of the chosen package, and of any that their tariff includes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from bonuses import arithmetic
from bonuses.models import Benefit, BonusAccount
from common.periods import FOREVER, Period
from contracts.agreements.models import Contract, TermsChange
from contracts.tariffs.models import BonusPackage, PackagePromise


class Holding(NamedTuple):
    contract: Contract
    benefit: Benefit
    days: Period


class _Taken(NamedTuple):
    """A package, and the promise with which a contract has it."""

    package_id: int
    promise_id: int | None


def benefits_to_promise(package: BonusPackage, **kwargs: Any) -> list[dict[str, Any]]:
    return [each.as_promise() for each in Benefit.objects.filter(package=package).prefetch_related("tiers")]


def contracts_with_benefits() -> QuerySet[Contract]:
    packages = Benefit.objects.values("package")
    included = TermsChange.objects.filter(
        Q(promise__included_package__package__in=packages)
        | Q(promise=None, tariff__included_package__in=packages)
    )
    return Contract.objects.filter(Q(bonus_package__in=packages) | Q(pk__in=included.values("contract")))


def load_holdings(contracts: Collection[Contract]) -> dict[int, list[Holding]]:
    """By contract id, in four queries. Each benefit is as it was promised to that contract."""
    benefits, included = _load_benefits(), _load_included(contracts)
    return {
        contract.pk: [
            Holding(contract, benefit, days)
            for taken, days in _packages(contract, included[contract.pk])
            for benefit in benefits[taken]
        ]
        for contract in contracts
    }


def promised_benefit(account: BonusAccount, holdings: Iterable[Holding]) -> Benefit:
    """`holdings` are those of the account's contract."""
    return next((held.benefit for held in holdings if held.benefit.pk == account.benefit_id), account.benefit)


def benefit_for(holdings: Iterable[Holding], goods: str) -> Benefit | None:
    return next((holding.benefit for holding in holdings if holding.benefit.goods == goods), None)


def allowance_of(account: BonusAccount, holdings: Sequence[Holding]) -> arithmetic.Allowance:
    """`holdings` are those of the account's contract."""
    benefit, year = promised_benefit(account, holdings), account.period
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


def _load_benefits() -> dict[_Taken, list[Benefit]]:
    rows = Benefit.objects.select_related("package__partner").prefetch_related("tiers").in_bulk()
    benefits = defaultdict(list)
    for benefit in rows.values():
        benefits[_Taken(benefit.package_id, None)].append(benefit)
    for promise in PackagePromise.objects.all():
        benefits[_Taken(promise.package_id, promise.pk)] = [
            rows[terms["id"]].as_promised(terms) for terms in promise.benefits if terms["id"] in rows
        ]
    return benefits


def _load_included(contracts: Collection[Contract]) -> dict[int, list[tuple[date, _Taken | None]]]:
    """By contract id, each change of tariff with the package that it includes."""
    included = defaultdict(list)
    changes = TermsChange.objects.filter(contract__in=[c.pk for c in contracts], tariff__isnull=False)
    for contract_id, day, promise, promised_package, its_promise, todays_package in changes.values_list(
        *("contract", "valid_from", "promise", "promise__included_package__package"),
        *("promise__included_package", "tariff__included_package"),
    ):
        package = promised_package if promise else todays_package
        included[contract_id].append((day, _Taken(package, its_promise) if package else None))
    return included


def _packages(
    contract: Contract, included: Sequence[tuple[date, _Taken | None]]
) -> list[tuple[_Taken, Period]]:
    """A package that several of its tariffs include keeps the terms with which the contract first had it."""
    if contract.void:
        return []
    packages: dict[int, tuple[_Taken, Period]] = {}
    for (start, taken), (stop, _) in pairwise([*included, (FOREVER, None)]):
        if taken and (days := Period(start, stop) & contract.period):
            first, earlier = packages.get(taken.package_id, (taken, days))
            packages[taken.package_id] = first, Period(earlier.start, days.stop)
    if chosen := contract.bonus_package_id:
        days = packages[chosen][1] if chosen in packages else contract.period
        packages[chosen] = _Taken(chosen, contract.package_promise_id), days
    return list(packages.values())
