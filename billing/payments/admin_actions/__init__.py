"""The steps on a contract's page."""

from billing.payments.admin_actions.accounts import (
    ChangeAccount,
    DebitInstead,
    PayOutCredit,
    RestoreAccount,
    RevokeMandate,
    TransferInstead,
)
from billing.payments.admin_actions.arrears import Block, EndForArrears, LiftBlocks, TakeBackEndForArrears
from billing.payments.admin_actions.entries import CancelEntry, Charge, RecordCash
from billing.payments.admin_actions.payment_plans import ChangePlan, EndPlan, GrantPlan, ResumePlan
from common.framework.admin_actions import Step
from contracts.agreements.models import Contract

CONTRACT_STEPS: list[type[Step[Contract]]] = [
    *(ChangeAccount, RevokeMandate, RestoreAccount),
    *(GrantPlan, ChangePlan, EndPlan, ResumePlan),
    *(Block, LiftBlocks),
    *(RecordCash, Charge, CancelEntry),
    *(DebitInstead, TransferInstead, PayOutCredit),
    *(EndForArrears, TakeBackEndForArrears),
]
