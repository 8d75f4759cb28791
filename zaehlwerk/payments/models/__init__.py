from zaehlwerk.payments.models.arrears import Dispute, DunningCase, PaymentPlan, PlanRate, Reminder
from zaehlwerk.payments.models.orders import Order, PaymentFile
from zaehlwerk.payments.models.statements import BankAccount, BankTransaction, Booking, Statement

__all__ = [
    "BankAccount",
    "BankTransaction",
    "Booking",
    "Dispute",
    "DunningCase",
    "Order",
    "PaymentFile",
    "PaymentPlan",
    "PlanRate",
    "Reminder",
    "Statement",
]
