"""What is known about a real run before it starts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import islice

from django.conf import settings
from django.db import transaction
from django.db.models import F, Max, Sum

from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.models import BillRun, DryRunResult
from billing.invoicing.odd_prices import odd_price
from billing.invoicing.operations import preview
from billing.invoicing.runs import open_contract_ids, results_of
from common.framework.bulk import chunks
from common.messages import Message, RefusedError, message
from common.money import ZERO, round_cents, total
from contracts.agreements.models import Contract
from contracts.agreements.moving_out import doubts_about_address
from contracts.sharing.allocating import allocate_pending
from contracts.tariffs.facts import Catalogue

_MOST_WITHIN_A_REQUEST = 2000  # contracts
_MOST_SHOWN = 10


@dataclass(frozen=True)
class Foreseen:
    invoices: int
    gross: Decimal
    instalments: int | None  # None where they were not counted
    held: int
    holds: Sequence[DryRunResult]  # the first of them
    doubts: Sequence[Message]


def last_real_day() -> date | None:
    day: date | None = BillRun.objects.filter(dry_run=False, taken_back_on=None).aggregate(d=Max("day"))["d"]
    return day


def refuse_ahead_of_time(day: date, *, today: date) -> None:
    if day > today:
        raise RefusedError(message("Only a dry run can be dated in the future"))


def doubts_about_date(day: date, *, today: date | None = None) -> Iterator[Message]:
    if (last := last_real_day()) and day < last:
        yield message(
            "%(day)s is before the last real run, of %(last)s. Invoices and instalments get that earlier "
            "date, and change its month's figures.",
            day=day,
            last=last,
        )
    if today and day + PAYMENT_TERM < today:
        yield message("Invoices dated %(day)s are overdue as soon as they are issued.", day=day)


@transaction.atomic
def foresee(*, on: date) -> Foreseen:
    """Calculates a small book at once, and stores nothing."""
    if len(ids := open_contract_ids()) > _MOST_WITHIN_A_REQUEST:
        raise RefusedError(message("With this many contracts, start a dry run and issue it from its page."))
    allocate_pending(until=on)
    catalogue, results, instalments = Catalogue(), list[DryRunResult](), 0
    for some in chunks(ids, settings.BILLING_BATCH_SIZE):
        billed = preview(some, on=on, catalogue=catalogue)
        results += results_of(billed.outcomes, catalogue)
        instalments += len(billed.requests.entries)
    amounts = [result.gross for result in results if result.gross is not None]
    odd = {str(result.odd_price): result.odd_price for result in results if result.odd_price}
    closed = (result.contract for result in results if result.last_day == result.contract.period.last)
    doubts = [*map(Message.from_json, odd.values()), *_about_addresses(closed)]
    holds = [result for result in results if result.reason]
    transaction.set_rollback(True)
    return Foreseen(
        len(amounts),
        total(amounts),
        instalments,
        len(holds),
        holds[:_MOST_SHOWN],
        doubts,
    )


def shown_by(run: BillRun) -> Foreseen:
    """From a dry run's results, or from those of the contracts that a real run has left."""
    drafts, holds = run.results.filter(reason=""), run.results.exclude(reason="")
    return Foreseen(
        invoices=drafts.count(),
        gross=round_cents(drafts.aggregate(sum=Sum("gross"))["sum"] or ZERO),
        instalments=run.progress().instalments if run.dry_run else None,
        held=holds.count(),
        holds=list(holds.select_related("contract").order_by("pk")[:_MOST_SHOWN]),
        doubts=doubts_of(run),
    )


def doubts_of(run: BillRun) -> list[Message]:
    """About the invoices that its results show."""
    final = run.results.filter(last_day=F("contract__end"), contract__end_reason=Contract.EndReason.MOVE)
    moved = Contract.objects.filter(pk__in=final.values("contract")).order_by("pk")
    return [*odd_prices_of(run), *_about_addresses(moved.select_related("customer", "metering_point"))]


def _about_addresses(closed: Iterable[Contract]) -> Iterator[Message]:
    return islice((doubt for contract in closed for doubt in doubts_about_address(contract)), _MOST_SHOWN)


def odd_prices_of(run: BillRun) -> list[Message]:
    stored = run.results.filter(odd_price__isnull=False).values_list("odd_price", flat=True).distinct()
    return sorted((Message.from_json(odd) for odd in stored if odd), key=str)


def doubts_due(contract: Contract, *, on: date) -> list[Message]:
    """About the invoices that one contract would get."""
    catalogue = Catalogue()
    drafts = preview([contract.pk], on=on, catalogue=catalogue).drafts
    odd = {str(odd): odd for draft in drafts if (odd := odd_price(draft.bill, catalogue))}
    is_closed = any(draft.invoice.last_day == contract.end for draft in drafts)
    return [*odd.values(), *(doubts_about_address(contract) if is_closed else ())]
