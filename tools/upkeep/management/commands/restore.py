from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from common.framework.commands import ProductCommand
from tools.upkeep.backups import restore


class Command(ProductCommand):
    help = "Fills a new installation from a folder that `backup` made."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path)

    def handle(self, *args: Any, folder: Path, **options: Any) -> None:
        try:
            warnings = restore(folder)
        except OSError as error:
            raise CommandError(f"The restore is not finished: {error}") from error
        for warning in warnings:
            self.stderr.write(warning)
        self.stdout.write("Restored. Run `init` and `audit` next.")
