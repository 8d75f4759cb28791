"""Small invented files, and short ways to import them."""

import csv
import json
import zipfile
from datetime import date, timedelta
from io import BytesIO, StringIO

import pytest

from common.periods import midnight
from exchange.imports.job import Choices, ImportRefusedError, Job
from exchange.imports.operations import import_now
from exchange.imports.pipeline import import_content

TODAY = date(2026, 3, 1)


def point(n=1):
    return f"AT003100{n:025}"


def table(*rows):
    """Rows are lines of text, or dictionaries."""
    if isinstance(rows[0], str):
        return "\n".join(rows).encode()
    text = StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def contract(n=1, **cells):
    return {
        "contract": f"V{n}",
        "customer": f"K{n}",
        "name": f"Muster {n}",
        "street": f"Musterweg {n}",
        "postcode": "4020",
        "city": "Musterstadt",
        "metering_point": point(n),
        "tariff": "avia-strom",
        "start": "2025-01-01",
        "annual_kwh": "3500",
    } | cells


def readings(*rows, n=1):
    return table("metering_point,meter,date,value,reason,digits", *(f"{point(n)},{row}" for row in rows))


def days(*rows, n=1):
    return table("metering_point,start,kwh", *(f"{point(n)},{row}" for row in rows))


def series(*rows):
    return table("series,period,value", *rows)


def awattar(day, price):
    starts = [int((midnight(day) + timedelta(hours=hour)).timestamp()) * 1000 for hour in range(24)]
    hours = [{"start_timestamp": s, "end_timestamp": s + 3_600_000, "marketprice": price} for s in starts]
    return json.dumps({"data": hours}).encode()


def geosphere(*rows):
    return table("time,station,tl_mittel", *rows)


def archive(files):
    packed = BytesIO()
    with zipfile.ZipFile(packed, "w") as zipped:
        for name, content in files.items():
            zipped.writestr(name, content)
    return packed.getvalue()


def load(content, *, by=None, **choices):
    return import_now("file.csv", content, on=TODAY, by=by, choices=Choices(**choices))


def dry_run(content, **choices):
    return import_content("file.csv", content, Job(on=TODAY, choices=Choices(**choices), dry_run=True))


def faults(content, **choices):
    with pytest.raises(ImportRefusedError) as refusal:
        load(content, **choices)
    return [str(fault).removeprefix("file.csv: ") for fault in refusal.value.faults]


def counts(outcome):
    return outcome.added, outcome.corrected, outcome.unchanged


def warnings(outcome):
    return "\n".join(map(str, outcome.warnings.summarised()))
