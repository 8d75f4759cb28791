from datetime import date, timedelta
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandParser
from django.utils import timezone

from billing.payments import files
from billing.payments.ordering import Outcome
from common.framework.commands import ProductCommand, iso_date


class SepaCommand(ProductCommand):
    """Makes the files that are due, and writes every file of its kind that is still waiting."""

    kind: str

    def make_files(self, *, due_by: date, today: date) -> Outcome:
        raise NotImplementedError

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--date", type=iso_date, required=True, help="takes what is due by this day")
        parser.add_argument("--output", type=Path, required=True, help="the folder for the files")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, **options: Any) -> None:
        due_by, today, warnings = options["date"], timezone.localdate(), []
        if due_by < today:
            warnings.append(f"{due_by} is past. The files are dated as asked, and a bank may refuse them.")
            today = due_by - timedelta(days=max(settings.SEPA_NOTICE_DAYS, settings.SEPA_PAPER_NOTICE_DAYS))
        warnings += map(str, self.make_files(due_by=due_by, today=today).warnings)
        for warning in warnings:
            self.stderr.write(warning)
        written = []
        for file in files.write_waiting(self.kind, options["output"]):
            written.append(
                {"path": str(options["output"] / file.filename), "orders": file.count, "total": file.total}
            )
            if not options["json"]:
                self.stdout.write("{path}: {orders} orders, {total} EUR".format(**written[-1]))
        if options["json"]:
            self.write_json({"files": written, "warnings": warnings})
        elif not written:
            self.stdout.write("Nothing is due.")
