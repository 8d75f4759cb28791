import django.db.models.deletion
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
                    name="LoginInvitation",
                    fields=[
                        (
                            "customer",
                            models.OneToOneField(
                                on_delete=django.db.models.deletion.CASCADE,
                                primary_key=True,
                                related_name="+",
                                serialize=False,
                                to="contracts.customer",
                            ),
                        ),
                        ("digest", models.CharField(max_length=64)),
                        ("last_day", models.DateField()),
                    ],
                    options={
                        "default_permissions": (),
                    },
                ),
                migrations.CreateModel(
                    name="ReportedReading",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("day", models.DateField(verbose_name="date")),
                        (
                            "value",
                            models.DecimalField(decimal_places=4, max_digits=14, verbose_name="register"),
                        ),
                        (
                            "cause",
                            models.CharField(
                                choices=[
                                    ("unlikely", "it does not fit the use so far"),
                                    ("first", "there is no earlier reading to compare it with"),
                                    ("gas", "it needs a conversion factor"),
                                    ("closing", "it would close a billing period"),
                                ],
                                max_length=8,
                                verbose_name="waits because",
                            ),
                        ),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="reported_readings",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "reported reading",
                        "verbose_name_plural": "reported readings",
                        "ordering": ["day"],
                        "constraints": [
                            models.UniqueConstraint(fields=("contract", "day"), name="one_report_per_day")
                        ],
                    },
                ),
            ]
        )
    ]
