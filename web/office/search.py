"""One search box: name, address, customer, contract, invoice, metering point and IBAN."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from django.db.models import Q, QuerySet

from billing.invoicing.models import Invoice
from common.framework import spelling
from common.identifiers import compact
from contracts.agreements.models import Contract, Customer, Mandate
from contracts.agreements.models.life_events import NameChange
from contracts.agreements.queries import customers_visible_to
from contracts.metering.models import MeteringPoint
from contracts.users.models import User

MOST_RESULTS = 25
MOST_WORDS = spelling.MOST_WORDS
_SHORT_NUMBER = re.compile(r"([A-Z])([0-9]{1,5})")
_IBAN_OR_POINT = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{6,}")


@dataclass
class Results:
    customers: list[Customer] = field(default_factory=list)
    contracts: list[Contract] = field(default_factory=list)
    invoices: list[Invoice] = field(default_factory=list)
    is_approximate: bool = False

    @property
    def everything(self) -> list[Any]:
        return [*self.customers, *self.contracts, *self.invoices]

    @property
    def cut_short(self) -> bool:
        return MOST_RESULTS in (len(self.customers), len(self.contracts), len(self.invoices))


def search(text: str, user: User) -> Results:
    """Numbers go by their indexes first; only if none fits are names and addresses read through.

    Only if that finds nothing either are they read again for a typo.
    """
    text = " ".join(text.replace("\0", "").split())
    if not text:
        return Results()
    finder = _Finder(user)
    by_number = finder.by_number(text) if any(character.isdigit() for character in text) else Results()
    if by_number.everything:
        return by_number
    words = spelling.words_of(text)
    exact = finder.by_words(words)
    return (
        exact
        if exact.everything
        else replace(finder.by_words(words, spelling.similar_words), is_approximate=True)
    )


class _Finder:
    def __init__(self, user: User) -> None:
        self.user = user
        contracts = Contract.including_void.visible_to(user)
        self.customers = self._allowed(customers_visible_to(user), "contracts.view_customer")
        self.contracts = self._allowed(contracts, "contracts.view_contract").select_related(
            "customer", "metering_point"
        )
        invoices = (
            Invoice.objects.filter(contract__in=contracts)
            if user.partners.exists()
            else Invoice.objects.all()
        )
        self.invoices = self._allowed(invoices, "billing.view_invoice").select_related("contract__customer")

    def by_number(self, text: str) -> Results:
        numbers, packed = {text, text.upper(), compact(text)}, compact(text)
        if short := _SHORT_NUMBER.fullmatch(packed):
            numbers.add(f"{short[1]}{short[2]:0>6}")
        mandates = self._allowed(Mandate.objects.all(), "contracts.view_mandate")
        points: list[int] = []
        owners = list(mandates.filter(reference__in=numbers).values_list("customer", flat=True))
        if _IBAN_OR_POINT.fullmatch(packed):
            owners += _first(mandates.filter(iban__startswith=packed).values_list("customer", flat=True))
            points = _first(
                MeteringPoint.objects.filter(number__startswith=packed).values_list("pk", flat=True)
            )
        as_printed = re.sub(r"^([A-Z]+)([0-9]{4})([0-9]{6,})$", r"\1-\2-\3", packed)
        return Results(
            _first(self.customers.filter(Q(number__in=numbers) | Q(pk__in=owners))),
            _first(self.contracts.filter(Q(number__in=numbers) | Q(metering_point__in=points))),
            _first(self.invoices.filter(number__in=[*numbers, as_printed]).defer("snapshot")),
        )

    def by_words(self, words: list[str], fit: Callable[..., Q | None] = spelling.all_words) -> Results:
        if not (words and (person := fit(words, "name", "street", "postcode", "city", "email", "number"))):
            return Results()
        formerly = NameChange.objects.filter(fit(words, "former_name") or Q()).values("customer")
        customers = _first(self.customers.filter(person | Q(pk__in=formerly), merged_into=None))
        if len(customers) == MOST_RESULTS:
            return Results(customers)
        points = _first(
            MeteringPoint.objects.filter(fit(words, "street", "postcode", "city", "number") or Q())
        )
        elsewhere = self.contracts.filter(metering_point__in=points).exclude(customer__in=customers)
        return Results(customers, _first(elsewhere))

    def _allowed(self, rows: QuerySet[Any], permission: str) -> QuerySet[Any]:
        return rows if self.user.has_perm(permission) else rows.none()


def _first(rows: Any) -> list[Any]:
    return list(rows[:MOST_RESULTS])
