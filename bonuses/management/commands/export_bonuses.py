from argparse import ArgumentParser
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError
from django.utils import timezone

from bonuses.models import BonusAccount
from bonuses.partners import by_partner, partner_export
from common.framework.commands import ProductCommand, iso_date
from common.periods import Period
from contracts.tariffs.models import SalesPartner


class Command(ProductCommand):
    help = "Lists what each sales partner has given, still owes and can reclaim, as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--from", dest="first", type=iso_date, default=date.min, help="first day")
        parser.add_argument("--to", dest="last", type=iso_date, help="last day; today if not given")
        parser.add_argument("--partner", help="only the partner with this code")
        parser.add_argument("--totals", action="store_true", help="one row for each partner")
        target = parser.add_mutually_exclusive_group()
        target.add_argument("--output", type=Path, help="a .csv or .xlsx file instead of standard output")
        target.add_argument("--json", action="store_true", help="the partners' totals as JSON")

    def handle(self, *args: Any, **options: Any) -> None:
        first, last = options["first"], options["last"] or timezone.localdate()
        if last < first:
            raise CommandError("The last day is before the first.")
        period, accounts = Period.inclusive(first, last), BonusAccount.objects.all()
        if code := options["partner"]:
            if code not in (codes := list(SalesPartner.objects.values_list("code", flat=True))):
                raise CommandError(f"There is no partner {code!r}. Choose from: {', '.join(codes)}.")
            accounts = accounts.filter(partner__code=code)
        export = partner_export(accounts, period, totals=options["totals"])
        if options["json"]:
            totals = by_partner(accounts, period)
            self.write_json([{"partner": name, **asdict(figures)} for name, figures in totals.items()])
        elif path := options["output"]:
            try:
                path.write_bytes(export.content("xlsx" if path.suffix.lower() == ".xlsx" else "csv"))
            except OSError as error:
                raise CommandError(f"{path} cannot be written: {error.strerror}") from error
        else:
            self.stdout.write(export.content("csv").decode("utf-8-sig"), ending="")
