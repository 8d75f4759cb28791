"""A contract that was made in error, and the way back from saying so."""

from datetime import date
from decimal import Decimal

from billing.invoicing import taken_over, write_offs
from billing.invoicing.operations import bill_contracts
from billing.payments import dunning
from billing.payments.models import PaymentPlan
from common.messages import RefusedError, message
from contracts.agreements import edits, ending, handover
from contracts.agreements.models import Contract
from web.operations import contract_letters
from web.operations.mending.neighbours import Facts, mending, take_back_first_readings


def void_made_in_error(contract: Contract, *, revive_former: bool, on: date) -> Facts:
    """All ends as if it had never been entered. What was paid on it becomes a credit, which is paid out."""
    with mending(contract, on=on):
        former = handover.former_of(contract) if revive_former else None
        facts = make_void(contract, on=on)
        with edits.noting_edits(contract) as made:
            take_back_first_readings(contract, with_formers=former is not None, on=on)
            if former:
                handover.take_back_forwarding(former, by=contract, on=on)
        if former:
            handover.give_back(former, by=contract)
        contract_letters.tell_of_error(contract, on=on)
    return facts | {"edits": made}


def revive(contract: Contract, facts: Facts, *, on: date) -> None:
    """It was right after all. The tenant before it leaves again, and its days are billed anew."""
    with mending(contract, on=on):
        handover.make_way(point_number=contract.metering_point.number, start=contract.start, to=contract)
        edits.revert(contract, facts.get("edits", []))
        bring_back(contract, facts, on=on)


def make_void(contract: Contract, *, on: date) -> Facts:
    """This contract alone, inside `mending`."""
    # Both are the accountant's decisions about items that would be gone.
    if write_offs.standing([contract.pk]).exists():
        raise RefusedError(message("Take the write-off on this contract back first."))
    if contract.handovers.filter(ended_on=None).exists():
        raise RefusedError(message("Take this contract's case back from the collection agency first."))
    plans = contract.payment_plans.filter(state=PaymentPlan.State.RUNNING)
    plan_ids = list(plans.values_list("pk", flat=True))
    plans.update(state=PaymentPlan.State.VOID, closed_on=on)
    figures = taken_over.figures_of(contract)
    taken_over.set_figures(contract, taken_over.Figures(), on=on)
    ending.declare_made_in_error(contract)
    dunning.close_if_void(contract, on=on)
    return {"taken_over": [str(figure) for figure in figures], "plans": plan_ids}


def bring_back(contract: Contract, facts: Facts, *, on: date) -> None:
    """The opposite of `make_void`, inside `mending`."""
    if not contract.is_made_in_error:
        raise RefusedError(message("This change was taken back already"))
    ending.restore_end(contract, ending.previous_end(contract))
    taken_over.set_figures(contract, taken_over.Figures(*map(Decimal, facts.get("taken_over", ()))), on=on)
    plans = contract.payment_plans.filter(pk__in=facts.get("plans", ()))
    plans.update(state=PaymentPlan.State.RUNNING, closed_on=None)
    contract_letters.tell_of_revival(contract, on=on)
    if contract.invoices.exists():
        bill_contracts([contract.pk], on=on)
