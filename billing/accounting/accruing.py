"""Works out what was supplied up to a day and not billed by then, a batch of contracts at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from decimal import Decimal

from django.conf import settings
from django.db import transaction
from django.db.models import F, Q
from django.utils import timezone

from billing.accounting.models import Account, Accrual, AccrualLine
from billing.invoicing.closed_days import closed_until, first_open_day
from billing.invoicing.drafting import holding_only_this
from billing.invoicing.forecasting import expected_yearly_kwh
from billing.invoicing.instalment_estimates import Use
from billing.invoicing.loading import LoadedContract, load_contracts, load_values
from billing.invoicing.models import Invoice, LedgerEntry
from billing.invoicing.models.ledger import booked_in
from common.framework.bulk import insert
from common.messages import RefusedError, message
from common.money import ZERO, round_cents, total
from common.periods import DAY, FOREVER, Period
from contracts.agreements.models import Contract
from contracts.tariffs.facts import Catalogue
from engine import estimates, facts
from engine.bill import Bill
from engine.holds import CannotBillError

Purpose = Account.Purpose


def is_frozen(accrual: Accrual) -> bool:
    return accrual.finished_at is not None and accrual.day <= (closed_until() or date.min)


@transaction.atomic
def begin(day: date) -> Accrual:
    """Starts anew for an open day. A closed day's is worked out only once."""
    if day >= first_open_day():
        Accrual.objects.filter(day=day).delete()
    accrual, _ = Accrual.objects.get_or_create(day=day)
    if accrual.finished_at:
        raise RefusedError(
            message("The books are closed for %(day)s, so its accrual stays as it is.", day=day)
        )
    return accrual


def complete(day: date) -> None:
    """Goes on where it was left. Safe to repeat, and to run twice at once."""
    catalogue = Catalogue()
    while _add_batch(day, catalogue):
        continue


@transaction.atomic
def _add_batch(day: date, catalogue: Catalogue) -> bool:
    accrual = Accrual.objects.select_for_update(no_key=True).filter(day=day, finished_at=None).first()
    if accrual is None:
        return False
    contracts = Contract.objects.filter(pk__gt=accrual.done_up_to, start__lte=day).order_by("pk")
    if ids := list(contracts.values_list("pk", flat=True)[: settings.BILLING_BATCH_SIZE]):
        insert(list(_lines(accrual, ids, catalogue)))
        accrual.done_up_to = ids[-1]
    else:
        accrual.finished_at = timezone.now()
    accrual.save()
    return bool(ids)


def _lines(accrual: Accrual, contract_ids: Collection[int], catalogue: Catalogue) -> Iterator[AccrualLine]:
    """Adds each line's amounts to the accrual's sums."""
    so_far = Period.inclusive(date.min, accrual.day)
    billed, unbilled = _billed(contract_ids, so_far), []
    for account in load_contracts(contract_ids, catalogue):
        contract = account.facts
        contract.billed = [
            *filter(None, [contract.billed_elsewhere]),
            *(days for days, _ in billed[account.row.pk]),
        ]
        if contract.open_from < (stop := min(so_far.stop, contract.stop or FOREVER)):
            unbilled.append((account, Period(contract.open_from, stop)))
    accounts = [account for account, _ in unbilled]
    load_values(accounts, until=accrual.day + DAY)
    requested = _requested(accounts, so_far)
    for account, days in unbilled:
        row, reference = account.row, catalogue.reference
        line = AccrualLine(accrual=accrual, contract_id=row.pk, first_day=days.start, last_day=days.last)
        try:
            with holding_only_this(account):
                yearly_kwh = expected_yearly_kwh(account.facts, billed[row.pk], catalogue)
                bill = estimates.forecast(account.facts, days, yearly_kwh, reference=reference)
                measured = estimates.measured_so_far(account.facts, days, reference=reference)
        except CannotBillError as hold:
            line.obstacle = hold.detail.as_json()
        else:
            line.kwh, line.measured_kwh = bill.kwh, measured.kwh(measured.period) if measured else ZERO
            line.net, line.instalments = bill.net, round_cents(requested[row.pk])
            sums = accrual.sums.setdefault(str(row.supplier_id), {})
            for purpose, net in (*_nets(account.facts, bill), (Purpose.INSTALMENTS.value, line.instalments)):
                sums[purpose] = str(Decimal(sums.get(purpose, 0)) + net)
        yield line


def _billed(contract_ids: Collection[int], so_far: Period) -> dict[int, list[Use]]:
    """By the invoices that stood in the books on the last day, oldest first."""
    invoices = Invoice.objects.filter(booked_in(so_far, "entry__"), contract__in=contract_ids, cancels=None)
    standing = invoices.filter(_not_undone(so_far, "entry__reversal")).order_by("first_day")
    billed = defaultdict(list)
    for pk, first, last, kwh in standing.values_list("contract", "first_day", "last_day", "kwh"):
        billed[pk].append((Period.inclusive(first, last), kwh))
    return billed


def _not_undone(so_far: Period, reversal: str) -> Q:
    return Q((reversal, None)) | booked_in(Period(so_far.stop, FOREVER), f"{reversal}__")


def _requested(accounts: Sequence[LoadedContract], so_far: Period) -> dict[int, Decimal]:
    """The instalments that no invoice had deducted by then, without their VAT."""
    open_from = {account.row.pk: account.facts.open_from for account in accounts}
    entries = LedgerEntry.objects.filter(
        booked_in(so_far),
        _not_undone(so_far, "reversal"),
        contract__in=open_from,
        towards__gte=min(open_from.values(), default=FOREVER),
    )
    nets = defaultdict(list)
    for pk, towards, net in entries.values_list("contract", "towards", F("amount") - F("vat")):
        if towards and towards >= open_from[pk]:
            nets[pk].append(round_cents(net))
    return {pk: total(nets[pk]) for pk in open_from}


def _nets(contract: facts.Contract, bill: Bill) -> Iterator[tuple[str, Decimal]]:
    for line in bill.lines:
        if not contract.feed_in:
            yield Purpose(line.kind).value, line.net
        elif contract.vat_spells(line.period)[-1][1] == Contract.FeedInVat.REVERSE_CHARGE:
            yield Purpose.FEED_IN_REVERSE_CHARGE.value, line.net
        else:
            yield Purpose.FEED_IN.value, line.net
