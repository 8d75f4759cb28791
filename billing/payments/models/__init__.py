from billing.payments.models.announcements import Announcement, Wait, Way, Why
from billing.payments.models.approvals import CreditRequest
from billing.payments.models.arrears import (
    Dispute,
    DunningCase,
    PaymentPlan,
    PlannedPayment,
    PlanRate,
    Reminder,
)
from billing.payments.models.orders import Order, PaymentFile
from billing.payments.models.statements import BankAccount, BankTransaction, Booking, Statement

__all__ = [
    "Announcement",
    "BankAccount",
    "BankTransaction",
    "Booking",
    "CreditRequest",
    "Dispute",
    "DunningCase",
    "Order",
    "PaymentFile",
    "PaymentPlan",
    "PlanRate",
    "PlannedPayment",
    "Reminder",
    "Statement",
    "Wait",
    "Way",
    "Why",
]
