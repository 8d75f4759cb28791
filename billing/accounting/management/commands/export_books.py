from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser
from django.utils import translation

from billing.accounting import reports
from billing.accounting.social_report import social_tariff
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
            "--report", choices=[*REPORTS, "social-tariff"], action="append", help="default: the first three"
        )
        parser.add_argument("--format", choices=CONTENT_TYPES, default="xlsx")
        parser.add_argument("--supplier", help="its code; default: all")
        parser.add_argument("--language", choices=dict(settings.LANGUAGES), default=settings.LANGUAGE_CODE)

    def handle(self, *args: Any, **options: Any) -> None:
        period = reports.days(options["first"] or options["last"].replace(day=1), options["last"])
        supplier = _supplier(options["supplier"]) if options["supplier"] else None
        with translation.override(options["language"]):
            exports = {
                "journal": reports.journal(period, supplier=supplier),
                "vat": reports.vat_summary(period, supplier=supplier),
                "open-items": reports.open_items(on=period.last, supplier=supplier),
                "social-tariff": social_tariff(period, supplier=supplier),
            }
            for report in dict.fromkeys(options["report"] or REPORTS):
                path = options["output"] / f"{exports[report].name}.{options['format']}"
                try:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(exports[report].content(options["format"]))
                except OSError as error:
                    raise CommandError(f"{path} cannot be written: {error.strerror}") from error
                self.stdout.write(str(path))


def _supplier(code: str) -> Supplier:
    suppliers = Supplier.objects.in_bulk(field_name="code")
    if code not in suppliers:
        raise CommandError(f"There is no supplier {code!r}. The codes are: {', '.join(suppliers)}")
    return suppliers[code]
