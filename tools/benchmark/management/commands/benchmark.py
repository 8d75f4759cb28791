import argparse
import os
import platform
from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser

from common.framework.commands import ProductCommand
from tools.benchmark.phases import PHASES, Figures, peak_megabytes
from tools.benchmark.scratch import MARK, scratch

BOOK = ("set_up", "import", "bill")
WITHOUT_BOOK = ("meter_values", "allocation")


class Command(ProductCommand):
    help = "Builds a book in a scratch database, and prints the time and peak memory of each kind of work."
    needs_database = False

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--contracts", "--size", type=int, default=2000, help="the size of the book")
        parser.add_argument("--pdfs", type=int, default=30, help="how many invoices to render")
        parser.add_argument("--members", type=int, default=1000, help="how many members share energy")
        parser.add_argument("--only", nargs="+", choices=PHASES, help="these phases, and those they need")
        parser.add_argument("--json", action="store_true")
        parser.add_argument("--phase", choices=PHASES, help=argparse.SUPPRESS)

    def handle(self, *args: Any, **options: Any) -> None:
        if min(options["contracts"], options["pdfs"], options["members"]) < 1:
            raise CommandError("The sizes must be at least 1.")
        if options["phase"]:
            if MARK not in os.environ:
                raise CommandError("A phase runs only in a scratch database.")
            self.write_json(PHASES[options["phase"]](options["contracts"]) | {"peak_mb": peak_megabytes()})
            return
        database = "PostgreSQL" if settings.DATABASE_URL else "SQLite"
        machine = {
            "contracts": options["contracts"],
            "cores": os.cpu_count(),
            "python": platform.python_version(),
            "database": database,
        }
        results: dict[str, Figures] = {}
        for name, figures in _measured(machine, options):
            results[name] = figures | _against_baseline(name, figures, results)
            if not options["json"]:
                self.stdout.write(f"{name:16}{', '.join(map(_shown, results[name].items()))}")
                self.stdout.flush()
        if options["json"]:
            self.write_json(results)


def _measured(machine: Figures, options: dict[str, Any]) -> Iterator[tuple[str, Figures]]:
    yield "machine", machine
    wanted = set(options["only"] or PHASES)
    wanted |= set(BOOK) if wanted - set(WITHOUT_BOOK) else set()
    wanted |= {"collect"} if "statement" in wanted else set()
    wanted -= set() if settings.DATABASE_URL else {"raw_copy", "workers"}
    wanted -= set() if settings.REDIS_URL else {"workers"}
    sizes = {"pdf": options["pdfs"], "plain_pdf": options["pdfs"], "allocation": options["members"]}
    with scratch() as book:
        for name in filter(wanted.__contains__, PHASES):
            size = sizes.get(name, options["contracts"])
            if name == "workers":
                with scratch(copy_of=book) as unbilled:
                    yield name, unbilled.phase(name, size, REDIS_URL=settings.REDIS_URL)
            elif name not in WITHOUT_BOOK:
                yield name, book.phase(name, size)
    if alone := [name for name in WITHOUT_BOOK if name in wanted]:
        with scratch() as empty:
            empty.phase("set_up", 1)
            yield from ((name, empty.phase(name, sizes.get(name, 1))) for name in alone)


def _against_baseline(name: str, figures: Figures, earlier: dict[str, Figures]) -> Figures:
    if name == "raw_copy":
        return {"bill_as_share_of_this": earlier["bill"]["per_second"] / figures["per_second"]}
    if name == "plain_pdf" and "pdf" in earlier:
        return {"pdf_as_share_of_this": earlier["pdf"]["seconds_each"] / figures["seconds_each"]}
    return {}


def _shown(figure: tuple[str, Any]) -> str:
    name, value = figure
    text = f"{value:.{3 if value < 10 else 1}f}" if isinstance(value, float) else str(value)
    return f"{name.replace('_', ' ')} {text}"
