from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from common.framework.commands import ProductCommand
from exchange.imports.tariff_file.export import export_catalogue, export_examples


class Command(ProductCommand):
    help = "Writes the catalogue as a tariff file, which `import_file` reads."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--output", type=Path, metavar="FILE", help="in place of standard output")
        parser.add_argument(
            "--examples", action="store_true", help="the modelled suppliers that ship with the product"
        )

    def handle(self, *args: Any, output: Path | None, examples: bool, **options: Any) -> None:
        text = export_examples() if examples else export_catalogue()
        if output is None:
            self.stdout.write(text)
            return
        try:
            output.write_text(text, encoding="utf-8")
        except OSError as error:
            raise CommandError(f"{output}: {error.strerror}") from error
