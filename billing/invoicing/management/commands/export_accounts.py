from typing import Any

from django.core.management.base import CommandParser

from billing.invoicing.ledger import balances
from common.framework.commands import ProductCommand
from common.money import ZERO, round_cents
from contracts.agreements.models import Contract


class Command(ProductCommand):
    help = "Lists each contract's balance. Positive means that the customer owes."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        sums = balances()
        contracts = Contract.including_void.order_by("number").values_list("pk", "number", "void")
        accounts = [
            {"contract": number, "balance": round_cents(sums.get(pk, ZERO))}
            for pk, number, is_void in contracts
            if pk in sums or not is_void
        ]
        if options["json"]:
            self.write_json(accounts)
        else:
            for account in accounts:
                self.stdout.write("{contract}  {balance:>10}".format(**account))
