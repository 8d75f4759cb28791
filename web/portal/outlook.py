"""A contract's prices and its next invoice, as the billing engine sees them today."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import ROUND_CEILING, Decimal
from functools import cached_property
from typing import Any, NamedTuple

from billing.invoicing import instalments, outlook
from billing.invoicing.loading import load_contracts
from billing.invoicing.models import InstalmentPlan, LedgerEntry
from common.money import ZERO
from common.periods import Period, month_start
from contracts.agreements import eligibility
from contracts.agreements.models import Contract
from contracts.agreements.terms import Terms, in_force
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import BillingInterval, Tariff
from engine import estimates, facts, prices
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


@dataclass(frozen=True)
class Coverage:
    """The next invoice against its instalments: those `requested`, and `count` more of `amount` each."""

    bill: Bill
    requested: Decimal
    count: int
    amount: Decimal | None

    @property
    def to_come(self) -> Decimal | None:
        if not self.count:
            return ZERO
        return None if self.amount is None else self.count * self.amount

    @property
    def left(self) -> Decimal | None:
        """Positive for a back payment. None until an instalment is set."""
        return None if self.to_come is None else self.bill.gross - self.requested - self.to_come

    @property
    def evening_out(self) -> Decimal | None:
        """The instalment that would leave no back payment, where there would be one."""
        if not (self.count and self.left and self.left > self.count):
            return None
        amount = ((self.bill.gross - self.requested) / self.count).to_integral_value(ROUND_CEILING)
        return amount if amount <= instalments.LARGEST_INSTALMENT else None


class Outlook:
    """What is not known is None. Outside the contract's term, `day` is its first or last one."""

    def __init__(self, contract: Contract, *, on: date) -> None:
        self.contract, self.on, self.catalogue = contract, on, Catalogue()
        self.day = min(max(on, contract.start), contract.period.last)
        [self.account] = load_contracts([contract.pk], self.catalogue)
        self.facts = self.account.facts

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

    def option_prices(self) -> list[OptionPrice]:
        def priced(by_mail: bool, by_debit: bool) -> OptionPrice:
            changed = self._changed(self.day, e_communication=by_mail, direct_debit=by_debit)
            return OptionPrice(by_mail, by_debit, self._base_price(changed, self.day))

        return [priced(by_mail, by_debit) for by_mail in (True, False) for by_debit in (True, False)]

    @cached_property
    def plan(self) -> InstalmentPlan | None:
        return instalments.current_plan(self.contract)

    @property
    def pays_instalments(self) -> bool:
        return instalments.pays_instalments(self.facts, on=max(self.on, self.contract.start))

    @property
    def has_instalments_ahead(self) -> bool:
        """Not once the last one before the contract's end or a change to monthly invoices is requested."""
        goes_on = instalments.pays_instalments(self.facts, on=month_start(self.day, 1))
        return self.pays_instalments and (goes_on or bool(self.coverage and self.coverage.count))

    @cached_property
    def yearly_kwh(self) -> Decimal:
        uses = instalments.load_uses([self.contract.pk])[self.contract.pk]
        with suppress(CannotBillError):
            return instalments.yearly_kwh(self.facts, uses, self.catalogue)
        return self.contract.annual_kwh

    @cached_property
    def suggested(self) -> InstalmentPlan | None:
        return self.plan_for(self.yearly_kwh) if self.pays_instalments else None

    def plan_for(self, kwh: Decimal) -> InstalmentPlan | None:
        with suppress(CannotBillError):
            return instalments.estimated_plan(self.account, kwh, self.catalogue, on=self.day)
        return None

    @cached_property
    def coverage(self) -> Coverage | None:
        try:
            ahead = outlook.forecast(self.contract, on=self.on, catalogue=self.catalogue)
        except CannotBillError:
            return None
        if ahead is None:
            return None
        amount = self.plan.amount if self.plan else None
        return Coverage(ahead.bill, ahead.instalments, self._requests_to_come(ahead.bill.period), amount)

    @property
    def is_all_billed(self) -> bool:
        return self.facts.open_from >= self.contract.period.stop

    def tariff_offers(self, *, valid_from: date) -> list[TariffOffer]:
        """What the contract may change to with its supplier and sales partner, the cheapest year first."""
        tariffs = Tariff.objects.filter(supplier=self.contract.supplier_id)
        rows = (
            tariffs.prefetch_related("areas", "packages", "versions")
            .select_related("included_package")
            .in_bulk()
        )
        current = rows.pop(in_force(self.account.terms, valid_from).tariff_id, None)
        offers = []
        for row in rows.values():
            if (
                current
                and row.partner_id == current.partner_id
                and not any(self._reasons_against(current, row, valid_from))
            ):
                shown = price_facts(row, on=self.on, catalogue=self.catalogue)
                if shown:
                    changed = self._changed(valid_from, tariff=self.catalogue.tariffs[row.pk])
                    offers.append(
                        TariffOffer(
                            row, shown, self._base_price(changed, valid_from), self._year(changed, valid_from)
                        )
                    )
        return sorted(
            offers, key=lambda offer: (offer.year is None, offer.year.gross if offer.year else ZERO)
        )

    def year_from(self, day: date) -> Bill | None:
        return self._year(self.facts, day)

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

    def _changed(self, day: date, **changes: Any) -> facts.Contract:
        earlier = [terms for terms in self.facts.terms if terms.valid_from < day]
        return replace(
            self.facts, terms=[*earlier, self.facts.terms_on(day)._replace(valid_from=day, **changes)]
        )

    def _year(self, contract: facts.Contract, day: date) -> Bill | None:
        with suppress(CannotBillError):
            return estimates.yearly_cost(
                contract, self.yearly_kwh, on=day, reference=self.catalogue.reference
            )
        return None

    def _reasons_against(self, current: Tariff, new: Tariff, day: date) -> Iterator[object]:
        yield from eligibility.reasons_against_tariff_change(current, new)
        yield from eligibility.reasons_not_offered(self.contract, new, changing_on=day)
        yield from eligibility.reasons_unbillable(self.contract, new, billing=BillingInterval.ANNUAL)

    def _requests_to_come(self, period: Period) -> int:
        """A run requests one in each calendar month, and none for a month that is past."""
        this_month = month_start(self.on)
        made = self.contract.entries.filter(kind=LedgerEntry.Kind.INSTALMENT, day__gte=this_month).exists()
        since = month_start(self.on, 1) if made else self.on
        days = [max(month.start, since) for month in period.months() if month.stop > since]
        return sum(instalments.pays_instalments(self.facts, on=day) for day in days)
