"""The one letter about a new account. It announces all that will be debited under the new mandate."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from billing.invoicing import instalments
from billing.invoicing.drafting import PAYMENT_TERM
from billing.payments import announcing, letters
from billing.payments.account_status import AccountStatus, status_of
from billing.payments.decisions import Decision, Part, decide_all
from billing.payments.letter_layout import item_data
from billing.payments.models import Announcement, Way, Why
from billing.payments.ordering import bank_day
from common.periods import FOREVER
from contracts.agreements.models import Contract, Mandate
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import BillingInterval


def confirm_account(mandate: Mandate, contracts: Sequence[Contract]) -> None:
    """For the contracts that use `mandate` from the day of its signature."""
    on, debits, announcements = mandate.signed, [], []
    for contract in contracts:
        status = status_of(contract, on=max(on, contract.start))
        if status.is_debited:
            shown, told = _debits(status, mandate)
            debits.append(shown)
            announcements += told
    announcing.record(announcements)
    first = next((its for its in debits if its["contract"] == contracts[0].number), {})
    letter = letters.new_account(
        contracts[0], mandate, debited=bool(debits), instalment=first.get("instalment")
    )
    letter.data |= {
        "debits": debits,
        "not_debited": [c.number for c in contracts if c.number not in {its["contract"] for its in debits}],
        "wording": mandate.wording,
        "days_to_pay": PAYMENT_TERM.days,
    }
    letters.send([letter], on=on)


def _debits(status: AccountStatus, mandate: Mandate) -> tuple[dict[str, Any], list[Announcement]]:
    """What the letter says of one contract, and the same as announcements."""
    contract, on = status.contract, mandate.signed
    coming = _coming(status, on=on)
    told = [
        announcing.about_debit(decision.item, mandate, part.amount, on=on, due_on=part.due_on)
        for decision, part in coming
        if decision.why != Why.PLAN
    ]
    if status.progress and status.plan_will_be_debited and any(d.why == Why.PLAN for d, _ in coming):
        told.append(announcing.about_plan(status.progress.plan, mandate, on=on))
    is_annual = terms_on(contract, on).billing == BillingInterval.ANNUAL
    plan = instalments.current_plan(contract) if is_annual and on <= (contract.end or FOREVER) else None
    if plan:
        told.append(
            announcing.about_instalments(
                contract.pk, Way.DEBIT, on=on, amount=plan.amount, mandate_reference=mandate.reference
            )
        )
    items = [
        item_data(decision.item.entry, part.amount, bank_day(part.due_on), is_rate=decision.why == Why.PLAN)
        for decision, part in coming
    ]
    return {"contract": contract.number, "instalment": plan.amount if plan else None, "items": items}, told


def _coming(status: AccountStatus, *, on: date) -> list[tuple[Decision, Part]]:
    """The debits that are far enough off to keep their day. The others get a notice of their own."""
    debited = (decision for decision in decide_all(status) if decision.way == Way.DEBIT)
    parts = [
        (decision, part)
        for decision in debited
        if decision.action or decision.why == Why.PLAN
        for part in decision.parts
        if status.is_notice_enough(on, part.due_on)
    ]
    return sorted(parts, key=lambda pair: pair[1].due_on)
