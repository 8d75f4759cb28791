from datetime import date

from billing.payments import ordering
from billing.payments.management.sepa_command import SepaCommand
from billing.payments.models import PaymentFile


class Command(SepaCommand):
    help = "Writes transfers (pain.001) for the refunds and feed-in credits that are due, once."
    kind = PaymentFile.Kind.TRANSFER

    def make_files(self, *, due_by: date, today: date) -> ordering.Outcome:
        return ordering.pay_out(due_by=due_by, today=today)
