from datetime import date

from billing.payments import ordering
from billing.payments.management.sepa_command import SepaCommand
from billing.payments.models import PaymentFile


class Command(SepaCommand):
    help = "Writes direct debits (pain.008) for what is open and due, once."
    kind = PaymentFile.Kind.DEBIT

    def make_files(self, *, due_by: date, today: date) -> ordering.Outcome:
        return ordering.collect(due_by=due_by, today=today)
