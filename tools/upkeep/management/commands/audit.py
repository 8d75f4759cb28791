from collections import Counter
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from billing.invoicing.models import Invoice
from common.framework.commands import ProductCommand
from tools.upkeep.audit import audit
from tools.upkeep.audit import warnings as account_warnings
from tools.upkeep.readiness import production_warnings
from web.office.checklist import still_missing

LISTED_PER_CHECK = 1000


class Command(ProductCommand):
    help = "Checks that invoices, ledger, bank bookings and stored PDFs agree. Changes nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--recalculate",
            action="store_true",
            help="also work each invoice out again, from its stored inputs and from today's facts",
        )
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, recalculate: bool, json: bool, **options: Any) -> None:
        today = timezone.localdate()
        invoices, listed = Invoice.objects.count(), []
        warnings = list(dict.fromkeys([*production_warnings(), *map(str, still_missing(on=today))]))
        counts: Counter[str] = Counter()
        for finding in audit(recalculate=recalculate):
            counts[finding.check] += 1
            if not json:
                self.stdout.write(str(finding))
            elif counts[finding.check] <= LISTED_PER_CHECK:
                listed.append(finding._asdict())
        accounts = [str(each) for each in account_warnings(on=today, recalculate=recalculate)]
        if json:
            self.write_json(
                {
                    "invoices": invoices,
                    "counts": counts,
                    "findings": listed,
                    "warnings": [*warnings, *accounts],
                }
            )
        else:
            for warning in accounts:
                self.stdout.write(f"Warning: {warning}")
            for warning in warnings:
                self.stdout.write(f"Not for production: {warning}")
            self.stdout.write(f"Invoices checked: {invoices}. Findings: {counts.total()}.")
        if counts:
            raise CommandError("The audit found: " + ", ".join(f"{name} {n}" for name, n in counts.items()))
