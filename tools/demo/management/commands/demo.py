import errno
import os
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser
from django.core.servers import basehttp
from django.db import connection, transaction

from common.framework.commands import ProductCommand
from common.framework.progress import ProgressDisplay
from contracts.agreements.models import Contract
from contracts.tariffs.catalogue import is_bare
from contracts.tariffs.models import Supplier
from contracts.users.models import User
from tools.demo import story
from tools.demo.logins import Login, make_logins
from tools.demo.retailer import fill_retailer
from tools.upkeep.installation import initialise


class Command(ProductCommand):
    help = "Fills an empty database with fictional households, bills them, and serves it on 127.0.0.1."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--no-serve", action="store_true", help="only fill the database")
        parser.add_argument("--port", type=int, default=8000)

    def handle(self, *args: Any, **options: Any) -> None:
        address = f"http://127.0.0.1:{options['port']}"
        if not os.environ.get("SITE_URL"):
            settings.SITE_URL = address  # links in mails must lead to this port
        with self.progress(options, in_logs=True) as display:
            logins, password = _fill(display)

        def announce(port: int | None = None) -> None:
            self.stdout.write(f"\nZählwerk demo: {address}/\n\nEvery login has the password: {password}\n\n")
            for login in logins:
                self.stdout.write(f"  {login.role:34}{login.email:26}{address}{login.path}")
            if folder := getattr(settings, "EMAIL_FILE_PATH", None):
                self.stdout.write(f"\nE-mails are not sent, but written to {folder}")
            self.stdout.flush()

        if options["no_serve"]:
            announce()
        else:
            _serve(options["port"], announce)


def _fill(display: ProgressDisplay) -> tuple[list[Login], str]:
    display.show("Setting up the database")
    initialise()
    if User.objects.filter(is_demo=True).exists():
        with transaction.atomic():
            return make_logins()
    if is_bare() or _is_in_use():
        raise CommandError(
            "This database holds other data, and the demo will not mix with it. "
            "Set DATA_DIR to an empty folder, or DATABASE_URL to an empty database."
        )
    initialise(sample=True)
    with transaction.atomic():
        fill_retailer()
        story.play_two_years(display)
        return make_logins()


def _is_in_use() -> bool:
    real_supplier = Supplier.objects.filter(is_sample=False).exclude(iban="")
    return Contract.including_void.exists() or User.objects.exists() or real_supplier.exists()


def _serve(port: int, announce: Any) -> None:
    connection.close()
    try:
        with suppress(KeyboardInterrupt):
            basehttp.run(
                "127.0.0.1", port, basehttp.get_internal_wsgi_application(), threading=True, on_bind=announce
            )
    except OSError as error:
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise
        raise CommandError(f"Port {port} is not free. Choose another with --port.") from error
