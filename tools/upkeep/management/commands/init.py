from typing import Any

from django.core.management.base import CommandParser

from common.framework.commands import ProductCommand
from contracts.tariffs.catalogue import loaded_examples
from tools.upkeep.installation import initialise


class Command(ProductCommand):
    help = "Migrates the database and loads the catalogue. Safe to repeat; what staff changed stays."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        kind = parser.add_mutually_exclusive_group()
        kind.add_argument(
            "--sample",
            action="store_true",
            help="give the suppliers fictional tax and bank details, and mark documents as samples",
        )
        kind.add_argument(
            "--bare",
            action="store_true",
            help="load areas, series, rates and profiles, but no company, tariff or package, now or later",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        initialise(sample=options["sample"], bare=options["bare"])
        if options["bare"] and loaded_examples().exists():
            self.stdout.write(
                "An earlier `init` has loaded the example suppliers, and they stay. "
                "Take their tariffs off the website in the back office, or begin with an empty database."
            )
        self.stdout.write("The database is ready.")
