from datetime import date

from zaehlwerk.payments import ordering
from zaehlwerk.payments.management.sepa_command import SepaCommand
from zaehlwerk.payments.models import PaymentFile


class Command(SepaCommand):
    help = "Writes direct debits (pain.008) for what is open and due, once."
    kind = PaymentFile.Kind.DEBIT

    def make_files(self, *, due_by: date, today: date) -> ordering.Outcome:
        return ordering.collect(due_by=due_by, today=today)
