"""Bills contracts: load facts, calculate, post."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db import transaction

from billing.invoicing import ledger, posting
from billing.invoicing.drafting import PAYMENT_TERM, Draft, Outcome, draft_invoices
from billing.invoicing.endings import follow_ends
from billing.invoicing.instalments import Requests, prepare_requests
from billing.invoicing.loading import LoadedContract, load_contracts, load_values
from billing.invoicing.models import BillRun, Hold, InterimRequest, Invoice, LedgerEntry, Release
from billing.invoicing.signals import Posting, invoices_posted
from common.framework.bulk import insert
from common.messages import RefusedError, message
from common.money import ZERO, round_cents, vat_contained
from contracts.agreements.models import Contract
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import Direction
from contracts.tariffs.naming import in_words
from contracts.users.models import User
from engine.holds import CannotBillError, Reason
from engine.measure import measure
from engine.schedule import next_period


@dataclass
class Billed:
    outcomes: Sequence[Outcome]
    requests: Requests
    left: Sequence[Outcome] = ()  # what the contracts that were left out would have got

    @property
    def drafts(self) -> list[Draft]:
        return [draft for outcome in self.outcomes for draft in outcome.drafts]


def preview(contract_ids: Collection[int], *, on: date, catalogue: Catalogue | None = None) -> Billed:
    """What `bill_contracts` would do. Stores nothing."""
    catalogue = catalogue or Catalogue()
    outcomes = draft_invoices(load_contracts(contract_ids, catalogue), catalogue, on=on)
    note_balances(outcomes)
    return Billed(outcomes, prepare_requests(outcomes, catalogue, on=on))


@transaction.atomic
def bill_contracts(
    contract_ids: Collection[int],
    *,
    on: date,
    run: BillRun | None = None,
    catalogue: Catalogue | None = None,
    leaving_out: Callable[[Outcome], bool] | None = None,
) -> Billed:
    """Issues what is due, requests the month's instalments, and sets or clears holds. Safe to repeat."""
    ledger.lock_contracts(contract_ids)
    follow_ends(contract_ids, on=on)  # for ends that were stored without the signal, as before an upgrade
    billed = preview(contract_ids, on=on, catalogue=catalogue)
    if leaving_out and (left := list(filter(leaving_out, billed.outcomes))):
        billed = preview(set(contract_ids) - {o.account.row.pk for o in left}, on=on, catalogue=catalogue)
        billed.left = left
    if run and run.made_on:  # nobody is late with what they were not yet asked for
        for entry in billed.requests.entries:
            entry.due_on = max(entry.due_on, run.made_on + PAYMENT_TERM)
    post_billed(billed, on=on, run=run)
    return billed


def note_hold(contract: Contract, *, on: date) -> None:
    """Sets or clears its holds without waiting for a run, unless that would issue something first."""
    if not (billed := preview([contract.pk], on=on)).drafts:
        _update_holds(billed, on=on)


def post_billed(billed: Billed, *, on: date, run: BillRun | None) -> None:
    _update_holds(billed, on=on)
    insert(billed.requests.plans)
    for draft in billed.drafts:
        draft.invoice.run = run
    entries = posting.issue(billed.drafts)
    ledger.post([*entries, *billed.requests.entries])
    if entries:
        contract_ids = sorted({entry.contract_id for entry in entries})
        invoices_posted.send(Invoice, posting=Posting(on=on, contract_ids=contract_ids, entries=entries))


def note_balances(outcomes: Sequence[Outcome]) -> None:
    """Tells each draft what the account stood at before it."""
    drafted = [outcome.account.row.pk for outcome in outcomes if outcome.drafts]
    before = ledger.balances(drafted) if drafted else {}
    for outcome in outcomes:
        balance = before.get(outcome.account.row.pk, ZERO)
        for draft in outcome.drafts:
            draft.invoice.snapshot["balance_before"] = balance
            balance += draft.invoice.payable


@transaction.atomic
def release(hold: Hold, *, by: User | None, on: date) -> Billed:
    """Accepts an implausible consumption as it is now, and bills the contract."""
    if hold.reason != Reason.IMPLAUSIBLE_CONSUMPTION:
        raise RefusedError(
            message(
                "%(contract)s: only an implausible consumption can be released", contract=hold.contract.number
            )
        )
    ledger.lock_contracts([hold.contract_id])
    catalogue = Catalogue()
    [account] = load_contracts([hold.contract_id], catalogue)
    due = next_period(account.facts)
    if due and due.period.start == hold.first_day:
        load_values([account], until=due.period.stop)
        try:
            kwh = measure(account.facts, due.period, catalogue.reference.weights).kwh(due.period)
        except CannotBillError as missing:
            raise RefusedError(in_words(missing.detail)) from missing
        Release.objects.create(
            contract=account.row,
            first_day=due.period.start,
            last_day=due.period.last,
            kwh=kwh,
            released_by=by,
        )
    return bill_contracts([hold.contract_id], on=on, catalogue=catalogue)


def _update_holds(billed: Billed, *, on: date) -> None:
    accounts = {outcome.account.row.pk: outcome.account for outcome in billed.outcomes}
    found = {
        **{(o.account.row.pk, Hold.Subject.INVOICE.value): o.hold for o in billed.outcomes if o.hold},
        **{(pk, Hold.Subject.INSTALMENT.value): hold for pk, hold in billed.requests.holds.items()},
    }
    stored = {(hold.contract_id, hold.subject): hold for hold in Hold.objects.filter(contract__in=accounts)}
    looked_at = [
        key for key, hold in stored.items() if _was_looked_at(hold, accounts[hold.contract_id], on=on)
    ]
    if cleared := [stored[key].pk for key in looked_at if key not in found]:
        Hold.objects.filter(pk__in=cleared).delete()
    holds = []
    for (pk, subject), error in found.items():
        first_day, before = accounts[pk].facts.open_from, stored.get((pk, subject))
        since = before.since if before and before.first_day == first_day else on
        holds.append(
            Hold(
                contract_id=pk,
                subject=subject,
                reason=error.reason.value,
                detail=error.detail.as_json(),
                first_day=first_day,
                since=since,
            )
        )
    Hold.objects.bulk_create(
        holds,
        update_conflicts=True,
        unique_fields=["contract", "subject"],
        update_fields=["reason", "detail", "first_day", "since"],
    )


def _was_looked_at(hold: Hold, account: LoadedContract, *, on: date) -> bool:
    """A run that is dated before the hold says nothing about it, unless it has billed that period."""
    is_billed = hold.subject == Hold.Subject.INVOICE and account.facts.open_from != hold.first_day
    return is_billed or on >= hold.since


@transaction.atomic
def issue_interim(contract: Contract, *, last_day: date, on: date) -> Invoice:
    """Closes the open period early. It needs a reading, or a smart meter's values, up to `last_day`."""
    if last_day >= on:
        raise RefusedError(message("An invoice can cover only days that are over"))
    InterimRequest.objects.get_or_create(contract=contract, last_day=last_day)
    [outcome] = bill_contracts([contract.pk], on=on).outcomes
    for draft in outcome.drafts:
        if draft.invoice.last_day == last_day:
            return draft.invoice
    not_open = message("%(day)s is not in the contract's open period", day=last_day)
    raise RefusedError(in_words(outcome.hold.detail) if outcome.hold else not_open)


def credit_goodwill(contract: Contract, *, amount: Decimal, text: str, on: date, key: str) -> None:
    """`amount` is gross and lowers the VAT owed. `key` is the caller's token against crediting twice."""
    if amount <= 0 or amount != round_cents(amount):
        raise RefusedError(message("A credit is above zero, in whole cents"))
    entry = LedgerEntry(
        contract=contract,
        key=f"goodwill:{key}",
        kind=LedgerEntry.Kind.GOODWILL,
        day=on,
        due_on=on,
        amount=-amount,
        vat=-vat_contained(amount) if contract.metering_point.direction == Direction.SUPPLY else ZERO,
        reference=text,
    )
    with transaction.atomic():
        ledger.lock_contracts([contract.pk])
        if not LedgerEntry.objects.filter(key=entry.key).exists():
            ledger.post([entry])
