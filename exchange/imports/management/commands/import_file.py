from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError
from django.utils import timezone

from common.framework.commands import ProductCommand
from common.framework.progress import ProgressDisplay
from common.readers import Direction
from common.tables import BadFileError, limits
from exchange.imports.job import Choices, Job, Outcome
from exchange.imports.operations import import_now, printable
from exchange.imports.pipeline import import_content


class Command(ProductCommand):
    help = "Recognises a file by its content and imports it: whole, or not at all."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--metering-point", default="", metavar="ID", help="in place of the file's own")
        parser.add_argument(
            "--direction",
            default="",
            choices=[direction.value for direction in Direction],
            help="of meter values, where the file has both or does not say",
        )
        parser.add_argument("--station", default="", metavar="NAME", help="what to call a weather station")
        parser.add_argument("--restore", action="store_true", help="also replace later corrections")
        parser.add_argument(
            "--accept-jumps", action="store_true", help="the new year's large changes are right"
        )
        parser.add_argument("--dry-run", action="store_true", help="check and count, but store nothing")
        parser.add_argument("--json", action="store_true")

    def handle(self, *args: Any, file: Path, dry_run: bool, json: bool, **options: Any) -> None:
        choices = Choices(
            **{name: options[name] for name in ("metering_point", "direction", "station", "restore")},
            accept_jumps=options.get("accept_jumps", False),
        )
        with self.progress({**options, "json": json}) as display:
            outcome = _import(file, choices, display, dry_run=dry_run)
        if json:
            self.write_json(_as_json(outcome))
            return
        for warning in outcome.warnings.summarised():
            self.stdout.write(f"Warning: {warning}")
        counts = f"{outcome.added} added, {outcome.corrected} corrected, {outcome.unchanged} unchanged"
        energy = "" if outcome.kwh is None else f", {outcome.kwh.normalize():f} kWh"
        self.stdout.write(f"{file.name} ({outcome.kind}): {counts}{energy}")
        if dry_run:
            self.stdout.write("This was a dry run: nothing is stored.")


def _import(file: Path, choices: Choices, display: ProgressDisplay, *, dry_run: bool) -> Outcome:
    def show(share: float) -> None:
        display.show_share(f"{'Checking' if dry_run else 'Importing'} {name}", share)

    name = printable(file.name)
    display.show(f"Reading {name}")
    content, today = _read(file), timezone.localdate()
    if dry_run:
        return import_content(file.name, content, Job(on=today, choices=choices, dry_run=True, progress=show))
    return import_now(file.name, content, on=today, choices=choices, progress=show)


def _read(file: Path) -> bytes:
    try:
        limits.check_size(file.stat().st_size)
        return file.read_bytes()
    except OSError as error:
        raise CommandError(f"{file}: {error.strerror}") from error
    except BadFileError as error:
        raise CommandError(f"{file}: {error}") from error


def _as_json(outcome: Outcome) -> dict[str, Any]:
    result = {name: getattr(outcome, name) for name in ("kind", "added", "corrected", "unchanged")}
    if outcome.period:
        result |= {"from": outcome.period.start, "to": outcome.period.last}
    if outcome.first:
        result |= {"kwh": f"{outcome.kwh:f}", "first": outcome.first.isoformat()}
    return result | {"warnings": [str(warning) for warning in outcome.warnings.summarised()]}
