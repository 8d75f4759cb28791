"""What a contract brings from another system: its balance, its instalments so far, its monthly amount."""

from collections.abc import Collection, Iterator
from datetime import date
from decimal import Decimal

from billing.invoicing.models import InstalmentPlan, LedgerEntry
from billing.invoicing.taken_over import monthly_shares
from common.messages import Message, message
from common.money import ZERO
from common.periods import DAY
from common.tables import Record
from contracts.agreements.models import Contract
from contracts.tariffs.models import Direction
from exchange.imports.kinds.contracts import reliefs

_KINDS = (LedgerEntry.Kind.OPENING, LedgerEntry.Kind.OPENING_INSTALMENTS)


def faults(record: Record) -> Iterator[tuple[str, Message]]:
    for name in ("instalments_so_far", "instalment"):
        if record[name] and record["tariff"].direction == Direction.FEED_IN:
            yield name, message("A feed-in contract has no instalments.")


def entries(record: Record, contract: Contract, *, on: date) -> Iterator[LedgerEntry]:
    """They add up to the opening balance, which has the instalments in it already, paid or not."""
    so_far, dated = (
        record["instalments_so_far"] or ZERO,
        {"contract_id": contract.pk, "day": on, "due_on": on},
    )
    if rest := (record["opening_balance"] or ZERO) - so_far:
        kind = LedgerEntry.Kind.OPENING
        yield LedgerEntry(
            key=f"{kind}:{contract.pk}", kind=kind, amount=rest, reference=contract.number, **dated
        )
    if not so_far:
        return
    open_from = contract.billed_until + DAY if contract.billed_until else contract.start
    for share in monthly_shares(
        so_far, open_from=open_from, taken_over_on=on, end=contract.end, instalment=record["instalment"]
    ):
        yield LedgerEntry(
            key=f"{LedgerEntry.Kind.OPENING_INSTALMENTS}:{contract.pk}:{share.towards:%Y-%m}",
            kind=LedgerEntry.Kind.OPENING_INSTALMENTS,
            reference=f"{contract.number} {share.towards:%m/%Y}",
            **share._asdict(),
            **dated,
        )


def plans(record: Record, contract: Contract, *, on: date) -> Iterator[InstalmentPlan]:
    if record["instalment"] is not None:
        known = reliefs.known_on(record, contract, max(on, contract.start))
        yield InstalmentPlan(
            contract_id=contract.pk,
            set_on=on,
            reason=InstalmentPlan.Reason.IMPORTED,
            amount=record["instalment"],
            kwh=contract.annual_kwh,
            estimate={"social": "social" in known, "reliefs": known},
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
