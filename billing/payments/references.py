"""Finds invoice and contract numbers in a payment's text, as people type them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from billing.invoicing.models import LedgerEntry
from common.framework.bulk import chunks
from contracts.agreements.models import Contract
from contracts.tariffs.models import Supplier

_INVOICE = re.compile(r"([A-Z]+)[\W_]{0,3}(20\d\d)[\W_]{0,3}(\d{3} \d{3}(?!\d)|\d+)")
_RUN = re.compile(r"[^\W\d_]+|\d+")
_DATE_OR_AMOUNT = re.compile(r"(?<![\w./-])(?:\d\d?\.\d\d?\.\d{2,4}|\d\d?/(?:20)?\d\d|[\d.]+,\d\d)(?![\w/-])")
_ANNOUNCED = re.compile(r"(?:VERTRAG|CONTRACT|VNR)[A-Z]*\W*(?:NR|NO|NUMMER|NUMBER)?\W*$")
_BATCH = 2000
_MOST_RUNS = 6
_DIGITS_THAT_STAND_ALONE = 5  # fewer could be a year, a postcode or a house number


@dataclass
class Mentions:
    """`entries` are the ledger entries of the invoices that were named."""

    contracts: set[int] = field(default_factory=set)
    entries: list[int] = field(default_factory=list)


class References:
    """Looks up many texts with few queries. With `among`, other contracts' numbers are not looked for."""

    def __init__(self, among: Collection[int] | None = None) -> None:
        self._among = Contract.objects.all() if among is None else Contract.objects.filter(pk__in=among)

    def find(self, texts: Iterable[str]) -> dict[str, Mentions]:
        named = {text: list(self._invoice_numbers(text.upper())) for text in set(texts)}
        invoices: dict[str | None, tuple[int, int]] = {}
        for numbers in chunks({number for found in named.values() for number, _ in found}, _BATCH):
            entries = LedgerEntry.objects.filter(invoice__number__in=numbers)
            invoices |= {row[0]: row[1:] for row in entries.values_list("invoice__number", "pk", "contract")}
        found = {}
        for text, candidates in named.items():
            mentions, rest = Mentions(), text.upper()
            for number, written in candidates:
                if number in invoices:
                    mentions.entries.append(invoices[number][0])
                    mentions.contracts.add(invoices[number][1])
                    rest = rest.replace(written, ";")
            mentions.contracts |= self._contracts_in(rest)
            found[text] = mentions
        return found

    def _invoice_numbers(self, text: str) -> Iterator[tuple[str, str]]:
        for match in _INVOICE.finditer(text):
            letters, year, count = match.groups()
            # The letters may begin with a word that was typed without a space after it.
            if len(count) < 10 and (prefix := next(filter(letters.endswith, self._prefixes), None)):
                yield f"{prefix}-{year}-{int(count.replace(' ', '')):06}", match[0]

    def _contracts_in(self, text: str) -> set[int]:
        text = _DATE_OR_AMOUNT.sub(";", text)
        runs, hits = list(_RUN.finditer(text)), []
        for index, first in enumerate(runs):
            for last in runs[index : index + _MOST_RUNS]:
                written = text[first.start() : last.end()]
                if "," in written or ";" in written:
                    break
                key = _key(written)
                if key in self._contracts and _is_meant(key, written, before=text[: first.start()]):
                    hits.append((first.start(), last.end(), key))
        # "A-1" inside "A-1-2" is not a second contract.
        unbroken = [(start, stop) for start, stop, _ in hits if " " not in text[start:stop]]
        return {
            pk
            for start, stop, key in hits
            if not any(a <= start and stop <= b and (a, b) != (start, stop) for a, b in unbroken)
            for pk in self._contracts[key]
        }

    @cached_property
    def _prefixes(self) -> list[str]:
        return sorted(Supplier.objects.values_list("invoice_prefix", flat=True), key=len, reverse=True)

    @cached_property
    def _contracts(self) -> dict[str, list[int]]:
        by_key = defaultdict(list)
        for pk, number in self._among.values_list("pk", "number"):
            by_key[_key(number)].append(pk)
        return dict(by_key)


def _key(number: str) -> str:
    return "".join(_RUN.findall(number.upper()))


def _is_meant(key: str, written: str, *, before: str) -> bool:
    """Bare digits count if they stand alone and are many, or follow a word for "contract"."""
    if not key.isdigit():
        return True
    stands_alone = " " not in written and not before[-1:].isalpha()
    return (stands_alone and len(key) >= _DIGITS_THAT_STAND_ALONE) or bool(_ANNOUNCED.search(before))
