import zlib
from io import BytesIO
from typing import Any

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models
from lxml import etree


def note_creditors(apps: Any, schema_editor: Any) -> None:
    """Copies the creditor that each stored debit file states."""
    files = apps.get_model("payments", "PaymentFile").objects.filter(kind="debit")
    for pk in list(files.values_list("pk", flat=True)):
        file = files.filter(pk=pk)
        content = BytesIO(zlib.decompress(file.values_list("packed", flat=True).get()))
        _, scheme = next(etree.iterparse(content, tag="{*}CdtrSchmeId"))
        file.update(
            creditor_id=scheme.findtext(".//{*}Othr/{*}Id"),
            creditor_name=scheme.getparent().findtext("{*}Cdtr/{*}Nm"),
        )


class Migration(migrations.Migration):
    dependencies = [
        ("payments", "0002_planned_payment"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="banktransaction",
            name="documents",
            field=models.TextField(
                blank=True, db_default="", default="", verbose_name="documents referred to"
            ),
        ),
        migrations.AddField(
            model_name="banktransaction",
            name="reverses",
            field=models.OneToOneField(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="reversal",
                to="payments.banktransaction",
                verbose_name="reversal of",
            ),
        ),
        migrations.AddField(
            model_name="paymentfile",
            name="creditor_id",
            field=models.CharField(blank=True, max_length=35),
        ),
        migrations.AddField(
            model_name="paymentfile",
            name="creditor_name",
            field=models.CharField(blank=True, max_length=200),
        ),
        migrations.AddField(
            model_name="statement",
            name="gap_explained_by",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
                verbose_name="decided by",
            ),
        ),
        migrations.AddField(
            model_name="statement",
            name="gap_note",
            field=models.CharField(blank=True, max_length=200, verbose_name="explanation of the gap"),
        ),
        migrations.AddField(
            model_name="statement",
            name="gap_since",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="payments.statement",
                verbose_name="last statement before the gap",
            ),
        ),
        migrations.AddField(
            model_name="statement",
            name="repeated",
            field=models.PositiveIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="statement",
            name="sequence",
            field=models.PositiveBigIntegerField(null=True, verbose_name="sequence number"),
        ),
        migrations.AlterField(
            model_name="banktransaction",
            name="state",
            field=models.CharField(
                choices=[
                    ("open", "to be assigned"),
                    ("matched", "assigned"),
                    ("set_aside", "set aside"),
                    ("itemised", "replaced by its parts"),
                    ("cancelled", "cancelled out by a reversal"),
                ],
                default="open",
                max_length=9,
                verbose_name="state",
            ),
        ),
        migrations.AddIndex(
            model_name="banktransaction",
            index=models.Index(fields=["amount", "booked_on"], name="transactions_by_amount"),
        ),
        migrations.RunPython(note_creditors, migrations.RunPython.noop),
    ]
