"""A new price version: whom it reaches and when, what it does to the book, and its letters."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import translation
from django.utils.translation import gettext
from simple_history.utils import bulk_create_with_history

from billing.invoicing.instalments import load_uses, yearly_kwh
from billing.invoicing.ledger import lock_contracts
from billing.invoicing.loading import LoadedContract, load_contracts
from common.framework.bulk import chunks
from common.framework.signals import Change, facts_changed
from common.messages import message
from common.money import gross_price, round_cents, total
from common.periods import DAY, FOREVER, Period, months_after
from contracts.agreements.models import Contract, PriceNotice
from contracts.agreements.queries import changes_to_tariff
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.store import create_documents
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import PriceVersion
from engine import estimates, facts
from engine.bill import Bill
from engine.holds import CannotBillError
from engine.lines import Kind
from engine.prices import agreements

KIND = "price_change"
MONTHS_OF_NOTICE = 1
MONTHS_BETWEEN_RISES = 6
LARGEST_SAMPLE = 1000


@dataclass(frozen=True)
class Effect:
    """One contract's year of energy and base price, at the old prices and at the new."""

    account: LoadedContract
    reached: date
    last_change: date
    old: Bill
    new: Bill

    @property
    def difference(self) -> Decimal:
        return self.new.gross - self.old.gross

    def effective(self, *, announced: date) -> date:
        """After a month's notice; a rise also waits six months from the start or the last change."""
        rest = months_after(self.last_change, MONTHS_BETWEEN_RISES) if self.difference > 0 else date.min
        return max(self.reached, months_after(announced, MONTHS_OF_NOTICE), rest)


@dataclass(frozen=True)
class BookEffect:
    """Of `contracts`, `examined` were calculated; the sums are scaled up from those."""

    contracts: int
    examined: int
    reached: int
    later: int
    difference: Decimal
    lowest: Decimal | None
    highest: Decimal | None

    @property
    def average(self) -> Decimal | None:
        return round_cents(self.difference / self.reached) if self.reached else None


def contracts_on(version: PriceVersion) -> QuerySet[Contract]:
    """Those that may be reached: signed before the version, and not over by then."""
    on_it = changes_to_tariff(version.tariff_id)
    contracts = Contract.objects.filter(pk__in=on_it.values("contract"), signed__lt=version.valid_from)
    return contracts.exclude(end__lt=version.valid_from).order_by("pk")


def not_yet_told(version: PriceVersion) -> QuerySet[Contract]:
    return contracts_on(version).exclude(price_notices__version=version)


def can_be_announced(version: PriceVersion) -> bool:
    """Whether it follows another version, and a contract that it may reach has not been told."""
    earlier = version.tariff.versions.filter(valid_from__lt=version.valid_from)
    return earlier.exists() and not_yet_told(version).exists()


def book_effect(version: PriceVersion) -> BookEffect:
    ids = list(contracts_on(version).values_list("pk", flat=True))
    sample = ids[:: -(-len(ids) // LARGEST_SAMPLE) or 1]
    found = [effect for some in chunks(sample, 250) for effect in effects(version, some)]
    differences, scale = [effect.difference for effect in found], Decimal(len(ids)) / (len(sample) or 1)
    return BookEffect(
        contracts=len(ids),
        examined=len(sample),
        reached=round(scale * len(found)),
        later=round(scale * sum(effect.reached > version.valid_from for effect in found)),
        difference=round_cents(scale * total(differences)),
        lowest=min(differences, default=None),
        highest=max(differences, default=None),
    )


def effects(version: PriceVersion, contract_ids: Collection[int]) -> list[Effect]:
    """Leaves out the contracts that the version never reaches, and those for which no price is known."""
    catalogue, uses, found = Catalogue(), load_uses(contract_ids), []
    key = (version.tariff.code, version.valid_from)
    for account in load_contracts(contract_ids, catalogue):
        contract = replace(account.facts, grid=facts.GridMode.SEPARATE, social=())
        days = _first_days_of_versions(contract)
        if key not in days or days[key] == contract.start:
            continue
        kwh = yearly_kwh(contract, uses[account.row.pk], catalogue)
        unchanged = replace(contract, postponed={**contract.postponed, key: FOREVER})
        try:
            old, new = (
                estimates.yearly_cost(c, kwh, on=days[key], reference=catalogue.reference)
                for c in (unchanged, contract)
            )
        except CannotBillError:
            continue
        found.append(
            Effect(account, days[key], max(day for day in days.values() if day < days[key]), old, new)
        )
    return found


@transaction.atomic
def announce(version_id: int, contract_ids: Sequence[int], *, on: date, reason: str) -> None:
    """Writes each contract's notice and letter, once."""
    version = PriceVersion.objects.select_related("tariff").get(pk=version_id)
    lock_contracts(contract_ids)
    ids = list(not_yet_told(version).filter(pk__in=contract_ids).values_list("pk", flat=True))
    suppliers, notices, letters = Catalogue().suppliers, [], []
    for effect in effects(version, ids):
        contract = effect.account.row
        contract.supplier = suppliers[contract.supplier_id]
        notice = PriceNotice(
            contract=contract, version=version, sent=on, effective=effect.effective(announced=on)
        )
        notices.append(notice)
        if notice.effective in contract.period:
            letters.append(_letter(notice, effect, reason))
    bulk_create_with_history(notices, PriceNotice)
    create_documents(letters)
    late = [notice.contract_id for notice in notices if notice.effective > version.valid_from]
    if late:
        cause = message("The tariff's prices were changed")
        facts_changed.send(
            PriceNotice,
            changes=[Change(period=Period(version.valid_from, FOREVER), cause=cause, contract_ids=late)],
        )


def _first_days_of_versions(contract: facts.Contract) -> dict[tuple[str, date], date]:
    days: dict[tuple[str, date], date] = {}
    for agreement in agreements(contract, Period(contract.start, contract.stop or FOREVER)):
        days.setdefault((agreement.tariff.code, agreement.version.valid_from), agreement.period.start)
    return days


def _letter(notice: PriceNotice, effect: Effect, reason: str) -> Document:
    contract = notice.contract
    objected = PriceNotice(effective=notice.effective, objected=notice.sent)
    with translation.override(contract.customer.language):
        title = gettext("Change of your prices")
    return Document(
        key=f"{KIND}:{notice.version_id}:{contract.pk}",
        contract=contract,
        kind=KIND,
        title=title,
        date=notice.sent,
        language=contract.customer.language,
        data={
            **letterhead(contract),
            "tariff": notice.version.tariff.name,
            "reason": reason,
            "effective": notice.effective,
            "object_until": notice.last_day_to_object,
            "old_prices_until": objected.old_prices_stop - DAY,
            "kwh": effect.new.kwh,
            "price_varies": notice.version.rule != PriceVersion.Rule.FIXED,
            "old": _prices(effect.old),
            "new": _prices(effect.new),
        },
    )


def _prices(year: Bill) -> dict[str, Any]:
    energy = next(
        (line.unit_price for line in year.lines if line.kind in (Kind.ENERGY, Kind.FEED_IN)), Decimal(0)
    )
    base = next((line.unit_price * 12 for line in year.lines if line.kind is Kind.BASE), Decimal(0))
    gross = gross_price if year.vat_percent else abs
    return {
        "energy": abs(energy),
        "energy_gross": gross(energy),
        "base": base,
        "base_gross": gross(base),
        "year": year.gross,
    }
