"""The supplier's standard product that would cost a customer least (ElWG § 25(6))."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from billing.invoicing.instalments import Use, load_uses, yearly_kwh
from billing.invoicing.loading import LoadedContract
from contracts.agreements import eligibility
from contracts.agreements.terms import in_force
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Tariff
from engine import estimates, facts
from engine.holds import CannotBillError

_SMALLEST_SAVING = Decimal(1)  # EUR a year


class Offer(NamedTuple):
    """Both amounts are a year's gross energy and base price."""

    tariff: str
    kwh: Decimal
    cost: Decimal
    present_cost: Decimal
    follows_the_market: bool


class Offers:
    """For a batch of contracts, in a fixed number of queries."""

    def __init__(self, contract_ids: Collection[int], catalogue: Catalogue) -> None:
        self._contract_ids, self._catalogue = contract_ids, catalogue

    def cheapest(self, account: LoadedContract, *, since: date) -> Offer | None:
        """Among the public tariffs to which the contract could change on that day."""
        contract = replace(account.facts, grid=facts.GridMode.SEPARATE, grid_changes={})
        try:
            kwh = yearly_kwh(contract, self._uses[account.row.pk], self._catalogue)
            present = self._year(contract, kwh, since)
        except CannotBillError:
            return None
        offers, earlier = [], [terms for terms in contract.terms if terms.valid_from < since]
        for row in self._open_to(account, since):
            tariff, terms = self._catalogue.tariffs[row.pk], contract.terms_on(since)
            changed = terms._replace(valid_from=since, tariff=tariff, prices_of=None)
            with suppress(CannotBillError):
                cost = self._year(replace(contract, terms=[*earlier, changed]), kwh, since)
                offers.append(Offer(row.name, kwh, cost, present, tariff.version_on(since).rule.is_monthly))
        best = min(offers, key=lambda offer: offer.cost, default=None)
        return best if best and present - best.cost >= _SMALLEST_SAVING else None

    def _open_to(self, account: LoadedContract, day: date) -> list[Tariff]:
        code = self._catalogue.tariffs[in_force(account.terms, day).tariff_id].code
        present, point = self._catalogue.tariff_rows[code], account.row.metering_point
        point.grid_area = self._catalogue.areas[point.grid_area_id]
        return [
            tariff
            for tariff in self._public
            if tariff != present
            and not any(eligibility.reasons_against_tariff_change(present, tariff))
            and not any(eligibility.reasons_not_offered(account.row, tariff, changing_on=day))
        ]

    def _year(self, contract: facts.Contract, kwh: Decimal, day: date) -> Decimal:
        return estimates.yearly_cost(contract, kwh, on=day, reference=self._catalogue.reference).gross

    @cached_property
    def _public(self) -> list[Tariff]:
        return list(Tariff.objects.public().filter(on_offer=True).prefetch_related("areas"))

    @cached_property
    def _uses(self) -> dict[int, list[Use]]:
        return load_uses(self._contract_ids)
