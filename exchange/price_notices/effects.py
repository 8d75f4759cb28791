"""Whom a price version reaches and when, and what it does to the book."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from billing.invoicing.instalments import load_uses, yearly_kwh
from billing.invoicing.loading import LoadedContract, load_contracts
from common import legal_periods as law
from common.framework.bulk import chunks
from common.money import round_cents, total
from common.periods import FOREVER, Period
from contracts.agreements.delivery import gets_post
from contracts.agreements.ending import past_fixed_year
from contracts.agreements.models import Contract, PriceNotice
from contracts.agreements.queries import changes_to_tariff
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import PriceVersion
from engine import estimates, facts
from engine.bill import Bill
from engine.holds import CannotBillError
from engine.price_rules import Fixed
from engine.prices import Agreement, agreements

LARGEST_SAMPLE = 1000

_Key = tuple[str, date]


class Reach(NamedTuple):
    """How a version comes to one contract.

    `first_day` is the earliest that the tariff and the guarantee allow, and `effective` the day in a notice.
    """

    first_day: date
    effective: date
    needs_notice: bool
    without: list[Agreement]  # the contract's term if the version never came

    @property
    def before(self) -> Agreement:
        return _on(self.without, self.effective)

    @property
    def last_change(self) -> date:
        return max(day for day in _changes(self.without) if day <= self.effective)


@dataclass(frozen=True)
class Effect:
    """One contract's year of energy and base price, at the old prices and at the new."""

    account: LoadedContract
    reached: date
    last_change: date
    old: Bill
    new: Bill
    reach: Reach | None = None

    @property
    def difference(self) -> Decimal:
        return self.new.gross - self.old.gross

    # Released names

    def effective(self, *, announced: date) -> date:
        if self.reach is None or (self.difference <= 0 and not self.reach.needs_notice):
            return self.reached
        return _first_day_of_rise(self.account, self.reach.without, self.reached, sent=announced)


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
    """Those that may be reached: they took the tariff before the version, and are not over by then."""
    day = version.valid_from
    is_first = Q(valid_from__lte=F("contract__start")) | ~Q(tariff=version.tariff_id)
    by_dates = Q(prices_of=None) & (Q(valid_from__lt=day) | is_first) & Q(contract__signed__lt=day)
    as_successor = ~Q(tariff=version.tariff_id) & Q(contract__signed__lt=day)
    earlier = changes_to_tariff(version.tariff_id).filter(Q(prices_of__lt=day) | by_dates | as_successor)
    contracts = Contract.objects.filter(pk__in=earlier.values("contract"))
    return contracts.exclude(end__lt=day).exclude(billed_until__gte=day).order_by("pk")


def not_yet_told(version: PriceVersion) -> QuerySet[Contract]:
    """Whoever has objected to a change keeps their prices to the end."""
    told = PriceNotice.objects.filter(version=version, contract=OuterRef("pk"))
    return contracts_on(version).exclude(Exists(told)).exclude(end_reason=Contract.EndReason.OBJECTION)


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


def effects(
    version: PriceVersion, contract_ids: Collection[int], *, sent: date | None = None
) -> list[Effect]:
    """Leaves out the contracts that the version never reaches, and those for which no price is known.

    With `sent`, the day of a notice, the version comes when that notice allows.
    """
    catalogue, uses, found = Catalogue(), load_uses(contract_ids), []
    for account in load_contracts(contract_ids, catalogue):
        if (reach := reach_of(version, account, sent=sent)) is None:
            continue
        account.row.supplier = catalogue.suppliers[account.row.supplier_id]
        contract = replace(account.facts, grid=facts.GridMode.SEPARATE, grid_changes={}, social=())
        try:
            kwh = yearly_kwh(contract, uses[account.row.pk], catalogue)
            old, new = (
                estimates.yearly_cost(
                    _noticed(contract, _key(version), day),
                    kwh,
                    on=reach.effective,
                    reference=catalogue.reference,
                )
                for day in (FOREVER, reach.effective)
            )
        except CannotBillError:
            continue
        found.append(Effect(account, reach.first_day, reach.last_change, old, new, reach))
    return found


def reach_of(version: PriceVersion, account: LoadedContract, *, sent: date | None) -> Reach | None:
    """None if the contract took the tariff with this version or a later one, or would never have it."""
    contract, key = account.facts, _key(version)
    if not contract.terms or not all(terms.tariff.versions for terms in contract.terms):
        return None
    as_it_is, at_once = _whole_term(contract), _whole_term(_noticed(contract, key, version.valid_from))
    could_have = [
        (now, told)
        for told in at_once
        if _key_of(told) == key
        and (now := _on(as_it_is, told.period.start)).chosen
        and now.chosen.valid_from < version.valid_from
    ]
    if not could_have:
        return None
    first_day, new = could_have[0][1].period.start, could_have[0][1].version
    by_itself = next((now.period.start for now, _ in could_have if _key_of(now) == key), None)
    without = _whole_term(_noticed(contract, key, FOREVER))
    effective = by_itself or first_day
    is_dearer = new.is_dearer_than(_on(without, effective).version, feed_in=contract.feed_in)
    if sent and by_itself and not is_dearer and _rides_on_a_rise(without, by_itself, sent):
        return None
    if sent and is_dearer:
        allowed = _first_day_of_rise(account, without, first_day, sent=sent)
        left = [told.period for _, told in could_have if allowed < told.period.stop]
        if not left:
            return None
        effective = max(allowed, left[0].start)
    return Reach(first_day, effective, by_itself is None, without)


def _first_day_of_rise(
    account: LoadedContract, without: list[Agreement], first_day: date, *, sent: date
) -> date:
    """After the notice period, and a pause since the start or the last change. A fixed price holds longer."""
    delivered = law.delivered(sent, by_post=gets_post(account.row, account.terms, on=sent))
    day = max(first_day, law.PRICE_NOTICE.after(delivered), law.PRICE_NOTICE.deadline(delivered))
    is_fixed = isinstance(_on(without, first_day).version.rule, Fixed)
    for change in _changes(without):
        if change <= day:
            day = max(day, law.BETWEEN_RISES.after(change))
            day = past_fixed_year(day, signed=account.row.signed) if is_fixed else day
    return day


def _rides_on_a_rise(without: list[Agreement], day: date, sent: date) -> bool:
    """Such a cut comes with that rise. A notice of its own would bring it even after an objection."""
    return day > sent and day in _changes(without)[1:]


def _changes(timeline: list[Agreement]) -> list[date]:
    """The contract's first day, and those on which it gets another tariff or version."""
    pairs = zip([None, *timeline], timeline, strict=False)
    return [each.period.start for last, each in pairs if last is None or _key_of(last) != _key_of(each)]


def _whole_term(contract: facts.Contract) -> list[Agreement]:
    return agreements(contract, Period(contract.start, contract.stop or FOREVER))


def _on(timeline: list[Agreement], day: date) -> Agreement:
    return next(agreement for agreement in timeline if day in agreement.period)


def _noticed(contract: facts.Contract, key: _Key, day: date) -> facts.Contract:
    return replace(contract, postponed={**contract.postponed, key: day})


def _key(version: PriceVersion) -> _Key:
    return version.tariff.code, version.valid_from


def _key_of(agreement: Agreement) -> _Key:
    return agreement.tariff.code, agreement.version.valid_from
