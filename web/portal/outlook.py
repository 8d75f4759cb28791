"""A contract's prices, as the billing engine sees them today."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from billing.invoicing import outlook
from common.money import ZERO
from common.periods import Period, month_start
from contracts.agreements import eligibility
from contracts.agreements.terms import Terms, in_force
from contracts.tariffs.models import BillingInterval, Tariff
from engine import facts, prices
from engine.bill import Bill
from engine.discounts import percent_on
from engine.feed_in import linked_allowance
from engine.holds import CannotBillError
from engine.price_rules import Price
from exchange.product_sheets.prices import PriceFacts, Quote, price_facts


class KnownPrice(NamedTuple):
    """The price on `day`. Unless it `is_current`, that day is earlier than the one asked for."""

    day: date
    price: Quote
    is_current: bool
    invented: bool


class OptionPrice(NamedTuple):
    e_communication: bool
    direct_debit: bool
    base: Quote | None


class TariffOffer(NamedTuple):
    tariff: Tariff
    prices: PriceFacts
    base: Quote | None
    year: Bill | None


class Outlook(outlook.ContractOutlook):
    """Adds the prices that the portal shows, and the tariffs that it offers."""

    @property
    def terms(self) -> Terms:
        return in_force(self.account.terms, self.day)

    @cached_property
    def agreement(self) -> prices.Agreement | None:
        with suppress(CannotBillError):
            return prices.agreements(self.facts, self._that_day)[0]
        return None

    @property
    def tariff_name(self) -> str:
        return (self.agreement or self.facts.terms_on(self.day)).tariff.name

    @cached_property
    def energy_price(self) -> KnownPrice | None:
        for day, price in self._known_prices():
            series = self.catalogue.series.get(price.working.get("series", ""))
            return KnownPrice(day, Quote(price.value), day == self.day, bool(series and series.invented))
        return None

    @property
    def discount_percent(self) -> Decimal:
        return percent_on(self.facts, self.day)

    @property
    def linked_kwh(self) -> Decimal:
        """Of a feed-in contract: what earns the supply contract's price each year."""
        return linked_allowance(self.facts, self._that_day) if self.agreement else ZERO

    @cached_property
    def base_price(self) -> Quote | None:
        return self._base_price(self.facts, self.day)

    @property
    def has_reductions(self) -> bool:
        return len({option.base for option in self.option_prices()}) > 1

    def option_prices(self) -> list[OptionPrice]:
        def priced(by_mail: bool, by_debit: bool) -> OptionPrice:
            changed = self.with_terms(self.day, e_communication=by_mail, direct_debit=by_debit)
            return OptionPrice(by_mail, by_debit, self._base_price(changed, self.day))

        return [priced(by_mail, by_debit) for by_mail in (True, False) for by_debit in (True, False)]

    def tariff_offers(self, *, valid_from: date) -> list[TariffOffer]:
        """What the contract may change to with its supplier and sales partner, the cheapest year first."""
        tariffs = Tariff.objects.filter(supplier=self.contract.supplier_id)
        public = set(tariffs.public().values_list("pk", flat=True))
        rows = (
            tariffs.prefetch_related("areas", "packages", "versions")
            .select_related("included_package")
            .in_bulk()
        )
        current = rows.pop(in_force(self.account.terms, valid_from).tariff_id, None)
        offers = []
        for row in rows.values():
            if current is None or row.pk not in public or row.partner_id != current.partner_id:
                continue
            if any(self._reasons_against(current, row, valid_from)):
                continue
            if shown := price_facts(row, on=self.on, catalogue=self.catalogue):
                changed = self.with_terms(valid_from, tariff=self.catalogue.tariffs[row.pk])
                base, year = self._base_price(changed, valid_from), self.year_from(valid_from, changed)
                offers.append(TariffOffer(row, shown, base, year))
        return sorted(
            offers, key=lambda offer: (offer.year is None, offer.year.gross if offer.year else ZERO)
        )

    @property
    def _that_day(self) -> Period:
        return Period.inclusive(self.day, self.day)

    def _known_prices(self) -> Iterator[tuple[date, Price]]:
        """Newest first."""
        if self.agreement is None:
            return
        reference, rule = self.catalogue.reference, self.agreement.version.rule
        with suppress(CannotBillError):
            yield self.day, prices.energy_prices(self.facts, self._that_day, reference)[0].price
        for months in range(1, prices.MONTHS_TO_LOOK_BACK):
            day = month_start(self.day, -months)
            with suppress(CannotBillError):
                yield day, rule.price(on=day, anchors=self.facts.anchors, market=reference.market)

    def _base_price(self, contract: facts.Contract, day: date) -> Quote | None:
        with suppress(CannotBillError):
            [span] = prices.base_prices(contract, Period.inclusive(day, day), self.catalogue.reference)
            return Quote(span.price.value)
        return None

    def _reasons_against(self, current: Tariff, new: Tariff, day: date) -> Iterator[object]:
        yield from eligibility.reasons_against_tariff_change(current, new)
        yield from eligibility.reasons_not_offered(self.contract, new, changing_on=day)
        yield from eligibility.reasons_unbillable(self.contract, new, billing=BillingInterval.ANNUAL)


# Released names
Coverage = outlook.Coverage
