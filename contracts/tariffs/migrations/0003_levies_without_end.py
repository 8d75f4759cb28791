"""The shipped levies of Vienna and Klagenfurt had a last day that no law gives them."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.db import migrations
from django.utils import timezone

SHIPPED: list[dict[str, Any]] = [
    {"area": None, "first_postcode": "1010", "last_postcode": "1239", "value": Decimal(7)},
    {"area__code": "klagenfurt", "first_postcode": "", "last_postcode": "", "value": Decimal("1.637")},
]


def remove_last_days(apps: Any, schema_editor: Any) -> None:
    """Leaves alone a levy that staff have edited, or have entered the next rate of."""
    alias = schema_editor.connection.alias
    rates = apps.get_model("tariffs", "Rate").objects.using(alias)
    history = apps.get_model("tariffs", "HistoricalRate").objects.using(alias)
    levies = rates.filter(commodity="electricity", component="municipal", applies_to="all")
    for shipped in SHIPPED:
        for rate in levies.filter(first_day=date(2026, 3, 1), last_day=date(2026, 12, 31), **shipped):
            row = {field.attname: getattr(rate, field.attname) for field in rate._meta.concrete_fields}
            is_edited = history.filter(id=rate.pk).exclude(**row).exists()
            place = {name: row[name] for name in ("area_id", "first_postcode", "last_postcode")}
            if not is_edited and not levies.filter(first_day__gt=rate.first_day, **place).exists():
                rates.filter(pk=rate.pk).update(last_day=None)
                history.create(**row | {"last_day": None}, history_date=timezone.now(), history_type="~")


class Migration(migrations.Migration):
    dependencies = [("tariffs", "0002_rate_without_last_day")]
    operations = [migrations.RunPython(remove_last_days, migrations.RunPython.noop)]
