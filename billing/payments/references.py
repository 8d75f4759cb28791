"""Finds invoice, contract and customer numbers in a payment's text, as people type and banks cut them."""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from billing.invoicing.models import LedgerEntry
from common.framework.bulk import chunks
from contracts.agreements.models import Contract
from contracts.tariffs.models import Supplier

_INVOICE = re.compile(r"([A-Z]+)[\W_]{0,3}(20\d\d)[\W_]{0,3}(\d{3} \d{3}(?!\d)|\d+)")
_SPLIT_YEAR_AND_COUNT = r"[\W_]{0,3}(2 ?0 ?\d ?\d)[\W_]{0,3}((?:\d ?){5}\d+)"
_RUN = re.compile(r"[^\W\d_]+|\d+")
_DATE_OR_AMOUNT = re.compile(r"(?<![\w./-])(?:\d\d?\.\d\d?\.\d{2,4}|\d\d?/(?:20)?\d\d|[\d.]+,\d\d)(?![\w/-])")
_ANNOUNCED = re.compile(r"(?:VERTRAG|CONTRACT|VNR)[A-Z]*\W*(?:NR|NO|NUMMER|NUMBER)?\W*$")
_ANOTHER_KIND = re.compile(
    r"(?:KUND|\bKD|\bKNR|CUSTOMER|RECHNUNG|INVOICE|Z(?:Ä|AE)HL|MANDAT|TEL)[A-Z]*\W*(?:NR)?\W*$"
)
_CUSTOMER = re.compile(r"(?:KUND|\bKD|\bKNR|CUSTOMER)[A-Z]*\W*(?:NR|NO|NUMMER|NUMBER)?\W*$")
_ODD_SPLIT = re.compile(r"\d (?!\d{3}(?!\d))(?=\d)")  # people group digits in threes
_BATCH = 2000
_MOST_RUNS = 6
_MOST_RIVALS = 120
_DIGITS_THAT_STAND_ALONE = 5  # fewer could be a year, a postcode or a house number
_COUNT_DIGITS = 6


@dataclass
class Reading:
    """One number in a text. `rivals` are what it would mean if it were cut, or of another kind."""

    start: int
    stop: int
    contracts: set[int]
    rivals: set[int] = field(default_factory=set)
    bare_digits: str = ""
    is_weak: bool = False  # it was put together from pieces, or may be a piece itself
    may_be_chance: bool = False  # by what stands before it, it may be another kind of number

    @property
    def possible(self) -> set[int]:
        return self.contracts | self.rivals

    @property
    def is_crowded(self) -> bool:
        """It has too many rivals to list them all."""
        return len(self.rivals) >= _MOST_RIVALS


@dataclass
class Mentions:
    """`contracts` are named by the letter, and `entries` are the ledger entries of the invoices that are."""

    contracts: set[int] = field(default_factory=set)
    entries: list[int] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)


@dataclass(frozen=True)
class _Typed:
    """What looks like an invoice number."""

    start: int
    stop: int
    series: str
    count: str
    is_split: bool = False

    @property
    def number(self) -> str:
        return f"{self.series}{int(self.count):0{_COUNT_DIGITS}}"

    @property
    def millionth(self) -> str:
        """Once this is issued, the series has numbers that begin with another whole one."""
        return f"{self.series}{10**_COUNT_DIGITS}"


class _Index:
    """Contracts by a number, which can be searched by its beginning."""

    def __init__(self, rows: Iterable[tuple[str, int]]) -> None:
        self.rows = sorted(rows)

    def beginning_with(self, key: str) -> Iterator[tuple[str, int]]:
        first = bisect_left(self.rows, (key,))
        return (row for row in self.rows[first : first + _MOST_RIVALS] if row[0].startswith(key))

    def at(self, key: str) -> set[int]:
        found, position = set(), bisect_left(self.rows, (key,))
        while position < len(self.rows) and self.rows[position][0] == key:
            found.add(self.rows[position][1])
            position += 1
        return found


class References:
    """Looks up many texts with few queries. With `among`, other contracts' numbers are not looked for."""

    def __init__(self, among: Collection[int] | None = None) -> None:
        self._among = Contract.objects.all() if among is None else Contract.objects.filter(pk__in=among)

    def find(self, texts: Iterable[str]) -> dict[str, Mentions]:
        typed = {text: list(self._invoice_numbers(text.upper())) for text in set(texts)}
        wanted = {
            number for found in typed.values() for one in found for number in (one.number, one.millionth)
        }
        invoices: dict[str | None, tuple[int, int]] = {}
        for numbers in chunks(wanted, _BATCH):
            entries = LedgerEntry.objects.filter(invoice__number__in=numbers)
            invoices |= {row[0]: row[1:] for row in entries.values_list("invoice__number", "pk", "contract")}
        return {text: self._mentions(text.upper(), found, invoices) for text, found in typed.items()}

    def _mentions(
        self, text: str, typed: list[_Typed], invoices: dict[str | None, tuple[int, int]]
    ) -> Mentions:
        entries, readings = [], []
        for one in typed:
            reading = Reading(one.start, one.stop, set(), is_weak=one.is_split)
            # A number that was cut after its year takes the next digits for its count.
            reading.may_be_chance = (
                len(one.count) < _COUNT_DIGITS and text[one.stop - len(one.count) - 1] == " "
            )
            if one.number in invoices:
                entries.append(invoices[one.number][0])
                reading.contracts.add(invoices[one.number][1])
                text = text[: one.start] + ";" * (one.stop - one.start) + text[one.stop :]
            if len(one.count) < _COUNT_DIGITS or (
                len(one.count) == _COUNT_DIGITS and one.millionth in invoices
            ):
                reading.rivals = _with_a_longer_invoice_number(one)
            if reading.possible:
                readings.append(reading)
        readings = _merged([*readings, *self._contracts_in(text)])
        return Mentions({pk for reading in readings for pk in reading.contracts}, entries, readings)

    def _invoice_numbers(self, text: str) -> Iterator[_Typed]:
        whole = set()
        for match in _INVOICE.finditer(text):
            letters, year, count = match.groups()
            # The letters may begin with a word that was typed without a space after it.
            if len(count) < 10 and (prefix := next(filter(letters.endswith, self._prefixes), None)):
                whole.add(span := (match.end(1) - len(prefix), match.end()))
                yield _Typed(*span, f"{prefix}-{year}-", count.replace(" ", ""))
        for prefix in self._prefixes:
            # A bank's line may end anywhere, and lines are joined with a space.
            for match in re.finditer(" ?".join(map(re.escape, prefix)) + _SPLIT_YEAR_AND_COUNT, text):
                year, count = (part.replace(" ", "") for part in match.groups())
                if match.span() not in whole and len(count) <= _COUNT_DIGITS + 1:
                    yield _Typed(*match.span(), f"{prefix}-{year}-", count, is_split=True)

    def _contracts_in(self, text: str) -> list[Reading]:
        text = _DATE_OR_AMOUNT.sub(lambda match: ";" * len(match[0]), text)
        runs, hits = list(_RUN.finditer(text)), []
        for index, first in enumerate(runs):
            for last in runs[index : index + _MOST_RUNS]:
                written = text[first.start() : last.end()]
                if "," in written or ";" in written:
                    break
                contracts = self._contracts.at(_key(written))
                if contracts and _is_meant(_key(written), written, before=text[: first.start()]):
                    hits.append(self._weighed(Reading(first.start(), last.end(), contracts), text))
                elif not contracts and (
                    customers := self._of_customer(written, before=text[: first.start()])
                ):
                    hits.append(self._weighed(Reading(first.start(), last.end(), customers), text))
        # "A-1" inside "A-1-2" is not a second contract.
        unbroken = [(hit.start, hit.stop) for hit in hits if " " not in text[hit.start : hit.stop]]
        return [
            hit
            for hit in hits
            if not any(
                a <= hit.start and hit.stop <= b and (a, b) != (hit.start, hit.stop) for a, b in unbroken
            )
        ]

    def _of_customer(self, written: str, *, before: str) -> set[int]:
        """Bare digits are too often something else, unless the text says what they are."""
        key = _key(written)
        return self._customers.at(key) if not key.isdigit() or _CUSTOMER.search(before) else set()

    def _weighed(self, reading: Reading, text: str) -> Reading:
        """Adds what else a contract's number could be."""
        before, written, after = (
            text[: reading.start],
            text[reading.start : reading.stop],
            text[reading.stop :],
        )
        key = beginning = _key(written)
        if split := _ODD_SPLIT.search(written):
            reading.is_weak, beginning = True, _key(written[: split.end()])
        for index in (self._contracts, self._customers):
            reading.rivals |= {pk for _, pk in index.beginning_with(beginning)}
        if key.isdigit():
            reading.rivals |= {pk for _, pk in self._backwards.beginning_with(key[::-1])}
            if not _ANNOUNCED.search(before):
                among_digits = re.search(r"\d[^\w;]$", before) or re.match(r"[^\w;]\d", after)
                reading.bare_digits = key
                reading.is_weak |= bool(among_digits)
                reading.may_be_chance = bool(_ANOTHER_KIND.search(before))
        return reading

    @cached_property
    def _prefixes(self) -> list[str]:
        return sorted(Supplier.objects.values_list("invoice_prefix", flat=True), key=len, reverse=True)

    @cached_property
    def _contracts(self) -> _Index:
        return _Index((_key(number), pk) for number, pk in self._among.values_list("number", "pk"))

    @cached_property
    def _customers(self) -> _Index:
        merged = self._among.filter(customer__duplicates__isnull=False)
        numbers = [
            *self._among.values_list("customer__number", "pk"),
            *merged.values_list("customer__duplicates__number", "pk"),
        ]
        return _Index((_key(number), pk) for number, pk in numbers)

    @cached_property
    def _backwards(self) -> _Index:
        return _Index((key[::-1], pk) for key, pk in (*self._contracts.rows, *self._customers.rows))


def _with_a_longer_invoice_number(typed: _Typed) -> set[int]:
    """The contracts whose invoice's number would read like this one if its end were cut off."""
    entries = LedgerEntry.objects.filter(
        invoice__number__startswith=typed.series,
        invoice__number__regex=rf"^{re.escape(typed.series)}0*{typed.count}[0-9]",
    )
    return set(entries.order_by().values_list("contract", flat=True).distinct()[:_MOST_RIVALS])


def _merged(readings: Iterable[Reading]) -> list[Reading]:
    """Readings that overlap are one number, read in several ways."""
    merged: list[Reading] = []
    for reading in sorted(readings, key=lambda one: one.start):
        if merged and reading.start < (last := merged[-1]).stop:
            last.stop = max(last.stop, reading.stop)
            last.contracts |= reading.contracts
            last.rivals |= reading.rivals
            last.is_weak |= reading.is_weak
        else:
            merged.append(reading)
    return merged


def _key(number: str) -> str:
    return "".join(_RUN.findall(number.upper()))


def _is_meant(key: str, written: str, *, before: str) -> bool:
    """Bare digits count if they stand alone and are many, or follow a word for "contract"."""
    if not key.isdigit():
        return True
    stands_alone = " " not in written and not before[-1:].isalpha()
    return (stands_alone and len(key) >= _DIGITS_THAT_STAND_ALONE) or bool(_ANNOUNCED.search(before))
