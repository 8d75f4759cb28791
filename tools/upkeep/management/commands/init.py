from typing import Any

from django.core.management.base import CommandParser

from common.framework.commands import ProductCommand
from tools.upkeep.installation import initialise


class Command(ProductCommand):
    help = "Migrates the database and loads the catalogue. Safe to repeat; what staff changed stays."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--sample",
            action="store_true",
            help="give the suppliers fictional tax and bank details, and mark documents as samples",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        initialise(sample=options["sample"])
        self.stdout.write("The database is ready.")
