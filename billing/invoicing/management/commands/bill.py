import logging
from typing import Any

from django.core.management.base import CommandParser
from kombu.exceptions import OperationalError as BrokerError

from billing.invoicing import runs, tasks
from billing.invoicing.models import BillRun, Hold
from common.framework.commands import ProductCommand, iso_date

logger = logging.getLogger(__name__)


class Command(ProductCommand):
    help = "Issues the invoices that are due, and requests the month's instalments."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--date", type=iso_date, required=True, help="the invoice date")
        parser.add_argument("--dry-run", action="store_true", help="calculate, but issue nothing")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        run = runs.plan_run(on=options["date"], dry_run=options["dry_run"])
        try:
            tasks.dispatch(run)
        except BrokerError:
            logger.warning("The broker cannot be reached, so this process bills alone.")
        runs.complete(run)
        progress, held = run.progress(), _holds(run, Hold.Subject.INVOICE)
        if options["json"]:
            self.write_json(
                {
                    "run": run.pk,
                    "issued": progress.issued,
                    "gross": progress.gross,
                    "held": held,
                    "instalments": progress.instalments,
                    "instalments_held": _holds(run, Hold.Subject.INSTALMENT),
                }
            )
            return
        self.stdout.write(
            f"{'Dry run, nothing issued. ' if run.dry_run else ''}Invoices: {progress.issued} "
            f"({progress.gross} EUR gross). Instalments: {progress.instalments}. Held: {len(held)}."
        )
        for hold in held:
            self.stdout.write("  {contract}: {reason}: {detail}".format(**hold))
        for hold in _holds(run, Hold.Subject.INSTALMENT):
            self.stdout.write("  {contract}: no instalment: {detail}".format(**hold))


def _holds(run: BillRun, subject: str) -> list[dict[str, str]]:
    if run.dry_run and subject != Hold.Subject.INVOICE:
        return []
    holds = run.results.exclude(reason="") if run.dry_run else Hold.objects.filter(subject=subject)
    return [
        {"contract": hold.contract.number, "reason": hold.reason, "detail": str(hold)}
        for hold in holds.select_related("contract").order_by("contract__number")
    ]
