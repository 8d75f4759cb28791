"""Where a contract stands: its open items, and what keeps each from being debited or dunned."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Max, Q, QuerySet

from billing.invoicing import ledger
from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.models import LedgerEntry, OpenItem
from billing.payments.models import Dispute, Order, PaymentPlan, PlannedPayment
from common.framework.bulk import chunks
from common.money import ZERO, total
from common.periods import months_after
from contracts.agreements.models import Contract, Mandate
from contracts.agreements.terms import in_force, load_terms

BATCH = 2000
MANDATE_LIFE_MONTHS = 36


@dataclass
class Progress:
    """A running payment plan, with what is left of its items. `excess` is what corrections have added."""

    plan: PaymentPlan
    rates: Sequence[PlannedPayment]
    items: Sequence[OpenItem]
    excess: Decimal

    @property
    def remaining(self) -> Decimal:
        return max(ZERO, total(item.amount for item in self.items) - self.excess)

    def due_by(self, day: date) -> Decimal:
        """Whatever is paid ahead counts towards the next rates."""
        return max(ZERO, self.remaining - total(rate.amount for rate in self.rates if rate.due_on > day))

    def next_rate(self) -> tuple[date, Decimal] | None:
        """The earliest that is not paid in full, and what is left of it."""
        return next(((r.due_on, left) for r in self.rates if (left := self.due_by(r.due_on))), None)

    @property
    def in_transit(self) -> bool:
        return any(item.in_transit for item in self.items)


@dataclass
class AccountStatus:
    contract: Contract
    direct_debit: bool
    mandate: Mandate | None  # only a valid one
    items: list[OpenItem] = field(default_factory=list)  # oldest due first
    disputed: set[int] = field(default_factory=set)
    progress: Progress | None = None
    # The rest of a broken plan is the customer's to transfer, by the day that its letter names.
    called_in: dict[int, date] = field(default_factory=dict)
    extended: dict[int, date] = field(default_factory=dict)
    returned: list[Order] = field(default_factory=list)  # under this mandate, and not released
    returned_items: set[int] = field(default_factory=set)
    # Money is under way for an item that was cancelled meanwhile, and will settle another when it arrives.
    awaits_bank: bool = False

    @property
    def is_debited(self) -> bool:
        return self.direct_debit and self.mandate is not None

    @property
    def debts(self) -> list[OpenItem]:
        """What the customer owes and nobody is collecting at the moment."""
        return [item for item in self.items if item.amount > 0 and not item.in_transit]

    @property
    def claims(self) -> list[OpenItem]:
        """The debts that are neither disputed nor part of a payment plan."""
        planned = {item.pk for item in self.progress.items} if self.progress else set()
        return [item for item in self.debts if item.pk not in self.disputed and item.pk not in planned]

    def came_back(self, item: OpenItem) -> bool:
        """While a returned debit is unpaid, fees are not debited either."""
        if item.entry.kind == LedgerEntry.Kind.FEE:
            return any(other.pk in self.returned_items for other in self.items)
        return item.pk in self.returned_items

    def will_be_debited(self, item: OpenItem) -> bool:
        return self.is_debited and not self.came_back(item) and item.pk not in self.called_in

    def due_on(self, item: OpenItem) -> date:
        """A letter about a broken plan or a returned debit gives a new day."""
        return max(item.due_on, self.called_in.get(item.pk, date.min), self.extended.get(item.pk, date.min))

    @property
    def plan_is_disputed(self) -> bool:
        return self.progress is not None and any(item.pk in self.disputed for item in self.progress.items)

    @property
    def plan_will_be_debited(self) -> bool:
        progress = self.progress
        if not (progress and progress.plan.by_debit and self.is_debited):
            return False
        return not any(o.plan_id == progress.plan.pk and progress.due_by(o.day) for o in self.returned)

    def paying_order(self, amount: Decimal, *, on: date, named: Collection[int] = ()) -> list[int]:
        """The items that a customer's payment settles, first to last. `named` are those it mentions."""
        claims, progress = self.claims, self.progress
        planned = [item for item in progress.items if not item.in_transit] if progress else []
        rate = progress.next_rate() if progress else None
        groups = (
            [item for item in self.debts if item.pk in named],
            [item for item in claims if item.amount == amount][:1],
            planned if rate and rate[1] == amount else [],
            [item for item in claims if item.due_on <= on],
            planned if progress and progress.due_by(on) else [],
            claims,
        )
        return list(dict.fromkeys(item.pk for group in groups for item in group))


def lock_many(contract_ids: Iterable[int]) -> None:
    for batch in chunks(sorted(set(contract_ids)), BATCH):
        ledger.lock_contracts(batch)


def status_of(contract: Contract, *, on: date) -> AccountStatus:
    return load_statuses([contract.pk], on=on)[contract.pk]


def load_statuses(contract_ids: Collection[int], *, on: date) -> dict[int, AccountStatus]:
    """By contract id, in a fixed number of queries. Whoever acts on them locks the contracts first."""
    contracts = (
        Contract.objects.filter(pk__in=contract_ids)
        .select_related("customer")
        .prefetch_related("supplier")
        .order_by("pk")
    )
    terms = {pk: in_force(timeline, on) for pk, timeline in load_terms(contract_ids).items() if timeline}
    mandates = _valid_mandates({t.mandate_id for t in terms.values() if t.mandate_id}, on=on)
    standings = {}
    for contract in contracts:
        its = terms.get(contract.pk)
        mandate = mandates.get(its.mandate_id) if its and its.mandate_id else None
        standings[contract.pk] = AccountStatus(contract, bool(its and its.direct_debit), mandate)
    items = OpenItem.objects.filter(contract__in=contract_ids).select_related("entry")
    for item in items.order_by("due_on", "pk"):
        standings[item.contract_id].items.append(item)
    _add_orders(standings)
    _add_disputes(standings, on=on)
    _add_plans(standings)
    _add_broken_plans(standings)
    return standings


def lapsed(mandates: Iterable[Mandate], *, on: date) -> set[int]:
    """The ids of those not used for 36 months. Billing in a former system counts as use."""
    old = {m.pk for m in mandates if months_after(m.signed, MANDATE_LIFE_MONTHS) < on}
    if not old:
        return old
    # A payout counts too: a producer's mandate only names the account that its credits go to.
    orders = Order.objects.filter(mandate__in=old).exclude(state=Order.State.WITHDRAWN)
    taken_over = Contract.objects.filter(changes__mandate__in=old)
    uses = [
        *orders.values_list("mandate").annotate(Max("day")),
        *taken_over.values_list("changes__mandate").annotate(Max("billed_until")),
    ]
    return old - {pk for pk, day in uses if day and months_after(day, MANDATE_LIFE_MONTHS) >= on}


def disputes_in_force(on: date) -> QuerySet[Dispute]:
    return Dispute.objects.filter(Q(ends_on=None) | Q(ends_on__gt=on))


def _valid_mandates(mandate_ids: Collection[int], *, on: date) -> dict[int, Mandate]:
    mandates = Mandate.objects.filter(Q(ended=None) | Q(ended__gt=on), pk__in=mandate_ids, signed__lte=on)
    expired = lapsed(mandates, on=on)
    return {mandate.pk: mandate for mandate in mandates if mandate.pk not in expired}


def _add_orders(standings: dict[int, AccountStatus]) -> None:
    unresolved = Q(state=Order.State.SUBMITTED) | Q(state=Order.State.RETURNED, may_repeat=False)
    for order in Order.objects.filter(unresolved, contract__in=standings).order_by("pk"):
        standing = standings[order.contract_id]
        if order.returned_on:
            standing.extended[order.item_id] = order.returned_on + PAYMENT_TERM
        if order.state == Order.State.SUBMITTED:
            standing.awaits_bank |= not any(i.pk == order.item_id and i.in_transit for i in standing.items)
        elif standing.mandate and (order.mandate_id, order.iban) == (
            standing.mandate.pk,
            standing.mandate.iban,
        ):
            standing.returned.append(order)
    returned = LedgerEntry.objects.filter(pk__in=[o.item_id for s in standings.values() for o in s.returned])
    for entry in _Reissues(returned).current(returned):
        standings[entry.contract_id].returned_items.add(entry.pk)


def _add_disputes(standings: dict[int, AccountStatus], *, on: date) -> None:
    disputes = disputes_in_force(on).filter(contract__in=standings).prefetch_related("items")
    reissues = _Reissues(entry for dispute in disputes for entry in dispute.items.all())
    for dispute in disputes:
        standing = standings[dispute.contract_id]
        covered = {entry.pk for entry in reissues.current(dispute.items.all())}
        standing.disputed |= covered or {item.pk for item in standing.items}


def _add_plans(standings: dict[int, AccountStatus]) -> None:
    plans = PaymentPlan.objects.filter(contract__in=standings, state=PaymentPlan.State.RUNNING)
    plans = plans.prefetch_related("items", "rates")
    reissues = _Reissues(entry for plan in plans for entry in plan.items.all())
    for plan in plans:
        standing, agreed = standings[plan.contract_id], plan.items.all()
        current = {entry.pk: entry.amount for entry in reissues.current(agreed)}
        standing.progress = Progress(
            plan=plan,
            rates=list(plan.rates.all()),
            items=[item for item in standing.items if item.pk in current and item.amount > 0],
            excess=max(ZERO, total(current.values()) - total(entry.amount for entry in agreed)),
        )


def _add_broken_plans(standings: dict[int, AccountStatus]) -> None:
    plans = PaymentPlan.objects.filter(contract__in=standings, state=PaymentPlan.State.BROKEN)
    for contract_id, item_id, day in plans.order_by("closed_on").values_list(
        "contract", "items", "closed_on"
    ):
        if day:
            standings[contract_id].called_in[item_id] = day + PAYMENT_TERM


class _Reissues:
    """What holds for an invoice also holds for the one that corrects it."""

    def __init__(self, entries: Iterable[LedgerEntry]) -> None:
        contract_ids = {entry.contract_id for entry in entries if entry.invoice_id}
        invoices = LedgerEntry.objects.filter(contract__in=contract_ids, kind=LedgerEntry.Kind.INVOICE)
        rows = invoices.in_bulk()
        revisions = defaultdict(list)
        for pk, *period in invoices.order_by("pk").values_list("pk", "contract", "invoice__first_day"):
            revisions[tuple(period)].append(rows[pk])
        self.latest = {entry.pk: chain[-1] for chain in revisions.values() for entry in chain}

    def current(self, entries: Iterable[LedgerEntry]) -> Iterator[LedgerEntry]:
        return (self.latest.get(entry.pk, entry) for entry in entries)


# Released names
Standing = AccountStatus
standing_of = status_of
load_standings = load_statuses
