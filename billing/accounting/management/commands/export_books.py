from datetime import date
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser
from django.utils import translation

from billing.accounting import accruing, downloads, reports
from billing.accounting.bookkeeping_files import PROGRAMS
from billing.accounting.models import Accrual
from common.framework.commands import ProductCommand, iso_date
from common.framework.exports import CONTENT_TYPES
from contracts.tariffs.models import Supplier

REPORTS = ("journal", "vat", "open-items")


class Command(ProductCommand):
    help = "Writes the journal and the VAT summary of a period, and the open items of its last day."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--from", dest="first", type=iso_date, help="default: the first of that month")
        parser.add_argument("--to", dest="last", type=iso_date, required=True, help="the last day")
        parser.add_argument("--output", type=Path, required=True, help="the folder for the files")
        parser.add_argument(
            "--report",
            choices=downloads.REPORTS,
            action="append",
            help="default: the first three; for bmd and rzl, the journal",
        )
        parser.add_argument("--format", choices=[*CONTENT_TYPES, *PROGRAMS], default="xlsx")
        parser.add_argument("--supplier", help="its code; default: all")
        parser.add_argument("--language", choices=dict(settings.LANGUAGES), default=settings.LANGUAGE_CODE)

    def handle(self, *args: Any, **options: Any) -> None:
        period = reports.days(options["first"] or options["last"].replace(day=1), options["last"])
        supplier = _supplier(options["supplier"]) if options["supplier"] else None
        file_format = options["format"]
        wanted = dict.fromkeys(options["report"] or (["journal"] if file_format in PROGRAMS else REPORTS))
        if file_format in PROGRAMS and not wanted.keys() <= set(downloads.POSTINGS):
            raise CommandError(f"Only {' and '.join(downloads.POSTINGS)} can be written as {file_format}.")
        if wanted.keys() & set(downloads.ACCRUALS):
            _work_out_accrual(period.last)
        with translation.override(options["language"]):
            files = [downloads.report_file(report, period, supplier, file_format) for report in wanted]
        for file in files:
            path = options["output"] / file.name
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(file.content)
            except OSError as error:
                raise CommandError(f"{path} cannot be written: {error.strerror}") from error
            self.stdout.write(str(path))


def _work_out_accrual(day: date) -> None:
    if not any(accruing.is_frozen(accrual) for accrual in Accrual.objects.filter(day=day)):
        accruing.begin(day)
        accruing.complete(day)


def _supplier(code: str) -> Supplier:
    suppliers = Supplier.objects.in_bulk(field_name="code")
    if code not in suppliers:
        raise CommandError(f"There is no supplier {code!r}. The codes are: {', '.join(suppliers)}")
    return suppliers[code]
