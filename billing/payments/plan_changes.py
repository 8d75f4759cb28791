"""What a clerk does to a payment plan that runs: change it, end it, or take either back."""

from collections.abc import Collection
from datetime import date

from django.db import transaction

from billing.invoicing import ledger
from billing.payments import asking, dunning, plans, recalling
from billing.payments.account_status import AccountStatus, Progress, status_of
from billing.payments.models import PaymentPlan
from common.messages import RefusedError, message
from contracts.agreements.models import Contract
from contracts.users.models import User

_State = PaymentPlan.State


def running(contract: Contract) -> PaymentPlan | None:
    return contract.payment_plans.filter(state=_State.RUNNING).first()


def offer_for_the_rest(contract: Contract, *, on: date) -> plans.Offer:
    status = status_of(contract, on=on)
    progress = _progress(status)
    if progress.awaits_invoice or not progress.items:
        raise RefusedError(message("Nothing is open that could be paid in parts."))
    return plans.Offer(status, progress.items, progress.plan.for_monthly_invoice, on)


@transaction.atomic
def change(
    contract: Contract,
    *,
    months: int,
    on: date,
    first_due: date | None = None,
    by_debit: bool = True,
    justification: str = "",
    by: User | None = None,
) -> PaymentPlan:
    """A new plan for what is left replaces the one that runs."""
    ledger.lock_contracts([contract.pk])
    return plans.accept(
        offer_for_the_rest(contract, on=on),
        months=months,
        first_due=first_due,
        by_debit=by_debit,
        justification=justification,
        by=by,
    )


@transaction.atomic
def end(plan: PaymentPlan, *, on: date) -> None:
    """At the customer's wish. A letter asks for the rest."""
    rest = _close(plan, _State.ENDED, on=on)
    asking.tell(plan.contract, "plan_ended", on=on, asking_for=rest, day=plan.granted_on)


@transaction.atomic
def take_back(plan: PaymentPlan, *, on: date) -> None:
    """It was granted in error, and uses up no right. A plan that it had replaced runs again."""
    rest, contract = _close(plan, _State.VOID, on=on), plan.contract
    former = contract.payment_plans.filter(pk__lt=plan.pk).exclude(state=_State.VOID).order_by("pk").last()
    holds = _run_again(former, on=on) if former and former.state == _State.REPLACED else None
    asking.tell(
        contract, "plan_ended", on=on, asking_for=rest, day=plan.granted_on, in_error=True, plan=holds
    )


@transaction.atomic
def resume(plan: PaymentPlan, *, on: date) -> None:
    """It was ended in error."""
    ledger.lock_contracts([plan.contract_id])
    later = plan.contract.payment_plans.filter(pk__gt=plan.pk).exclude(state=_State.VOID)
    if later.exists() or not PaymentPlan.objects.filter(pk=plan.pk, state=_State.ENDED).exists():
        raise RefusedError(message("This payment plan cannot run again."))
    asking.tell(plan.contract, "plan_resumed", on=on, plan=_run_again(plan, on=on))


def _progress(status: AccountStatus) -> Progress:
    if status.progress is None:
        raise RefusedError(message("No payment plan is running."))
    return status.progress


def _close(plan: PaymentPlan, state: str, *, on: date) -> Collection[int]:
    """Returns what is open of it."""
    ledger.lock_contracts([plan.contract_id])
    progress = _progress(status_of(plan.contract, on=on))
    if progress.plan != plan:
        raise RefusedError(message("Another payment plan has replaced this one."))
    rest = [item.pk for item in progress.items]
    recalling.recall_items(rest, on)
    plan.state, plan.closed_on = state, on
    plan.save(update_fields=["state", "closed_on"])
    return rest


def _run_again(plan: PaymentPlan, *, on: date) -> dict[str, object]:
    """Returns what a letter says of it."""
    plan.state, plan.closed_on = _State.RUNNING, None
    plan.save(update_fields=["state", "closed_on"])
    recalling.recall_items([item.pk for item in _progress(status_of(plan.contract, on=on)).items], on)
    dunning.close_if_void(plan.contract, on=on)
    status = status_of(plan.contract, on=on)
    due_on, amount = _progress(status).next_rate() or (None, None)
    holds: dict[str, object] = {"day": plan.granted_on, "due_on": due_on, "amount": amount}
    return holds | {"is_debited": status.plan_will_be_debited}
