"""The look that invoices are printed in, and the yearly information sheet that goes with them."""

from datetime import date
from functools import cached_property
from typing import Any

from billing.invoicing.loading import LoadedContract
from common.periods import Period
from contracts.retailer.brands import Brands
from contracts.retailer.legal_texts import LegalTexts, page_url
from contracts.retailer.models import LegalText
from contracts.tariffs.models import Supplier
from engine.schedule import Due, Occasion


class Stationery:
    """For one batch. Each part is read when first needed."""

    def brand_id(self, supplier: Supplier) -> int | None:
        return self._brands.of(supplier.code).pk

    def information_sheet(
        self, account: LoadedContract, due: Due, supplier: Supplier, *, on: date
    ) -> dict[str, Any] | None:
        """Every invoice links it. Who gets post also gets it in print, once a year (ElWG § 46(3))."""
        contract = account.facts
        if contract.feed_in or not (text := self._texts.of(LegalText.Kind.INFORMATION, supplier)):
            return None
        gets_post = not (contract.terms_on(on).e_communication and account.row.customer.email)
        is_yearly = due.occasion is Occasion.ANNUAL or (
            due.occasion is Occasion.MONTHLY and closes_calendar_year(due.period)
        )
        return {
            "url": page_url(LegalText.Kind.INFORMATION, supplier.code),
            "enclosed": text.pk if gets_post and is_yearly else None,
        }

    @cached_property
    def _brands(self) -> Brands:
        return Brands()

    @cached_property
    def _texts(self) -> LegalTexts:
        return LegalTexts()


def closes_calendar_year(period: Period) -> bool:
    """Of monthly invoices, this one carries what is due once a year."""
    return period.last.month == 12
