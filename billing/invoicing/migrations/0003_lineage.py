from itertools import groupby
from typing import Any

import django.db.models.deletion
from django.db import migrations, models


def link_reissued_invoices(apps: Any, editor: Any) -> None:
    """An invoice replaces those that billed its days last, and were cancelled before it was issued."""
    invoice, replacement = (apps.get_model("billing", name) for name in ("Invoice", "Replacement"))
    invoices = invoice.objects.using(editor.connection.alias)
    rows = invoices.filter(contract__in=invoices.exclude(cancels=None).values("contract")).order_by(
        "contract", "pk"
    )
    links = []
    for _, its in groupby(
        rows.values_list("contract", "pk", "cancels", "first_day", "last_day"), lambda row: row[0]
    ):
        last_cancelled: dict[int, int] = {}  # by the day's ordinal
        for _, pk, cancels, first, last in its:
            days = range(first.toordinal(), last.toordinal() + 1)
            if cancels:
                last_cancelled |= dict.fromkeys(days, cancels)
            else:
                old = {last_cancelled[day] for day in days if day in last_cancelled}
                links += [replacement(old_id=each, new_id=pk) for each in sorted(old)]
    replacement.objects.using(editor.connection.alias).bulk_create(links, batch_size=2000)


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0002_instalment_reasons"),
    ]

    operations = [
        migrations.CreateModel(
            name="Replacement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "new",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replaces",
                        to="billing.invoice",
                    ),
                ),
                (
                    "old",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replaced_by",
                        to="billing.invoice",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "constraints": [models.UniqueConstraint(fields=("old", "new"), name="one_link_per_pair")],
            },
        ),
        migrations.RunPython(link_reissued_invoices, migrations.RunPython.noop),
    ]
