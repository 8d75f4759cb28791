"""What a contract that is not yet signed would cost. The billing engine does all the arithmetic."""

from copy import copy
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from django.utils.translation import gettext as _

from billing.invoicing.loading import contract_facts
from common.periods import years_after
from contracts.agreements.models import Contract
from contracts.agreements.terms import Terms
from contracts.tariffs.facts import Catalogue
from engine import estimates, facts
from engine.bill import Bill
from engine.holds import CannotBillError, Reason
from engine.lines import Kind


@dataclass(frozen=True)
class Costs:
    """The first year has the set-up fee and all free days; later years have neither."""

    contract: facts.Contract
    catalogue: Catalogue
    first_year: Bill

    @cached_property
    def later_year(self) -> Bill | None:
        """None if a successor tariff has no price yet."""
        try:
            return self._year_from(years_after(self.contract.start))
        except CannotBillError:
            return None

    @cached_property
    def instalment(self) -> Decimal | None:
        """None with monthly billing."""
        if self.contract.terms[0].monthly:
            return None
        return estimates.monthly_instalment(self._year_from(self.contract.start))

    @property
    def with_grid(self) -> bool:
        return self.contract.grid is not facts.GridMode.SEPARATE

    @property
    def energy_price(self) -> Decimal:
        """Net ct/kWh, the latest known."""
        return self.first_year.prices[0].price.value

    @property
    def parts(self) -> list[tuple[str, Decimal]]:
        """Of the first year. They add up to its gross amount."""
        bill = self.first_year
        parts = [
            (_("Energy"), bill.net_of(Kind.ENERGY)),
            (_("Base price"), bill.net_of(Kind.BASE)),
            (_("Set-up fee"), bill.net_of(Kind.SETUP)),
            (_("Free days and discounts"), bill.net_of(Kind.DISCOUNT)),
            (_("Grid fees"), bill.net_of(Kind.GRID)),
            (_("Levies") if self.with_grid else _("CO₂ price"), bill.net_of(Kind.LEVY)),
            (_("VAT"), bill.vat),
        ]
        return [(name, amount) for name, amount in parts if amount]

    def _year_from(self, day: date) -> Bill:
        reference = self.catalogue.reference
        return estimates.yearly_cost(self.contract, self.contract.annual_kwh, on=day, reference=reference)


def costs_of(row: Contract, terms: Terms, catalogue: Catalogue) -> Costs | None:
    """Without grid fees where their rates were never entered; None where a price was never known."""
    contract = contract_facts(row, [terms], catalogue)
    separate = copy(contract)
    separate.grid = facts.GridMode.SEPARATE
    for attempt in (contract, separate):
        try:
            year = estimates.yearly_cost(
                attempt, row.annual_kwh, on=row.start, reference=catalogue.reference, one_offs=True
            )
        except CannotBillError as hold:
            if hold.reason is not Reason.MISSING_RATE:
                break
        else:
            return Costs(attempt, catalogue, year)
    return None
