from typing import Any

from django.core.management.base import CommandParser

from billing.payments import dunning, plans
from billing.payments.models import DunningCase
from common.framework.commands import ProductCommand, iso_date


class Command(ProductCommand):
    help = "Reviews the payment plans, and sends the reminders that are due."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--date", type=iso_date, required=True, help="the date of the letters")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        plans.review(on=options["date"])
        reached = dunning.run(on=options["date"])
        if options["json"]:
            self.write_json({stage.value: reached[stage] for stage in DunningCase.Stage})
        else:
            for stage in DunningCase.Stage:
                self.stdout.write(f"{stage.label}: {reached[stage]}")
