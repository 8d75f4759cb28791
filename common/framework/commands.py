import argparse
import json
import sys
from collections.abc import Mapping
from datetime import date
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.core.serializers.json import DjangoJSONEncoder
from django.db import connection
from django.utils import translation

from common.framework.progress import ProgressDisplay
from common.messages import RefusedError


class ProductCommand(BaseCommand):
    """A command that speaks English, and turns a refusal into a message and an exit code."""

    requires_system_checks: list[str] = []
    needs_database = True

    def execute(self, *args: Any, **options: Any) -> str | None:
        if self.needs_database and "django_migrations" not in connection.introspection.table_names():
            raise CommandError("The database is empty. Run the command `init` first.")
        try:
            with translation.override("en"):
                return super().execute(*args, **options)
        except RefusedError as refusal:
            raise CommandError(str(refusal)) from refusal

    def progress(self, options: Mapping[str, Any], *, in_logs: bool = False) -> ProgressDisplay:
        """On standard error, and not at all with `--json` or `--verbosity 0`."""
        if options.get("json") or options.get("verbosity") == 0:
            return ProgressDisplay()
        return ProgressDisplay(options.get("stderr") or sys.stderr, in_logs=in_logs)

    def write_json(self, value: Any) -> None:
        self.stdout.write(json.dumps(value, cls=DjangoJSONEncoder, indent=1))


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date like 2026-01-31") from None
