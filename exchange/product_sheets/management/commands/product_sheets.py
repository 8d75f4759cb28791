from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError
from django.utils import timezone

from common.framework.commands import ProductCommand, iso_date
from exchange.product_sheets.queries import all_sheets
from exchange.product_sheets.rendering import sheet_pdf


class Command(ProductCommand):
    help = "Writes one PDF for each product sheet."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--output", type=Path, required=True, metavar="DIR")
        parser.add_argument(
            "--date", type=iso_date, help="the day whose prices are shown; today if not given"
        )
        parser.add_argument("--language", choices=dict(settings.LANGUAGES), default=settings.LANGUAGE_CODE)

    def handle(self, *args: Any, **options: Any) -> None:
        on = options["date"] or timezone.localdate()
        for sheet in all_sheets():
            path = options["output"] / sheet.filename
            content = sheet_pdf(sheet, on=on, language=options["language"])
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
            except OSError as error:
                raise CommandError(f"{path} cannot be written: {error.strerror}") from error
            self.stdout.write(str(path))
