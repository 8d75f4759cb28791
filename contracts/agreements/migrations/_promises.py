"""Gives each contract its tariff's and its package's terms as they were when it was entered."""

import json
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import OuterRef, Subquery

from common.framework.bulk import chunks
from common.periods import DAY, months_after
from contracts.agreements.migrations._stored import Stored

_FREE_DAYS = ("free_days", "free_days_deferred", "free_days_need_binding")
_GUARANTEE = ("guarantee_months", "guarantee_until")
_SUCCESSOR = ("successor_id", "successor_after_months")
_TERMS = (
    *("setup_fee", *_FREE_DAYS, "binding_months", "kombi_percent", *_GUARANTEE, *_SUCCESSOR),
    *("customer_notice_weeks", "supplier_notice_weeks", "included_package_id"),
)
_CONDITIONS = (
    *("needs_card", "card_at_address", "max_cars", "once_per_customer"),
    *("money_cap", "reclaimable", "card_working_days"),
)
_TIER = ("from_kwh", "commodity", "rate", "cap", "rate_beyond", "credit")
_SAVED_TOGETHER = timedelta(seconds=5)  # a benefit and its tiers


def fill_in(stored: Stored) -> None:
    past = _Past(stored)
    changes = _with_entry_time(stored, "contracts.TermsChange", "tariff")
    _assign(changes, "promise", past.tariff_promises(changes))
    contracts = _with_entry_time(stored, "contracts.Contract", "bonus_package")
    _assign(contracts, "package_promise", past.package_promises(contracts))


def _with_entry_time(stored: Stored, label: str, field: str) -> Any:
    first = stored.history(label).filter(id=OuterRef("pk"), **{field: OuterRef(field)}).values("history_date")
    return stored.rows(label).exclude(**{field: None}).annotate(entered=Subquery(first[:1]))


def _assign(rows: Any, field: str, promises: Iterator[tuple[int, int]]) -> None:
    by_promise = defaultdict(list)
    for pk, promise_id in promises:
        by_promise[promise_id].append(pk)
    for promise_id, pks in by_promise.items():
        for some in chunks(pks, 2000):
            rows.model._base_manager.using(rows.db).filter(pk__in=some).update(**{field: promise_id})


class _Past:
    def __init__(self, stored: Stored) -> None:
        self.stored = stored
        labels = ("tariffs.Tariff", "tariffs.BonusPackage", "bonuses.Benefit", "bonuses.BenefitTier")
        self.today = {label: stored.rows(label).order_by("pk").in_bulk() for label in labels}
        self.versions = {label: stored.versions(label) for label in labels}
        self.made: dict[str, int] = {}

    def tariff_promises(self, changes: Any) -> Iterator[tuple[int, int]]:
        for pk, contract_id, tariff_id, day, entered in changes.values_list(
            "pk", "contract", "tariff", "valid_from", "entered"
        ):
            then, now = (
                _values(self._as_of("tariffs.Tariff", tariff_id, at), _TERMS) for at in (entered, None)
            )
            if then != now:
                invoices = self._if_corrected(contract=contract_id, last_day__gte=day)
                then |= {name: now[name] for name in _billed_otherwise(invoices, then, now)}
            yield pk, self._promise(tariff_id, then, entered)

    def package_promises(self, contracts: Any) -> Iterator[tuple[int, int]]:
        for pk, package_id, entered in contracts.values_list("pk", "bonus_package", "entered"):
            then, now = (
                self._as_of("tariffs.BonusPackage", package_id, at).free_days for at in (entered, None)
            )
            if then != now and _lack_free_days(self._if_corrected(contract=pk), then, now, deferred=False):
                then = now
            yield pk, self._package_promise(package_id, then, entered)

    def _if_corrected(self, **which: Any) -> list[Any]:
        """A clerk who edited a term and reissued invoices with it has mended a slip, and that stands.

        Otherwise the promise is restored, and the audit names the invoices that fell short of it.
        """
        invoices = self.stored.settled_invoices(**which)
        return invoices if any(invoice.revision for invoice in invoices) else []

    def _as_of(self, label: str, pk: int, at: datetime | None) -> Any:
        """The row as it was then, or else as it was first. What was written past the history is today's."""
        versions = self.versions[label].get(pk, [])
        if at is None or not versions or at >= versions[-1].history_date:
            return self.today[label].get(pk) or versions[-1]
        return next((version for version in reversed(versions) if version.history_date <= at), versions[0])

    def _promise(self, tariff_id: int, terms: dict[str, Any], at: datetime | None) -> int:
        terms, tariffs = dict(terms), self.today["tariffs.Tariff"]
        successor, package = terms["successor_id"], terms["included_package_id"]
        terms["successor_id"] = terms["included_package_id"] = None
        if successor in tariffs:
            its_terms = _values(tariffs[successor], _TERMS) | {"successor_id": None}
            terms["successor_id"] = self._promise(successor, its_terms, at)
        if package in self.today["tariffs.BonusPackage"]:
            free_days = self._as_of("tariffs.BonusPackage", package, at).free_days
            terms["included_package_id"] = self._package_promise(package, free_days, at)
        return self._make("tariffs.Promise", tariff_id=tariff_id, **terms)

    def _package_promise(self, package_id: int, free_days: int, at: datetime | None) -> int:
        """A benefit that was added later stays, with its first terms: contracts have been getting it."""
        benefits = [
            self._benefit(pk, at)
            for pk, row in self.today["bonuses.Benefit"].items()
            if row.package_id == package_id
        ]
        return self._make(
            "tariffs.PackagePromise", package_id=package_id, free_days=free_days, benefits=benefits
        )

    def _benefit(self, pk: int, at: datetime | None) -> dict[str, Any]:
        label = "bonuses.BenefitTier"
        tiers = [row for row in self.today[label].values() if row.benefit_id == pk]
        lives = {
            tier: versions for tier, versions in self.versions[label].items() if versions[0].benefit_id == pk
        }
        if at and lives:
            first = min(versions[0].history_date for versions in lives.values())
            since = at if at >= first else first + _SAVED_TOGETHER
            tiers = [tier for tier in tiers if tier.pk not in lives]
            for tier, versions in lives.items():
                if [v.history_type for v in versions if v.history_date <= since][-1:] in (["+"], ["~"]):
                    tiers.append(self._as_of(label, tier, since))
        return {
            "id": pk,
            "conditions": _as_json(self._as_of("bonuses.Benefit", pk, at), _CONDITIONS),
            "tiers": [
                _as_json(tier, _TIER) for tier in sorted(tiers, key=lambda t: (t.from_kwh, t.commodity))
            ],
        }

    def _make(self, label: str, **values: Any) -> int:
        key = json.dumps([label, values], default=str)
        if key not in self.made:
            self.made[key] = self.stored.rows(label).create(**values).pk
        return self.made[key]


def _values(row: Any, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(row, name) for name in names}


def _as_json(row: Any, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: str(v) if isinstance(v, Decimal) else v for name, v in _values(row, names).items()}


def _billed_otherwise(invoices: list[Any], then: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    """The terms that settled invoices have billed as they are now, and would bill differently as they were."""
    if not invoices:
        return
    contract, last_day = invoices[0].contract, invoices[-1].last_day
    if invoices[0].first_day == contract.start and _prices(invoices[:1], "setup") != {then["setup_fee"]} - {
        0
    }:
        yield "setup_fee"
    kombi = _prices(invoices, "kombi")
    if kombi - {-then["kombi_percent"]} or (not kombi and contract.changes.filter(kombi=True).exists()):
        yield "kombi_percent"
    days_then, days_now = (
        t["free_days"] * (contract.binding or not t["free_days_need_binding"]) for t in (then, now)
    )
    if _lack_free_days(invoices, days_then, days_now, deferred=then["free_days_deferred"]):
        yield from _FREE_DAYS
    if last_day >= min(_guarantee_stop(contract.start, terms) for terms in (then, now)):
        yield from _GUARANTEE
    takeovers = [
        months_after(contract.signed, t["successor_after_months"]) for t in (then, now) if t["successor_id"]
    ]
    if last_day >= min(takeovers, default=date.max):
        yield from _SUCCESSOR


def _prices(invoices: list[Any], component: str) -> set[Decimal]:
    return {
        line.unit_price for invoice in invoices for line in invoice.lines.all() if line.component == component
    }


def _lack_free_days(invoices: list[Any], days: int, days_now: int, *, deferred: bool) -> bool:
    """Whether an invoice of the first year lacks `days`, or credits `days_now` in their place."""
    for invoice in invoices:
        year_stop = months_after(invoice.contract.start, 12)
        credited = {
            (line.working["free_days"], line.working["deferred"])
            for line in invoice.lines.all()
            if line.component == "free_days" and line.working["contract_year"] == 1
        }
        closes_year = invoice.last_day + DAY >= year_stop or invoice.occasion == "final"
        is_due = days and invoice.first_day < year_stop and (closes_year or not deferred)
        if (days, deferred) not in credited and (is_due or days_now in {count for count, _ in credited}):
            return True
    return False


def _guarantee_stop(start: date, terms: dict[str, Any]) -> date:
    by_date = terms["guarantee_until"] + DAY if terms["guarantee_until"] else start
    return max(by_date, months_after(start, terms["guarantee_months"]))
