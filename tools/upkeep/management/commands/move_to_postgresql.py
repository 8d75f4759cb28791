from typing import Any

from django.conf import settings

from common.framework.commands import ProductCommand
from tools.upkeep.moving import move_to_postgresql


class Command(ProductCommand):
    help = "Moves the SQLite database in DATA_DIR into the empty PostgreSQL database that DATABASE_URL names."
    needs_database = False

    def handle(self, *args: Any, **options: Any) -> None:
        rows = move_to_postgresql(settings.SQLITE_FILE)
        self.stdout.write(f"Rows moved: {rows}. Keep DATABASE_URL set from now on, and run `audit` next.")
