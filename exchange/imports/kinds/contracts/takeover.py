"""What a contract brings from another system: its balance, its instalments so far, its monthly amount."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal

from billing.invoicing.models import InstalmentPlan, LedgerEntry
from common.messages import Message, message
from common.money import ZERO, vat_contained
from common.periods import DAY
from common.tables import Record
from contracts.agreements.models import Contract
from contracts.tariffs.models import Direction

_KINDS = (LedgerEntry.Kind.OPENING, LedgerEntry.Kind.OPENING_INSTALMENTS)


def faults(record: Record) -> Iterator[tuple[str, Message]]:
    for name in ("instalments_so_far", "instalment"):
        if record[name] and record["tariff"].direction == Direction.FEED_IN:
            yield name, message("A feed-in contract has no instalments.")
    if record["instalments_so_far"] and record["end"] and record["billed_until"] == record["end"]:
        yield "instalments_so_far", message("The contract is billed to its end: no invoice can deduct these.")


def entries(record: Record, contract: Contract, *, on: date) -> Iterator[LedgerEntry]:
    """They add up to the opening balance, which has the instalments in it already, paid or not."""
    instalments = record["instalments_so_far"] or ZERO
    for kind, amount in zip(
        _KINDS, ((record["opening_balance"] or ZERO) - instalments, instalments), strict=True
    ):
        if amount:
            entry = LedgerEntry(
                contract_id=contract.pk,
                key=f"{kind}:{contract.pk}",
                kind=kind,
                day=on,
                due_on=on,
                amount=amount,
                reference=contract.number,
            )
            if kind == LedgerEntry.Kind.OPENING_INSTALMENTS:
                entry.vat = vat_contained(amount)
                entry.towards = contract.billed_until + DAY if contract.billed_until else contract.start
            yield entry


def plans(record: Record, contract: Contract, *, on: date) -> Iterator[InstalmentPlan]:
    if record["instalment"] is not None:
        yield InstalmentPlan(
            contract_id=contract.pk,
            set_on=on,
            reason=InstalmentPlan.Reason.IMPORTED,
            amount=record["instalment"],
            kwh=contract.annual_kwh,
        )


def stored_figures(contract_ids: Collection[int]) -> dict[int, dict[str, Decimal]]:
    """What was taken over, by contract id and column."""
    figures = {pk: {"opening_balance": ZERO, "instalments_so_far": ZERO} for pk in contract_ids}
    posted = LedgerEntry.objects.filter(contract__in=contract_ids, kind__in=_KINDS)
    for pk, kind, amount in posted.values_list("contract", "kind", "amount"):
        figures[pk]["opening_balance"] += amount
        if kind == LedgerEntry.Kind.OPENING_INSTALMENTS:
            figures[pk]["instalments_so_far"] += amount
    imported = InstalmentPlan.objects.filter(contract__in=contract_ids, reason=InstalmentPlan.Reason.IMPORTED)
    amounts = dict(imported.values_list("contract", "amount"))
    return {pk: its | {"instalment": amounts.get(pk, ZERO)} for pk, its in figures.items()}
