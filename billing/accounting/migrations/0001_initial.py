import django.db.models.deletion
import simple_history.models
from django.conf import settings
from django.db import migrations, models
from zaehlwerk.core.migrating import CreateAtOnce


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("tariffs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        CreateAtOnce(
            [
                migrations.CreateModel(
                    name="HistoricalAccount",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        (
                            "purpose",
                            models.CharField(
                                choices=[
                                    ("receivables", "Owed by customers"),
                                    ("bank", "Bank"),
                                    ("cash", "Cash"),
                                    ("vat", "VAT"),
                                    ("instalments", "Instalments requested"),
                                    ("energy", "Revenue from energy"),
                                    ("base", "Revenue from base prices"),
                                    ("setup", "Revenue from set-up fees"),
                                    ("shared", "Revenue from shared energy"),
                                    ("discount", "Discounts given"),
                                    ("grid", "Grid fees passed on"),
                                    ("levy", "Taxes and levies passed on"),
                                    ("feed_in", "Energy bought, exempt from VAT"),
                                    ("feed_in_reverse_charge", "Energy bought, reverse charge"),
                                    ("fees", "Reminder fees and other fees"),
                                    ("bank_charges", "Bank charges passed on"),
                                    ("goodwill", "Goodwill credits"),
                                    ("opening", "Balances taken over"),
                                ],
                                max_length=22,
                                verbose_name="used for",
                            ),
                        ),
                        ("number", models.CharField(max_length=20, verbose_name="account number")),
                        ("name", models.CharField(max_length=100, verbose_name="account name")),
                        ("history_id", models.AutoField(primary_key=True, serialize=False)),
                        ("history_date", models.DateTimeField(db_index=True)),
                        ("history_change_reason", models.CharField(max_length=100, null=True)),
                        (
                            "history_type",
                            models.CharField(
                                choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1
                            ),
                        ),
                        (
                            "history_user",
                            models.ForeignKey(
                                null=True,
                                on_delete=django.db.models.deletion.SET_NULL,
                                related_name="+",
                                to=settings.AUTH_USER_MODEL,
                            ),
                        ),
                        (
                            "supplier",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                help_text="Leave it empty for all suppliers that have no account of their own.",
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.supplier",
                                verbose_name="supplier",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical account",
                        "verbose_name_plural": "historical chart of accounts and reports",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="Account",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "purpose",
                            models.CharField(
                                choices=[
                                    ("receivables", "Owed by customers"),
                                    ("bank", "Bank"),
                                    ("cash", "Cash"),
                                    ("vat", "VAT"),
                                    ("instalments", "Instalments requested"),
                                    ("energy", "Revenue from energy"),
                                    ("base", "Revenue from base prices"),
                                    ("setup", "Revenue from set-up fees"),
                                    ("shared", "Revenue from shared energy"),
                                    ("discount", "Discounts given"),
                                    ("grid", "Grid fees passed on"),
                                    ("levy", "Taxes and levies passed on"),
                                    ("feed_in", "Energy bought, exempt from VAT"),
                                    ("feed_in_reverse_charge", "Energy bought, reverse charge"),
                                    ("fees", "Reminder fees and other fees"),
                                    ("bank_charges", "Bank charges passed on"),
                                    ("goodwill", "Goodwill credits"),
                                    ("opening", "Balances taken over"),
                                ],
                                max_length=22,
                                verbose_name="used for",
                            ),
                        ),
                        ("number", models.CharField(max_length=20, verbose_name="account number")),
                        ("name", models.CharField(max_length=100, verbose_name="account name")),
                        (
                            "supplier",
                            models.ForeignKey(
                                blank=True,
                                help_text="Leave it empty for all suppliers that have no account of their own.",
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                to="tariffs.supplier",
                                verbose_name="supplier",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "account",
                        "verbose_name_plural": "chart of accounts and reports",
                        "ordering": ["number", "pk"],
                        "constraints": [
                            models.UniqueConstraint(
                                fields=("purpose", "supplier"), name="one_account_per_supplier"
                            ),
                            models.UniqueConstraint(
                                condition=models.Q(("supplier", None)),
                                fields=("purpose",),
                                name="one_general_account",
                                violation_error_message="There is a general account for this already.",
                            ),
                        ],
                    },
                ),
            ]
        )
    ]
