from typing import Any

import django.db.models.deletion
from django.db import migrations, models
from django.db.models.functions import Cast, Concat

from common.periods import DAY, month_start, months_after


def complete_notices(apps: Any, schema_editor: Any) -> None:
    """Notes which went by post, and gives the contracts that an objection has ended their own reason."""
    notices, letters, contracts = (
        apps.get_model(name)._base_manager.using(schema_editor.connection.alias)
        for name in ("contracts.PriceNotice", "correspondence.Letter", "contracts.Contract")
    )
    version, contract = (Cast(name, models.CharField()) for name in ("version_id", "contract_id"))
    keyed = notices.alias(key=Concat(models.Value("price_change:"), version, models.Value(":"), contract))
    keyed.filter(key__in=letters.values("document__key")).update(by_post=True)
    for pk, effective in notices.exclude(objected=None).values_list("contract", "effective"):
        last_day = month_start(months_after(effective, 3) - DAY, 1) - DAY
        contracts.filter(pk=pk, end=last_day, end_reason="customer").update(end_reason="objection")


class Migration(migrations.Migration):
    dependencies = [
        ("contracts", "0007_household_reliefs"),
        ("correspondence", "0001_initial"),
        ("tariffs", "0008_price_notices"),
    ]

    operations = [
        migrations.CreateModel(
            name="PriceAnnouncement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("announced", models.DateField(verbose_name="announced")),
                ("reason", models.TextField(verbose_name="reason")),
                ("basis", models.TextField(blank=True, verbose_name="basis in the contract")),
                (
                    "sphere",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("own", "within our own sphere"),
                            ("outside", "outside our sphere"),
                            ("both", "partly within and partly outside our sphere"),
                        ],
                        max_length=7,
                        verbose_name="the reasons lie",
                    ),
                ),
                ("withdrawn", models.DateField(blank=True, null=True, verbose_name="taken back")),
                ("withdrawal_reason", models.TextField(blank=True, verbose_name="reason for the withdrawal")),
                ("written_up_to", models.BigIntegerField(default=0, editable=False, null=True)),
            ],
            options={
                "verbose_name": "announcement of a price change",
                "default_permissions": (),
            },
        ),
        migrations.RemoveConstraint(
            model_name="pricenotice",
            name="one_notice_per_version",
        ),
        migrations.AddField(
            model_name="contract",
            name="cost_information_since",
            field=models.DateField(
                blank=True, editable=False, null=True, verbose_name="monthly cost information since"
            ),
        ),
        migrations.AddField(
            model_name="historicalcontract",
            name="cost_information_since",
            field=models.DateField(
                blank=True, editable=False, null=True, verbose_name="monthly cost information since"
            ),
        ),
        migrations.AddField(
            model_name="historicalpricenotice",
            name="by_post",
            field=models.BooleanField(default=False, verbose_name="sent by post"),
        ),
        migrations.AddField(
            model_name="historicaltermschange",
            name="prices_of",
            field=models.DateField(editable=False, null=True, verbose_name="prices of"),
        ),
        migrations.AddField(
            model_name="pricenotice",
            name="by_post",
            field=models.BooleanField(default=False, verbose_name="sent by post"),
        ),
        migrations.AddField(
            model_name="termschange",
            name="prices_of",
            field=models.DateField(editable=False, null=True, verbose_name="prices of"),
        ),
        migrations.AlterField(
            model_name="contract",
            name="end_reason",
            field=models.CharField(
                blank=True,
                choices=[
                    ("customer", "customer's notice"),
                    ("supplier", "supplier's notice"),
                    ("move", "move"),
                    ("arrears", "arrears"),
                    ("withdrawal", "withdrawal"),
                    ("objection", "objection to a price change"),
                ],
                max_length=10,
                verbose_name="reason for the end",
            ),
        ),
        migrations.AlterField(
            model_name="historicalcontract",
            name="end_reason",
            field=models.CharField(
                blank=True,
                choices=[
                    ("customer", "customer's notice"),
                    ("supplier", "supplier's notice"),
                    ("move", "move"),
                    ("arrears", "arrears"),
                    ("withdrawal", "withdrawal"),
                    ("objection", "objection to a price change"),
                ],
                max_length=10,
                verbose_name="reason for the end",
            ),
        ),
        migrations.AddField(
            model_name="priceannouncement",
            name="version",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="announcements",
                to="tariffs.priceversion",
                verbose_name="price version",
            ),
        ),
        migrations.AddField(
            model_name="historicalpricenotice",
            name="announcement",
            field=models.ForeignKey(
                blank=True,
                db_constraint=False,
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.DO_NOTHING,
                related_name="+",
                to="contracts.priceannouncement",
            ),
        ),
        migrations.AddField(
            model_name="pricenotice",
            name="announcement",
            field=models.ForeignKey(
                editable=False,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="contracts.priceannouncement",
            ),
        ),
        migrations.AddConstraint(
            model_name="pricenotice",
            constraint=models.UniqueConstraint(
                fields=("announcement", "contract"), name="one_notice_per_announcement"
            ),
        ),
        migrations.AddConstraint(
            model_name="pricenotice",
            constraint=models.UniqueConstraint(
                condition=models.Q(("announcement", None)),
                fields=("contract", "version"),
                name="one_notice_per_version",
            ),
        ),
        migrations.AddConstraint(
            model_name="priceannouncement",
            constraint=models.UniqueConstraint(
                condition=models.Q(("withdrawn", None)), fields=("version",), name="one_standing_announcement"
            ),
        ),
        migrations.RunPython(complete_notices, migrations.RunPython.noop),
    ]
