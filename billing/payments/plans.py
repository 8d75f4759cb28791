"""Payment plans: granted on request, and closed when they are paid off or broken."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import ROUND_DOWN, Decimal

from django.db import transaction

from billing.invoicing import ledger
from billing.invoicing.drafting import PAYMENT_TERM
from billing.invoicing.lineage import Lineage
from billing.invoicing.models import Invoice, LedgerEntry, OpenItem
from billing.payments import announcing, doubts, dunning, letters, recalling
from billing.payments.account_status import BATCH, AccountStatus, Progress, load_statuses, status_of
from billing.payments.deadlines import pay_by
from billing.payments.decisions import decide
from billing.payments.models import Order, PaymentPlan, PlannedPayment, Way
from common.framework.bulk import chunks
from common.legal_periods import JUSTIFIED_PAYMENT_PLAN, PAYMENT_PLAN, PAYMENT_PLAN_FOR_A_MONTH
from common.messages import RefusedError, message
from common.money import ZERO, total
from common.periods import DAY, month_start, months_after, years_after
from contracts.agreements.models import Contract
from contracts.users.models import User

GRACE = timedelta(days=14)
CENT = Decimal("0.01")

State = PaymentPlan.State


@dataclass(frozen=True)
class Offer:
    """What a plan would cover: open invoices and fees, due or not, and whatever else is due."""

    standing: AccountStatus
    items: Sequence[OpenItem]
    for_monthly_invoice: bool
    on: date

    @property
    def total(self) -> Decimal:
        return total(item.amount for item in self.items)

    @property
    def with_the_bank(self) -> Decimal:
        """Debits for it that have left and cannot be stopped. They count towards the parts."""
        sent = self.standing.contract.orders.filter(
            state=Order.State.SUBMITTED, file__fetched_at__isnull=False
        )
        return total(order.amount for order in sent.filter(item__in=[item.pk for item in self.items]))

    def longest(self, *, justified: bool = False) -> int:
        if self.for_monthly_invoice:
            return PAYMENT_PLAN_FOR_A_MONTH.months
        return (JUSTIFIED_PAYMENT_PLAN if justified else PAYMENT_PLAN).months

    def rates(
        self, months: int, *, first_due: date | None = None, justified: bool = False
    ) -> list[PlannedPayment]:
        """Equal amounts; the odd cents go to the first ones."""
        longest, earliest = self.longest(justified=justified), self.on + PAYMENT_TERM
        first_due = first_due or earliest
        if not 2 <= months <= longest:
            raise RefusedError(message("This plan can run for 2 to %(longest)s months.", longest=longest))
        if not earliest <= first_due <= (latest := months_after(earliest, 1)):
            raise RefusedError(
                message(
                    "The first part must fall due from %(first)s to %(last)s.", first=earliest, last=latest
                )
            )
        each = (self.total / months).quantize(CENT, ROUND_DOWN)
        if not each:
            raise RefusedError(message("The amount is too small for so many months."))
        odd = int((self.total - each * months) / CENT)
        return [
            PlannedPayment(due_on=_same_day(first_due, n), amount=each + CENT * (n < odd))
            for n in range(months)
        ]


def _same_day(first: date, months: int) -> date:
    """So many months on, or on the last day of a shorter month."""
    return min(months_after(first, months), month_start(first, months + 1) - DAY)


def offer(contract: Contract, *, on: date) -> Offer:
    """Raises `RefusedError` if there is nothing to grant. A further invoice joins a running plan's rest.

    The claim lifts the due date, so it reaches an invoice whose debit is under way too, unless another
    invoice is open that it will be meant for.
    """
    standing = status_of(contract, on=on)
    new = [
        i
        for i in standing.claims
        if i.entry.invoice_id or i.entry.kind == LedgerEntry.Kind.FEE or i.due_on <= on
    ]
    if not any(item.entry.invoice_id for item in new):
        taken = {item.pk for item in standing.progress.items} if standing.progress else set()
        ordered = (i for i in standing.items if i.in_transit and i.amount > 0 and i.entry.invoice_id)
        new += [item for item in ordered if item.pk not in taken | standing.disputed]
    if standing.progress and not any(item.entry.invoice_id for item in new):
        raise RefusedError(message("A payment plan is running, and there is no further invoice."))
    if not new:
        raise RefusedError(message("Nothing is open that could be paid in parts."))
    invoices = Invoice.objects.filter(entry__in=[item.pk for item in new])
    monthly = set(invoices.values_list("occasion", flat=True)) == {Invoice.Occasion.MONTHLY}
    if monthly:
        recent = contract.payment_plans.filter(for_monthly_invoice=True, granted_on__gt=years_after(on, -1))
        if last := recent.exclude(state=State.VOID).order_by("granted_on").last():
            raise RefusedError(
                message(
                    "A monthly invoice can be paid in parts once a year, next from %(day)s.",
                    day=years_after(last.granted_on),
                )
            )
    return Offer(standing, [*(standing.progress.items if standing.progress else ()), *new], monthly, on)


@transaction.atomic
def grant(
    contract: Contract,
    *,
    months: int,
    on: date,
    first_due: date | None = None,
    by_debit: bool = True,
    justification: str = "",
    by: User | None = None,
) -> PaymentPlan:
    """Stops dunning, and sends the plan. `by_debit` counts only where the contract is debited."""
    ledger.lock_contracts([contract.pk])
    return accept(
        offer(contract, on=on),
        months=months,
        first_due=first_due,
        by_debit=by_debit,
        justification=justification,
        by=by,
    )


def accept(
    offered: Offer,
    *,
    months: int,
    first_due: date | None,
    by_debit: bool,
    justification: str,
    by: User | None,
) -> PaymentPlan:
    """The caller holds the contract's lock since before the offer."""
    contract, on = offered.standing.contract, offered.on
    rates = offered.rates(months, first_due=first_due, justified=bool(justification))
    recalling.recall_items([item.pk for item in offered.items], on)
    contract.payment_plans.filter(state=State.RUNNING).update(state=State.REPLACED, closed_on=on)
    plan = contract.payment_plans.create(
        granted_on=on,
        total=offered.total,
        by_debit=by_debit and offered.standing.is_debited,
        for_monthly_invoice=offered.for_monthly_invoice,
        justification=justification,
        granted_by=by,
    )
    plan.items.set([item.pk for item in offered.items])
    for rate in rates:
        rate.plan = plan
    PlannedPayment.objects.bulk_create(rates)
    dunning.close_if_void(contract, on=on)
    if plan.by_debit and (mandate := offered.standing.mandate):
        announcing.record([announcing.about_plan(plan, mandate, on=on)])
    letter = letters.payment_plan(
        offered.standing, plan, offered.items, grace_days=GRACE.days, with_the_bank=offered.with_the_bank
    )
    letters.send([letter], on=on)
    return plan


def revive(contract: Contract, *, since: date) -> None:
    """What had paid off its latest plan, on or after `since`, was a mistake. The plan runs again."""
    plan = contract.payment_plans.exclude(state=State.VOID).order_by("pk").last()
    if not (plan and plan.state == State.PAID and plan.closed_on and plan.closed_on >= since):
        return
    items = Lineage([contract.pk]).current(plan.items.values_list("pk", flat=True))
    if contract.open_items.filter(pk__in=items, amount__gt=0).exists():
        plan.state, plan.closed_on = State.RUNNING, None
        plan.save(update_fields=["state", "closed_on"])


def review(*, on: date) -> None:
    """Closes the plans that are paid off, and those with a part that is later than `GRACE`."""
    running = PaymentPlan.objects.filter(state=State.RUNNING).order_by("contract")
    for contract_ids in chunks(list(running.values_list("contract", flat=True)), BATCH):
        _review(contract_ids, on=on)


@transaction.atomic
def _review(contract_ids: Collection[int], *, on: date) -> None:
    ledger.lock_contracts(contract_ids)
    paid, broken, notices = [], [], []
    called_in: list[OpenItem] = []
    paused = doubts.behind_a_statement_gap(contract_ids)
    for standing in load_statuses(contract_ids, on=on).values():
        progress = standing.progress
        if not progress or progress.in_transit or progress.awaits_invoice or standing.awaits_bank:
            continue
        # What a correction has added is no part of the agreement, so it neither prolongs nor breaks it.
        if not progress.remaining or (
            progress.remaining <= progress.excess and progress.rates[-1].due_on < on
        ):
            paid.append(progress.plan.pk)
        elif (
            decide(standing, progress.items[0]).action == Way.TRANSFER
            and standing.contract.pk not in paused
            and not standing.contract.customer.died_on
            and progress.due_by(on - GRACE - DAY) > _excess_due_by(progress, on - GRACE - DAY)
        ):
            broken.append(progress.plan.pk)
            called_in += progress.items
            rest = progress.remaining
            notices.append(
                letters.plan_broken(
                    standing.contract, progress.plan, missed=progress.due_by(on), rest=rest, on=on
                )
            )
    PaymentPlan.objects.filter(pk__in=paid).update(state=State.PAID, closed_on=on)
    PaymentPlan.objects.filter(pk__in=broken).update(state=State.BROKEN, closed_on=on)
    letters.send(notices, on=on)
    announcing.record(announcing.about_item(i, Way.TRANSFER, on=on, due_on=pay_by(on)) for i in called_in)


def _excess_due_by(progress: Progress, day: date) -> Decimal:
    return progress.excess if (progress.excess_due_on or day) <= day else ZERO


# Released names
MONTHS = PAYMENT_PLAN.months
JUSTIFIED_MONTHS = JUSTIFIED_PAYMENT_PLAN.months
MONTHS_FOR_MONTHLY_INVOICE = PAYMENT_PLAN_FOR_A_MONTH.months
