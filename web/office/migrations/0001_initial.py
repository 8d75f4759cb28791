from django.db import migrations, models
from zaehlwerk.core.migrating import CreateAtOnce


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("contracts", "0001_initial"),
    ]

    operations = [
        CreateAtOnce(
            [
                migrations.CreateModel(
                    name="Heartbeat",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("at", models.DateTimeField()),
                    ],
                    options={
                        "default_permissions": (),
                    },
                ),
                migrations.CreateModel(
                    name="MonthlyFigures",
                    fields=[
                        ("month", models.DateField(primary_key=True, serialize=False)),
                        ("customers", models.PositiveIntegerField()),
                        ("kwh", models.DecimalField(decimal_places=0, max_digits=15)),
                        ("revenue", models.DecimalField(decimal_places=2, max_digits=15)),
                        ("arrears", models.DecimalField(decimal_places=2, max_digits=15)),
                        ("last_entry_id", models.BigIntegerField()),
                        ("made_at", models.DateTimeField()),
                    ],
                    options={
                        "verbose_name": "key figures of a month",
                        "verbose_name_plural": "key figures",
                        "ordering": ["month"],
                        "default_permissions": ["view"],
                    },
                ),
                migrations.CreateModel(
                    name="ContractToCorrect",
                    fields=[],
                    options={
                        "verbose_name": "correction",
                        "verbose_name_plural": "invoices to correct",
                        "proxy": True,
                        "default_permissions": ["view", "change"],
                        "indexes": [],
                        "constraints": [],
                    },
                    bases=("contracts.contract",),
                ),
            ]
        )
    ]
