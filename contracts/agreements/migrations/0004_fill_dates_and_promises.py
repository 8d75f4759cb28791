"""Fills in promises and dated values from the history tables and the invoices' snapshots.

A settled invoice (standing, and not flagged) comes out afterwards as it was issued.
"""

from typing import Any

from django.db import migrations

from contracts.agreements.migrations import _dates, _promises
from contracts.agreements.migrations._stored import Stored


def fill_in(apps: Any, schema_editor: Any) -> None:
    stored = Stored(apps, schema_editor.connection.alias)
    if stored.rows("contracts.Contract").exists():
        _promises.fill_in(stored)
        _dates.fill_in(stored)


class Migration(migrations.Migration):
    dependencies = [
        ("contracts", "0003_dated_values_and_promises"),
        ("metering", "0003_point_changes"),
        ("billing", "0001_initial"),
        ("bonuses", "0001_initial"),
        ("imports", "0001_initial"),
    ]
    operations = [migrations.RunPython(fill_in, migrations.RunPython.noop)]
