import logging
from collections.abc import Iterable
from datetime import date
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser
from kombu.exceptions import OperationalError as BrokerError

from billing.invoicing import run_outlook, runs, tasks
from billing.invoicing.models import BillRun, Hold
from common.framework.commands import ProductCommand, iso_date
from common.framework.formats import translated
from common.framework.progress import ProgressDisplay
from common.messages import Message

logger = logging.getLogger(__name__)


class Command(ProductCommand):
    help = "Issues the invoices that are due, and requests the month's instalments."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--date", type=iso_date, required=True, help="the invoice date")
        parser.add_argument("--dry-run", action="store_true", help="calculate, but issue nothing")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        if not options["dry_run"]:
            self._warn(run_outlook.doubts_about_date(options["date"]))
        with self.progress(options) as display:
            run = _bill(options["date"], display, dry_run=options["dry_run"])
        self._warn(run_outlook.odd_prices_of(run))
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

    def _warn(self, doubts: Iterable[Message]) -> None:
        for doubt in doubts:
            self.stderr.write(f"Warning: {doubt}", self.style.WARNING)


def _bill(on: date, display: ProgressDisplay, *, dry_run: bool) -> BillRun:
    def show() -> None:
        progress = run.progress()
        display.show("Billing contracts", progress.done, progress.contracts)

    display.show("Planning the run")
    run = runs.plan_run(on=on, dry_run=dry_run, today=run_outlook.last_real_day())
    try:
        if not settings.CELERY_TASK_ALWAYS_EAGER:  # without workers, it would bill everything unseen
            tasks.dispatch(run)
    except BrokerError:
        display.clear()
        logger.warning("The broker cannot be reached, so this process bills alone.")
    show()
    runs.complete(run, after_batch=show)
    return run


def _holds(run: BillRun, subject: str) -> list[dict[str, str]]:
    if run.dry_run and subject != Hold.Subject.INVOICE:
        return []
    holds = run.results.exclude(reason="") if run.dry_run else Hold.objects.filter(subject=subject)
    return [
        {
            "contract": hold.contract.number,
            "reason": hold.reason,
            "detail": translated(Message.from_json(hold.detail)),
        }
        for hold in holds.select_related("contract").order_by("contract__number")
    ]
