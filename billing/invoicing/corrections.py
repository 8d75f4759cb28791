"""Recalculates issued invoices from today's facts; cancels and reissues those that come out differently."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.conf import settings
from django.db import transaction
from django.db.models import Min, QuerySet
from django.utils import timezone

from billing.invoicing import instalments, ledger, posting
from billing.invoicing.drafting import LINE_FIELDS, PAYMENT_TERM, Draft, Outcome, draft_invoices
from billing.invoicing.loading import load_contracts
from billing.invoicing.models import Invoice, InvoiceFlag, LedgerEntry, OpenItem
from billing.invoicing.signals import Posting, invoices_posted, items_will_change
from billing.invoicing.snapshot import recipient_of, says_the_same
from common.framework.bulk import as_json, chunks, insert
from common.framework.revocable import TAKEN_BACK
from common.messages import Message, RefusedError, message
from common.money import ZERO, total
from contracts.agreements.addressing import addressee_of
from contracts.agreements.models import Contract
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.naming import in_words
from engine.schedule import Occasion

AMOUNTS = ("kwh", "net", "vat", "gross", "instalments", "instalments_vat")
KEPT = (
    *("supplier_id", "contract_id", "occasion", "is_credit_note", "revision"),
    *("first_day", "last_day", "vat_percent"),
)
COMPARED = ("kind", "component", "first_day", "last_day", "quantity", "unit_price", "net")


class Pair(NamedTuple):
    """An invoice and what would replace it. One is None where the periods have moved."""

    old: Invoice | None
    new: Draft | None

    @property
    def difference(self) -> Decimal:
        return (self.new.invoice.payable if self.new else ZERO) - (self.old.payable if self.old else ZERO)


@dataclass
class Correction:
    """`pairs` are the invoices that would change. `obstacle` says why they cannot be recalculated."""

    contract: Contract
    pairs: Sequence[Pair]
    obstacle: Message | None = None

    @property
    def difference(self) -> Decimal:
        """What the customer would owe more, or less if negative."""
        return total(pair.difference for pair in self.pairs)


def open_flags() -> QuerySet[InvoiceFlag]:
    return InvoiceFlag.objects.filter(kind=InvoiceFlag.Kind.CHANGED, cleared_at=None)


def propose(
    contract: Contract, *, on: date, since: date | None = None, only_cancel: bool = False
) -> Correction:
    """From the invoice that begins on `since`, or else the first flagged one, to the latest.

    With `only_cancel` nothing replaces them, and their days are open again.
    """
    if contract.void or only_cancel:
        standing = Invoice.objects.standing().filter(contract=contract).order_by("first_day")
        standing = standing if contract.void else standing.filter(first_day__gte=since or date.min)
        return Correction(contract, [Pair(invoice, None) for invoice in standing.prefetch_related("lines")])
    since = since or _first_flagged([contract.pk]).get(contract.pk)
    return propose_many({contract.pk: since}, on=on)[0] if since else Correction(contract, [])


def propose_many(since: dict[int, date], *, on: date) -> list[Correction]:
    catalogue, old = Catalogue(), defaultdict(list)
    issued = Invoice.objects.standing().filter(
        contract__in=since, first_day__gte=min(since.values(), default=on)
    )
    for invoice in issued.order_by("first_day").prefetch_related("lines"):
        if invoice.first_day >= since[invoice.contract_id]:
            old[invoice.contract_id].append(invoice)
    accounts = load_contracts(since, catalogue, reopened_from=since)
    on = max([on, *(invoices[-1].period.stop for invoices in old.values())])
    return [_compared(old[o.account.row.pk], o) for o in draft_invoices(accounts, catalogue, on=on)]


@transaction.atomic
def correct(
    contract: Contract, *, on: date, since: date | None = None, reason: str = "", only_cancel: bool = False
) -> list[Invoice]:
    """Cancels and reissues in one step, and returns the new documents. Payments move to the new invoices."""
    ledger.lock_contracts([contract.pk])
    flags = open_flags().filter(invoice__contract=contract)
    seen = list(flags.filter(invoice__first_day__gte=since or date.min).values_list("pk", flat=True))
    correction = propose(contract, on=on, since=since, only_cancel=only_cancel)
    if correction.obstacle:
        raise RefusedError(correction.obstacle)
    cancelled = [pair.old for pair in correction.pairs if pair.old]
    # Cleared first, because what the new documents say about payment depends on the flags.
    InvoiceFlag.objects.filter(pk__in=seen).update(cleared_at=timezone.now())
    InvoiceFlag.objects.filter(invoice__in=cancelled, cleared_at=None).update(cleared_at=timezone.now())
    if not correction.pairs:
        return []
    unpaid = unpaid_and_not_with_the_bank(contract, cancelled, on=on)
    cancellations = cancel(cancelled, on=on, shown={"reason": reason} | _sent_to(contract))
    drafts = _reissues(correction, balance=ledger.balance(contract) - total(i.payable for i in cancelled))
    insert(instalments.replan_after_correction(contract, drafts, on=on))
    entries = posting.issue(drafts)
    reopened = ledger.post_correction(cancellations, entries, due_on=on + PAYMENT_TERM)
    invoices_posted.send(
        Invoice,
        posting=Posting(
            on=on,
            contract_ids=[contract.pk],
            entries=entries,
            is_correction=True,
            unpaid=unpaid,
            reopened=reopened,
        ),
    )
    return list(Invoice.objects.filter(cancels__in=cancelled).order_by("pk")) + [d.invoice for d in drafts]


def clear_harmless_flags(contract_ids: Collection[int], *, on: date) -> int:
    """Clears the flags of the contracts whose invoices all come out as before. Returns how many those are."""
    flags = open_flags().filter(invoice__contract__in=contract_ids)
    seen = list(flags.values_list("pk", flat=True))
    corrections = propose_many(_first_flagged(contract_ids), on=on)
    harmless = [c.contract.pk for c in corrections if not c.pairs and not c.obstacle]
    flags.filter(pk__in=seen, invoice__contract__in=harmless).update(cleared_at=timezone.now())
    return len(harmless)


def review_flags(contract_ids: Collection[int], *, on: date) -> None:
    """Clears what is harmless among any number of contracts, so that no money waits without need."""
    flagged = set(open_flags().values_list("invoice__contract", flat=True)).intersection(contract_ids)
    for batch in chunks(sorted(flagged), settings.BILLING_BATCH_SIZE):
        clear_harmless_flags(batch, on=on)


def _first_flagged(contract_ids: Collection[int]) -> dict[int, date]:
    flags = open_flags().filter(invoice__contract__in=contract_ids)
    return dict(flags.values_list("invoice__contract").annotate(Min("invoice__first_day")))


def _compared(old: Sequence[Invoice], outcome: Outcome) -> Correction:
    contract = outcome.account.row
    if not old:
        return Correction(contract, [])
    held = [invoice for invoice in old if invoice.last_day >= outcome.account.facts.open_from]
    # Where a fact was taken back, a twin without it would have no invoice for these days.
    if (
        outcome.hold
        and held
        and not open_flags().filter(invoice=held[0], cause=TAKEN_BACK.as_json()).exists()
    ):
        return Correction(contract, [], in_words(outcome.hold.detail))
    before = {invoice.first_day: invoice for invoice in old}
    after = {d.invoice.first_day: d for d in outcome.drafts if d.invoice.first_day <= old[-1].last_day}
    pairs = [Pair(before.get(day), after.get(day)) for day in sorted({*before, *after})]
    return Correction(contract, [pair for pair in pairs if not _is_same(pair)])


def _is_same(pair: Pair) -> bool:
    old, new = pair
    if old is None or new is None:
        return False
    if (old.occasion == Occasion.FINAL) != (new.invoice.occasion == Occasion.FINAL):
        return False
    if not says_the_same(old.snapshot, new.invoice.snapshot):
        return False
    new_lines = (dict(zip(LINE_FIELDS, values, strict=True)) for values in new.line_values())
    return all(getattr(old, name) == getattr(new.invoice, name) for name in (*AMOUNTS, "last_day")) and [
        [getattr(line, name) for name in COMPARED] for line in old.lines.all()
    ] == [[line[name] for name in COMPARED] for line in new_lines]


def unpaid_and_not_with_the_bank(
    contract: Contract, invoices: Sequence[Invoice], *, on: date
) -> dict[int, Decimal]:
    """What is open of the invoices, by their entries' ids. Refuses while money for them is under way.

    A void contract need not wait: nothing replaces its invoices, and whatever arrives is given back.
    """
    entry_ids = [invoice.entry.pk for invoice in invoices]
    affected = {*entry_ids, *ledger.settled_with(entry_ids)}
    items_will_change.send(Invoice, entry_ids=affected, on=on)
    if not contract.void and (item := OpenItem.objects.filter(pk__in=affected, in_transit=True).first()):
        raise RefusedError(
            message(
                "The money for %(invoice)s is with the bank; correct it once the statement is in",
                invoice=(item.entry.invoice or invoices[0]).number,
            )
        )
    return dict(OpenItem.objects.filter(pk__in=entry_ids).values_list("pk", "amount"))


def _reissues(correction: Correction, *, balance: Decimal) -> list[Draft]:
    """The new invoices, each told what it is compared with."""
    drafts = []
    for pairs in _related(correction.pairs):
        old, new = [pair.old for pair in pairs if pair.old], [pair.new for pair in pairs if pair.new]
        compared = {
            "old": [{**posting.named(invoice), "payable": invoice.payable} for invoice in old],
            "new": [_days_and_payable(draft.invoice) for draft in new],
            "difference": total(pair.difference for pair in pairs),
        }
        for draft in new:
            draft.invoice.snapshot |= {"balance_before": balance, "correction": compared}
            balance += draft.invoice.payable
        drafts += new
    return drafts


def _related(pairs: Sequence[Pair]) -> list[list[Pair]]:
    """Groups that can be compared as a whole: a new one begins where an old and a new invoice both do."""
    groups: list[list[Pair]] = []
    for pair in pairs:
        if not groups or (pair.old and pair.new):
            groups.append([])
        groups[-1].append(pair)
    return groups


def _days_and_payable(invoice: Invoice) -> dict[str, Any]:
    return {"from": invoice.first_day, "to": invoice.last_day, "payable": invoice.payable}


def _sent_to(contract: Contract) -> dict[str, Any]:
    """A cancellation goes to today's address. Of an anonymised customer only the invoice's is known."""
    customer = contract.customer
    return {} if customer.anonymised_on else {"recipient": recipient_of(customer, addressee_of(contract))}


def cancel(invoices: Sequence[Invoice], *, on: date, shown: dict[str, Any]) -> list[LedgerEntry]:
    """Stores their negative copies, which show `shown` too. The caller posts the entries that it returns."""
    copies = [
        Invoice(
            cancels=invoice,
            issued_on=on,
            due_on=on + PAYMENT_TERM,
            snapshot=invoice.snapshot | {"cancels": posting.named(invoice), **shown},
            **{name: getattr(invoice, name) for name in KEPT},
            **{name: ZERO - getattr(invoice, name) for name in AMOUNTS},
        )
        for invoice in invoices
    ]
    posting.store(copies, [_negated_lines(invoice) for invoice in invoices])
    entries = [posting.ledger_entry(copy) for copy in copies]
    for entry, invoice in zip(entries, invoices, strict=True):
        entry.reverses = invoice.entry
    return entries


def _negated_lines(invoice: Invoice) -> Iterator[list[Any]]:
    for line in invoice.lines.all():
        changed = {"quantity": ZERO - line.quantity, "net": ZERO - line.net, "working": as_json(line.working)}
        yield [changed.get(name, getattr(line, name)) for name in LINE_FIELDS]
