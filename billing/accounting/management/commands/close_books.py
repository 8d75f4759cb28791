from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone

from billing.accounting import accruing, closing
from billing.accounting.models import AccrualLine
from billing.invoicing.closed_days import closed_until
from common.framework.commands import ProductCommand, iso_date


class Command(ProductCommand):
    help = "Closes the books up to a day, for good. What comes later for those days is booked after it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--until", type=iso_date, required=True, help="the last day to close")

    def handle(self, *args: Any, **options: Any) -> None:
        until, today = options["until"], timezone.localdate()
        if closing.close_books(until=until, on=today):
            self.stdout.write(f"The books are closed up to {until}.")
            for what, count in closing.still_open(until):
                if count:
                    self.stdout.write(f"{what}: {count}")
            if until >= today:
                self.stderr.write(f"{until} is not over. Whatever is entered until then is booked after it.")
        else:
            self.stdout.write(f"The books were closed up to {closed_until()} already.")
        accruing.complete(until)
        if missing := AccrualLine.objects.filter(accrual__day=until, net=None).count():
            self.stdout.write(f"Contracts that the accrual could not calculate: {missing}")
