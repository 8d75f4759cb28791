"""One search box: name, address, customer, contract, invoice, metering point and IBAN."""

import re
from dataclasses import dataclass, field
from functools import reduce
from operator import and_, or_
from typing import Any

from django.db.models import Q, QuerySet

from billing.invoicing.models import Invoice
from common.identifiers import compact
from contracts.agreements.models import Contract, Customer, Mandate
from contracts.agreements.queries import customers_visible_to
from contracts.metering.models import MeteringPoint
from contracts.users.models import User

MOST_RESULTS = 25
MOST_WORDS = 6
_SPELLINGS = [("ss", "ß"), ("ß", "ss"), ("ae", "ä"), ("oe", "ö"), ("ue", "ü"), ("str.", "str")]
_SHORT_NUMBER = re.compile(r"([A-Z])([0-9]{1,5})")
_IBAN_OR_POINT = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{6,}")


@dataclass
class Results:
    customers: list[Customer] = field(default_factory=list)
    contracts: list[Contract] = field(default_factory=list)
    invoices: list[Invoice] = field(default_factory=list)

    @property
    def everything(self) -> list[Any]:
        return [*self.customers, *self.contracts, *self.invoices]

    @property
    def cut_short(self) -> bool:
        return MOST_RESULTS in (len(self.customers), len(self.contracts), len(self.invoices))


def search(text: str, user: User) -> Results:
    """Numbers go by their indexes first; only if none fits are names and addresses read through."""
    text = " ".join(text.replace("\0", "").split())
    if not text:
        return Results()
    finder = _Finder(user)
    by_number = finder.by_number(text) if any(character.isdigit() for character in text) else Results()
    return by_number if by_number.everything else finder.by_words(text.replace(",", " ").split()[:MOST_WORDS])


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

    def by_words(self, words: list[str]) -> Results:
        if not words:
            return Results()
        person = _all_words(words, "name", "street", "postcode", "city", "email", "number")
        customers = _first(self.customers.filter(person))
        if len(customers) == MOST_RESULTS:
            return Results(customers)
        points = _first(
            MeteringPoint.objects.filter(_all_words(words, "street", "postcode", "city", "number"))
        )
        elsewhere = self.contracts.filter(metering_point__in=points).exclude(customer__in=customers)
        return Results(customers, _first(elsewhere))

    def _allowed(self, rows: QuerySet[Any], permission: str) -> QuerySet[Any]:
        return rows if self.user.has_perm(permission) else rows.none()


def _all_words(words: list[str], *fields: str) -> Q:
    def anywhere(word: str) -> Q:
        # SQLite ignores case in ASCII letters only.
        forms = {word} if word.isascii() else {word, word.lower(), word.capitalize()}
        forms |= {form.replace(a, b) for form in forms for a, b in _SPELLINGS}
        return reduce(or_, (Q((f"{name}__icontains", form)) for name in fields for form in sorted(forms)))

    return reduce(and_, map(anywhere, words))


def _first(rows: Any) -> list[Any]:
    return list(rows[:MOST_RESULTS])
