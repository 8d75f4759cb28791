from typing import Any

from django.db import migrations, models


def mark_stored_versions(apps: Any, schema_editor: Any) -> None:
    """They have applied without a notice, and invoices rest on that."""
    for name in ("PriceVersion", "HistoricalPriceVersion"):
        apps.get_model("tariffs", name).objects.using(schema_editor.connection.alias).update(
            agreed_indexation=True
        )


class Migration(migrations.Migration):
    dependencies = [
        ("tariffs", "0007_series_source"),
    ]

    operations = [
        migrations.AddField(
            model_name="historicalpriceversion",
            name="agreed_indexation",
            field=models.BooleanField(
                default=False,
                help_text="Only if these prices follow from an index clause of the contracts. They then apply without a notice. Otherwise a dearer version reaches a signed contract only once it is announced.",
                verbose_name="agreed indexation",
            ),
        ),
        migrations.AddField(
            model_name="priceversion",
            name="agreed_indexation",
            field=models.BooleanField(
                default=False,
                help_text="Only if these prices follow from an index clause of the contracts. They then apply without a notice. Otherwise a dearer version reaches a signed contract only once it is announced.",
                verbose_name="agreed indexation",
            ),
        ),
        migrations.RunPython(mark_stored_versions, migrations.RunPython.noop),
    ]
