"""Where a contract stands: its open items, and all that `decisions` needs to know about them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Exists, F, Max, OuterRef, Q, QuerySet

from billing.invoicing import ledger
from billing.invoicing.corrections import open_flags
from billing.invoicing.endings import REQUESTED_AGAIN
from billing.invoicing.lineage import Lineage
from billing.invoicing.models import Handover, Invoice, LedgerEntry, OpenItem
from billing.payments import doubts, keys, sepa
from billing.payments.decisions import decide
from billing.payments.models import Announcement, CreditRequest, Dispute, Order, PaymentPlan, Way
from billing.payments.plan_progress import Progress as Progress
from billing.payments.plan_progress import progress_of
from billing.payments.told import add_announcements
from billing.payments.told import last_told as last_told
from common.framework.bulk import chunks
from common.legal_periods import UNUSED_MANDATE
from common.messages import Message
from contracts.agreements.models import Contract, Mandate
from contracts.agreements.terms import in_force, load_terms
from contracts.tariffs.models import Direction

BATCH = 2000


@dataclass
class AccountStatus:
    """Sets of numbers hold the ids of ledger entries."""

    contract: Contract
    direct_debit: bool
    mandate: Mandate | None  # only a valid one
    items: list[OpenItem] = field(default_factory=list)  # oldest due first
    disputed: set[int] = field(default_factory=set)
    progress: Progress | None = None
    called_in: dict[int, date] = field(default_factory=dict)  # released; `told` holds these days
    extended: dict[int, date] = field(default_factory=dict)  # likewise
    returned: list[Order] = field(default_factory=list)  # and not released for another try
    returned_items: set[int] = field(default_factory=set)  # of those orders
    # Money is under way for an item that was cancelled meanwhile, and will settle another when it arrives.
    awaits_bank: bool = False
    awaits_reversal: bool = False
    flagged: set[int] = field(default_factory=set)
    lineage: Lineage = field(default_factory=Lineage)
    obstacle: Message | None = None  # why no order can be made on the mandate's account
    told: dict[int, Announcement] = field(default_factory=dict)
    # The amounts that a letter announced, each with the day on which a letter named another.
    debited_instalments: dict[Decimal, date] = field(default_factory=dict)
    requested_without_debit: set[int] = field(default_factory=set)  # instalments from before direct debit
    feeds_in: bool = False
    closed_on: date | None = None  # from this day nothing more is charged: all is billed and due
    # Since when the customer knows that today's mandate is debited: by instalment, and for the payment plan.
    instalments_named_on: dict[Decimal, date] = field(default_factory=dict)
    plan_named_on: date | None = None
    handed_over: set[int] = field(default_factory=set)  # to a collection agency; they are `disputed` too
    unapproved: set[int] = field(default_factory=set)  # goodwill credits, while a further one awaits approval

    @property
    def is_debited(self) -> bool:
        mandate = self.mandate
        is_usable = bool(mandate and mandate.allows_debit and not mandate.suspended_on and not self.obstacle)
        return self.direct_debit and is_usable

    @property
    def debts(self) -> list[OpenItem]:
        """What the customer owes and nobody is collecting at the moment."""
        return [item for item in self.items if item.amount > 0 and not item.in_transit]

    @property
    def claims(self) -> list[OpenItem]:
        """The debts that are neither disputed nor part of a payment plan."""
        planned = {item.pk for item in self.progress.items} if self.progress else set()
        return [item for item in self.debts if item.pk not in self.disputed and item.pk not in planned]

    def names_the_mandate(self, reference: str, told_on: date) -> bool:
        """Of an announcement. One that has not kept the reference named the mandate of its day."""
        if self.mandate is None:
            return False
        return reference == self.mandate.reference if reference else self.mandate.signed <= told_on

    def is_notice_enough(self, told_on: date | None, due_on: date) -> bool:
        return bool(self.mandate and told_on and (due_on - told_on).days >= self.mandate.notice_days)

    def instalment_named_on(self, request: LedgerEntry) -> date | None:
        """When a letter announced every month's debit of this amount, if that held when it was requested."""
        still_held = request.day <= self.debited_instalments.get(request.amount, date.min)
        return self.instalments_named_on.get(request.amount) if still_held else None

    def came_back(self, item: OpenItem) -> bool:
        return item.pk in self.returned_items

    def will_be_debited(self, item: OpenItem) -> bool:
        return decide(self, item).way == Way.DEBIT

    def due_on(self, item: OpenItem) -> date:
        return decide(self, item).due_on or item.due_on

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
        claims, progress, named = self.claims, self.progress, self.lineage.current(named)
        planned = [item for item in progress.items if not item.in_transit] if progress else []
        rate = progress.next_rate() if progress else None
        groups = (
            [item for item in self.debts if item.pk in named],
            [item for item in claims if item.amount == amount][:1],
            planned if rate and rate[1] == amount else [],
            [item for item in claims if item.due_on <= on and item.pk not in self.flagged],
            planned if progress and progress.due_by(on) else [],
            [item for item in claims if item.pk not in self.flagged],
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
    if not contract_ids:
        return {}
    statuses = _load_contracts(contract_ids, on=on)
    lineage = Lineage(contract_ids)
    for status in statuses.values():
        status.lineage = lineage
    _add_orders(statuses)
    _add_plans(statuses)
    if with_items := {pk: status for pk, status in statuses.items() if status.items}:
        add_announcements(with_items)
        _add_doubts(with_items, on=on)
        _add_closing_days(with_items)
    return statuses


def lapsed(mandates: Iterable[Mandate], *, on: date) -> set[int]:
    """The ids of those not used for too long. Billing in a former system counts as use."""
    old = {m.pk for m in mandates if m.allows_debit and UNUSED_MANDATE.after(m.signed) < on}
    if not old:
        return old
    # A payout counts too: a producer's imported mandate only names the account that its credits go to.
    orders = Order.objects.filter(mandate__in=old).exclude(state=Order.State.WITHDRAWN)
    taken_over = Contract.objects.filter(changes__mandate__in=old)
    uses = [
        *orders.values_list("mandate").annotate(Max("day")),
        *taken_over.values_list("changes__mandate").annotate(Max("billed_until")),
    ]
    return old - {pk for pk, day in uses if day and UNUSED_MANDATE.after(day) >= on}


def debts_due_before(day: date) -> QuerySet[OpenItem]:
    """Those not with the bank, including corrected invoices whose earlier part was due."""
    earlier = Announcement.objects.filter(
        entry=OuterRef("pk"), earlier_due_on__lt=day, difference__lt=OuterRef("amount")
    )
    return OpenItem.objects.filter(Q(due_on__lt=day) | Exists(earlier), amount__gt=0, in_transit=False)


def disputes_in_force(on: date) -> QuerySet[Dispute]:
    return Dispute.objects.filter(Q(ends_on=None) | Q(ends_on__gt=on))


def _valid_mandates(mandate_ids: Collection[int], *, on: date) -> dict[int, Mandate]:
    if not mandate_ids:
        return {}
    mandates = Mandate.objects.filter(Q(ended=None) | Q(ended__gt=on), pk__in=mandate_ids, signed__lte=on)
    expired = lapsed(mandates, on=on)
    return {mandate.pk: mandate for mandate in mandates if mandate.pk not in expired}


def _load_contracts(contract_ids: Collection[int], *, on: date) -> dict[int, AccountStatus]:
    contracts = (
        Contract.including_void.filter(pk__in=contract_ids)
        .select_related("customer")
        .prefetch_related("supplier")
        .annotate(direction=F("metering_point__direction"))
        .order_by("pk")
    )
    timelines = load_terms(contract_ids)
    terms = {pk: in_force(timeline, on) for pk, timeline in timelines.items() if timeline}
    mandates = _valid_mandates({t.mandate_id for t in terms.values() if t.mandate_id}, on=on)
    statuses = {}
    for contract in contracts:
        its = terms.get(contract.pk)
        mandate = mandates.get(its.mandate_id) if its and its.mandate_id else None
        statuses[contract.pk] = AccountStatus(
            contract,
            bool(its and its.direct_debit),
            mandate,
            obstacle=sepa.obstacle(mandate) if mandate else None,
            feeds_in=vars(contract)["direction"] == Direction.FEED_IN,
        )
    items = OpenItem.objects.filter(contract__in=contract_ids).select_related("entry")
    for item in items.order_by("due_on", "pk"):
        status, timeline = statuses[item.contract_id], timelines[item.contract_id]
        status.items.append(item)
        item.entry.is_credit_note = status.feeds_in and bool(item.entry.invoice_id)  # saves a query
        is_instalment = item.entry.kind == LedgerEntry.Kind.INSTALMENT
        if is_instalment and timeline and not in_force(timeline, item.entry.day).direct_debit:
            status.requested_without_debit.add(item.pk)
    return statuses


def _add_orders(statuses: dict[int, AccountStatus]) -> None:
    unresolved = Q(state=Order.State.SUBMITTED) | Q(state=Order.State.RETURNED, may_repeat=False)
    for order in Order.objects.filter(unresolved, contract__in=statuses).order_by("pk"):
        status = statuses[order.contract_id]
        if order.state == Order.State.SUBMITTED:
            status.awaits_bank |= not any(i.pk == order.item_id and i.in_transit for i in status.items)
        else:
            status.returned.append(order)
            status.returned_items |= status.lineage.current([order.item_id])


def _add_doubts(statuses: dict[int, AccountStatus], *, on: date) -> None:
    flags = open_flags().filter(invoice__contract__in=statuses)
    for contract_id, entry_id in flags.values_list("invoice__contract", "invoice__entry"):
        statuses[contract_id].flagged.add(entry_id)
    for contract_id in doubts.named_by_waiting_reversals(statuses):
        statuses[contract_id].awaits_reversal = True
    for handover in Handover.objects.running().filter(contract__in=statuses).prefetch_related("items"):
        status = statuses[handover.contract_id]
        status.handed_over |= _covered(status, list(handover.items.all()))
        status.disputed |= status.handed_over
    credits_ = [i for its in statuses.values() for i in its.items if i.entry.key.startswith(keys.GOODWILL)]
    requests = CreditRequest.objects.filter(
        contract__in={item.contract_id for item in credits_}, state=CreditRequest.State.WAITING
    )
    awaiting = set(requests.values_list("contract", flat=True))
    for item in (item for item in credits_ if item.contract_id in awaiting):
        statuses[item.contract_id].unapproved.add(item.pk)
    for dispute in disputes_in_force(on).filter(contract__in=statuses).prefetch_related("items"):
        status = statuses[dispute.contract_id]
        status.disputed |= _covered(status, list(dispute.items.all()))


def _covered(status: AccountStatus, blocked: Sequence[LedgerEntry]) -> set[int]:
    """What stands today for the blocked entries, or every item if the block names none."""
    if not blocked:
        return {item.pk for item in status.items}
    months = {entry.towards for entry in blocked}
    again = (item for item in status.items if item.entry.key.startswith(REQUESTED_AGAIN))
    same_month = {item.pk for item in again if item.entry.towards in months}
    return status.lineage.current(entry.pk for entry in blocked) | same_month


def _add_plans(statuses: dict[int, AccountStatus]) -> None:
    running = PaymentPlan.objects.filter(contract__in=statuses, state=PaymentPlan.State.RUNNING)
    if not (plans := list(running.prefetch_related("items", "rates"))):
        return
    invoices = LedgerEntry.objects.filter(contract__in=[p.contract_id for p in plans], invoice__isnull=False)
    entries = invoices.annotate(first_day=F("invoice__first_day"), cancelled_on=F("reversal__day")).in_bulk()
    for plan in plans:
        status = statuses[plan.contract_id]
        status.progress = progress_of(plan, status.contract, status.items, status.lineage, entries)


def _add_closing_days(statuses: dict[int, AccountStatus]) -> None:
    ended = {pk: status.contract for pk, status in statuses.items() if status.contract.end}
    if not ended:
        return
    final = Invoice.objects.standing().filter(
        contract__in=ended, occasion=Invoice.Occasion.FINAL, last_day__gte=F("contract__end")
    )
    due = dict(final.values_list("contract", "due_on"))
    for pk, contract in ended.items():
        has_nothing_to_bill = contract.void or (contract.billed_until or date.min) >= contract.period.last
        statuses[pk].closed_on = date.min if has_nothing_to_bill else due.get(pk)


# Released names
Standing = AccountStatus
standing_of = status_of
load_standings = load_statuses
MANDATE_LIFE_MONTHS = UNUSED_MANDATE.months
