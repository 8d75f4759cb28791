from collections import defaultdict
from decimal import Decimal

from django.utils import translation

from billing.accounting import reports
from tests.factories import day

ALWAYS = reports.days(day("2020-01-01"), day("2030-12-31"))


def table(make, *args, **options):
    with translation.override("en"):
        export = make(*args, **options)
        return [dict(zip(export.headings, row, strict=True)) for row in export.rows]


def debit_balances(period=ALWAYS, make=reports.journal, **options):
    sums = defaultdict(Decimal)
    for row in table(make, period, **options):
        sums[row["Debit account"]] += row["Amount"]
        sums[row["Credit account"]] -= row["Amount"]
    return {number: amount for number, amount in sums.items() if amount}


def amounts(by_account):
    return {number: Decimal(amount) for number, amount in by_account.items()}
