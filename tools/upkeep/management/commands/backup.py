from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from common.framework.commands import ProductCommand
from tools.upkeep.backups import back_up


class Command(ProductCommand):
    help = "Copies the database, the documents and the secret key into a new folder. Safe while it all runs."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("folder", type=Path)
        parser.add_argument("--no-documents", action="store_true", help="where the store has its own backup")

    def handle(self, *args: Any, folder: Path, no_documents: bool, **options: Any) -> None:
        try:
            documents = back_up(folder, now=timezone.now(), with_documents=not no_documents)
        except OSError as error:
            raise CommandError(f"The backup is not finished: {error}") from error
        self.stdout.write(f"Backed up to {folder}. Documents: {documents}.")
