import django.core.serializers.json
import django.db.models.deletion
import django.db.models.expressions
import django.db.models.functions.math
import simple_history.models
from django.conf import settings
from django.db import migrations, models
from zaehlwerk.core.migrating import CreateAtOnce


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("contracts", "0001_initial"),
        ("tariffs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        CreateAtOnce(
            [
                migrations.CreateModel(
                    name="LedgerEntry",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("key", models.CharField(max_length=100, unique=True)),
                        (
                            "kind",
                            models.CharField(
                                choices=[
                                    ("invoice", "Invoice"),
                                    ("cancellation", "Cancellation"),
                                    ("instalment", "Instalment"),
                                    ("payment", "Payment"),
                                    ("payout", "Payout"),
                                    ("returned", "Payment returned"),
                                    ("fee", "Fee"),
                                    ("goodwill", "Goodwill credit"),
                                    ("opening", "Balance taken over"),
                                    ("opening_instalments", "Instalments taken over"),
                                ],
                                max_length=19,
                                verbose_name="kind",
                            ),
                        ),
                        ("day", models.DateField(db_index=True, verbose_name="date")),
                        ("due_on", models.DateField(verbose_name="due")),
                        (
                            "amount",
                            models.DecimalField(decimal_places=2, max_digits=13, verbose_name="amount"),
                        ),
                        (
                            "vat",
                            models.DecimalField(
                                decimal_places=2, default=0, max_digits=13, verbose_name="VAT in it"
                            ),
                        ),
                        ("reference", models.CharField(blank=True, max_length=200, verbose_name="reference")),
                        (
                            "towards",
                            models.DateField(blank=True, null=True, verbose_name="towards the invoice for"),
                        ),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="entries",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "ledger entry",
                        "verbose_name_plural": "ledger",
                    },
                ),
                migrations.CreateModel(
                    name="NumberRange",
                    fields=[
                        ("prefix", models.CharField(max_length=20, primary_key=True, serialize=False)),
                        ("last", models.PositiveIntegerField(default=0)),
                    ],
                    options={
                        "default_permissions": (),
                    },
                ),
                migrations.CreateModel(
                    name="BillRun",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("day", models.DateField(verbose_name="invoice date")),
                        ("dry_run", models.BooleanField(default=False, verbose_name="dry run")),
                        ("started_at", models.DateTimeField(auto_now_add=True, verbose_name="started")),
                        ("finished_at", models.DateTimeField(blank=True, null=True, verbose_name="finished")),
                        (
                            "started_by",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                to=settings.AUTH_USER_MODEL,
                                verbose_name="started by",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "bill run",
                        "verbose_name_plural": "bill runs",
                        "ordering": ["-pk"],
                    },
                ),
                migrations.CreateModel(
                    name="DryRunResult",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("first_day", models.DateField(verbose_name="first day")),
                        ("last_day", models.DateField(null=True, verbose_name="last day")),
                        (
                            "kwh",
                            models.DecimalField(
                                decimal_places=3, max_digits=14, null=True, verbose_name="kWh"
                            ),
                        ),
                        (
                            "gross",
                            models.DecimalField(
                                decimal_places=2, max_digits=13, null=True, verbose_name="gross"
                            ),
                        ),
                        (
                            "payable",
                            models.DecimalField(
                                decimal_places=2, max_digits=13, null=True, verbose_name="to pay"
                            ),
                        ),
                        (
                            "of_forecast",
                            models.IntegerField(null=True, verbose_name="use in % of the forecast"),
                        ),
                        (
                            "reason",
                            models.CharField(
                                blank=True,
                                choices=[
                                    ("missing_consumption", "consumption is missing"),
                                    ("implausible_consumption", "consumption is implausible"),
                                    ("missing_price", "a price is missing"),
                                    ("missing_rate", "a grid fee or levy is missing"),
                                    ("missing_issuer", "the supplier's details are missing"),
                                    ("error", "unexpected error"),
                                ],
                                max_length=23,
                                verbose_name="reason",
                            ),
                        ),
                        ("detail", models.JSONField(null=True)),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="+",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                        (
                            "run",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="results",
                                to="billing.billrun",
                                verbose_name="bill run",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "result of a dry run",
                        "verbose_name_plural": "results of dry runs",
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalOperatorInvoice",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("number", models.CharField(max_length=60, verbose_name="invoice number")),
                        ("first_day", models.DateField(verbose_name="first day")),
                        ("last_day", models.DateField(verbose_name="last day")),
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
                            "contract",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="contracts.contract",
                                verbose_name="contract",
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
                    ],
                    options={
                        "verbose_name": "historical grid operator's invoice",
                        "verbose_name_plural": "historical grid operators' invoices",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="Invoice",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "number",
                            models.CharField(max_length=30, unique=True, verbose_name="invoice number"),
                        ),
                        (
                            "occasion",
                            models.CharField(
                                choices=[
                                    ("annual", "Annual invoice"),
                                    ("monthly", "Monthly invoice"),
                                    ("interim", "Interim invoice"),
                                    ("final", "Final invoice"),
                                ],
                                max_length=7,
                                verbose_name="kind",
                            ),
                        ),
                        ("is_credit_note", models.BooleanField(default=False, verbose_name="credit note")),
                        ("revision", models.PositiveSmallIntegerField(default=0, verbose_name="revision")),
                        ("issued_on", models.DateField(db_index=True, verbose_name="invoice date")),
                        ("due_on", models.DateField(verbose_name="due")),
                        ("first_day", models.DateField(verbose_name="first day")),
                        ("last_day", models.DateField(db_index=True, verbose_name="last day")),
                        ("kwh", models.DecimalField(decimal_places=3, max_digits=14, verbose_name="kWh")),
                        ("net", models.DecimalField(decimal_places=2, max_digits=13, verbose_name="net")),
                        (
                            "vat_percent",
                            models.DecimalField(decimal_places=2, max_digits=4, verbose_name="VAT rate"),
                        ),
                        ("vat", models.DecimalField(decimal_places=2, max_digits=13, verbose_name="VAT")),
                        ("gross", models.DecimalField(decimal_places=2, max_digits=13, verbose_name="gross")),
                        (
                            "instalments",
                            models.DecimalField(
                                decimal_places=2, max_digits=13, verbose_name="instalments deducted"
                            ),
                        ),
                        (
                            "instalments_vat",
                            models.DecimalField(
                                decimal_places=2, max_digits=13, verbose_name="VAT in the instalments"
                            ),
                        ),
                        (
                            "snapshot",
                            models.JSONField(encoder=django.core.serializers.json.DjangoJSONEncoder),
                        ),
                        (
                            "cancels",
                            models.OneToOneField(
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="cancellation",
                                to="billing.invoice",
                                verbose_name="cancels",
                            ),
                        ),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="invoices",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                        (
                            "run",
                            models.ForeignKey(
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="invoices",
                                to="billing.billrun",
                                verbose_name="bill run",
                            ),
                        ),
                        (
                            "supplier",
                            models.ForeignKey(
                                db_index=False,
                                on_delete=django.db.models.deletion.PROTECT,
                                to="tariffs.supplier",
                                verbose_name="supplier",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "invoice",
                        "verbose_name_plural": "invoices",
                    },
                ),
                migrations.CreateModel(
                    name="InvoiceFlag",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "kind",
                            models.CharField(
                                choices=[
                                    ("changed", "its facts have changed"),
                                    ("grid", "the operator's invoice differs from the calculation"),
                                ],
                                max_length=7,
                                verbose_name="kind",
                            ),
                        ),
                        ("cause", models.JSONField()),
                        ("raised_at", models.DateTimeField(auto_now_add=True, verbose_name="raised")),
                        ("cleared_at", models.DateTimeField(blank=True, null=True, verbose_name="cleared")),
                        (
                            "invoice",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="flags",
                                to="billing.invoice",
                                verbose_name="invoice",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "flagged invoice",
                        "verbose_name_plural": "flagged invoices",
                    },
                ),
                migrations.CreateModel(
                    name="InvoiceLine",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("position", models.PositiveSmallIntegerField(verbose_name="position")),
                        (
                            "kind",
                            models.CharField(
                                choices=[
                                    ("energy", "Energy"),
                                    ("base", "Base price"),
                                    ("discount", "Discounts"),
                                    ("setup", "Set-up fee"),
                                    ("shared", "Shared energy"),
                                    ("feed_in", "Feed-in"),
                                    ("grid", "Grid fees"),
                                    ("levy", "Taxes and levies"),
                                ],
                                max_length=8,
                                verbose_name="kind",
                            ),
                        ),
                        ("component", models.CharField(max_length=40, verbose_name="component")),
                        ("label", models.CharField(blank=True, max_length=200, verbose_name="name")),
                        ("first_day", models.DateField(verbose_name="first day")),
                        ("last_day", models.DateField(verbose_name="last day")),
                        (
                            "quantity",
                            models.DecimalField(decimal_places=6, max_digits=15, verbose_name="quantity"),
                        ),
                        ("unit", models.CharField(max_length=5, verbose_name="unit")),
                        (
                            "unit_price",
                            models.DecimalField(decimal_places=4, max_digits=12, verbose_name="unit price"),
                        ),
                        ("net", models.DecimalField(decimal_places=2, max_digits=13, verbose_name="net")),
                        ("working", models.JSONField(encoder=django.core.serializers.json.DjangoJSONEncoder)),
                        (
                            "invoice",
                            models.ForeignKey(
                                db_index=False,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="lines",
                                to="billing.invoice",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "invoice line",
                        "verbose_name_plural": "invoice lines",
                        "ordering": ["invoice_id", "position"],
                    },
                ),
                migrations.CreateModel(
                    name="OpenItem",
                    fields=[
                        (
                            "entry",
                            models.OneToOneField(
                                on_delete=django.db.models.deletion.PROTECT,
                                primary_key=True,
                                related_name="open_item",
                                serialize=False,
                                to="billing.ledgerentry",
                                verbose_name="ledger entry",
                            ),
                        ),
                        ("due_on", models.DateField(db_index=True, verbose_name="due")),
                        (
                            "amount",
                            models.DecimalField(decimal_places=2, max_digits=13, verbose_name="open amount"),
                        ),
                        (
                            "in_transit",
                            models.BooleanField(
                                default=False,
                                help_text="A debit or transfer for it is under way.",
                                verbose_name="with the bank",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "open item",
                        "verbose_name_plural": "open items",
                    },
                ),
                migrations.AddField(
                    model_name="ledgerentry",
                    name="invoice",
                    field=models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="entry",
                        to="billing.invoice",
                        verbose_name="invoice",
                    ),
                ),
                migrations.AddField(
                    model_name="ledgerentry",
                    name="reverses",
                    field=models.OneToOneField(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="reversal",
                        to="billing.ledgerentry",
                        verbose_name="reverses",
                    ),
                ),
                migrations.CreateModel(
                    name="OperatorInvoice",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("number", models.CharField(max_length=60, verbose_name="invoice number")),
                        ("first_day", models.DateField(verbose_name="first day")),
                        ("last_day", models.DateField(verbose_name="last day")),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="operator_invoices",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "grid operator's invoice",
                        "verbose_name_plural": "grid operators' invoices",
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalOperatorLine",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        (
                            "kind",
                            models.CharField(
                                choices=[("grid", "Grid fees"), ("levy", "Taxes and levies")],
                                max_length=4,
                                verbose_name="kind",
                            ),
                        ),
                        ("component", models.CharField(max_length=40, verbose_name="component")),
                        ("label", models.CharField(blank=True, max_length=200, verbose_name="name")),
                        ("first_day", models.DateField(verbose_name="first day")),
                        ("last_day", models.DateField(verbose_name="last day")),
                        (
                            "quantity",
                            models.DecimalField(decimal_places=6, max_digits=15, verbose_name="quantity"),
                        ),
                        (
                            "unit",
                            models.CharField(
                                choices=[
                                    ("kWh", "kWh, price in ct"),
                                    ("month", "months, price in EUR"),
                                    ("year", "years, price in EUR"),
                                    ("piece", "pieces, price in EUR"),
                                    ("EUR", "EUR, price in percent"),
                                ],
                                max_length=5,
                                verbose_name="unit",
                            ),
                        ),
                        (
                            "unit_price",
                            models.DecimalField(decimal_places=4, max_digits=12, verbose_name="unit price"),
                        ),
                        ("net", models.DecimalField(decimal_places=2, max_digits=13, verbose_name="net")),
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
                            "invoice",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="billing.operatorinvoice",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical invoice line",
                        "verbose_name_plural": "historical invoice lines",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="OperatorLine",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "kind",
                            models.CharField(
                                choices=[("grid", "Grid fees"), ("levy", "Taxes and levies")],
                                max_length=4,
                                verbose_name="kind",
                            ),
                        ),
                        ("component", models.CharField(max_length=40, verbose_name="component")),
                        ("label", models.CharField(blank=True, max_length=200, verbose_name="name")),
                        ("first_day", models.DateField(verbose_name="first day")),
                        ("last_day", models.DateField(verbose_name="last day")),
                        (
                            "quantity",
                            models.DecimalField(decimal_places=6, max_digits=15, verbose_name="quantity"),
                        ),
                        (
                            "unit",
                            models.CharField(
                                choices=[
                                    ("kWh", "kWh, price in ct"),
                                    ("month", "months, price in EUR"),
                                    ("year", "years, price in EUR"),
                                    ("piece", "pieces, price in EUR"),
                                    ("EUR", "EUR, price in percent"),
                                ],
                                max_length=5,
                                verbose_name="unit",
                            ),
                        ),
                        (
                            "unit_price",
                            models.DecimalField(decimal_places=4, max_digits=12, verbose_name="unit price"),
                        ),
                        ("net", models.DecimalField(decimal_places=2, max_digits=13, verbose_name="net")),
                        (
                            "invoice",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="lines",
                                to="billing.operatorinvoice",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "invoice line",
                        "verbose_name_plural": "invoice lines",
                        "ordering": ["pk"],
                    },
                ),
                migrations.CreateModel(
                    name="Release",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("first_day", models.DateField(verbose_name="first day")),
                        ("last_day", models.DateField(verbose_name="last day")),
                        ("kwh", models.DecimalField(decimal_places=3, max_digits=14, verbose_name="kWh")),
                        ("released_at", models.DateTimeField(auto_now_add=True, verbose_name="released")),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="releases",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                        (
                            "released_by",
                            models.ForeignKey(
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                to=settings.AUTH_USER_MODEL,
                                verbose_name="released by",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "release",
                        "verbose_name_plural": "releases",
                        "ordering": ["pk"],
                    },
                ),
                migrations.CreateModel(
                    name="RunBatch",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("first_contract_id", models.BigIntegerField()),
                        ("last_contract_id", models.BigIntegerField()),
                        ("size", models.PositiveIntegerField()),
                        ("done", models.BooleanField(default=False)),
                        ("issued", models.PositiveIntegerField(default=0)),
                        ("held", models.PositiveIntegerField(default=0)),
                        ("instalments", models.PositiveIntegerField(default=0)),
                        ("gross", models.DecimalField(decimal_places=2, default=0, max_digits=15)),
                        (
                            "run",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="batches",
                                to="billing.billrun",
                            ),
                        ),
                    ],
                    options={
                        "default_permissions": (),
                    },
                ),
                migrations.CreateModel(
                    name="Settlement",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "amount",
                            models.DecimalField(decimal_places=2, max_digits=13, verbose_name="amount"),
                        ),
                        ("day", models.DateField(verbose_name="date")),
                        (
                            "credit",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="settles",
                                to="billing.ledgerentry",
                            ),
                        ),
                        (
                            "debit",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="settled_by",
                                to="billing.ledgerentry",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "settlement",
                        "verbose_name_plural": "settlements",
                    },
                ),
                migrations.CreateModel(
                    name="Hold",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "subject",
                            models.CharField(
                                choices=[("invoice", "Invoice"), ("instalment", "Instalment")],
                                default="invoice",
                                max_length=10,
                                verbose_name="concerns",
                            ),
                        ),
                        (
                            "reason",
                            models.CharField(
                                choices=[
                                    ("missing_consumption", "consumption is missing"),
                                    ("implausible_consumption", "consumption is implausible"),
                                    ("missing_price", "a price is missing"),
                                    ("missing_rate", "a grid fee or levy is missing"),
                                    ("missing_issuer", "the supplier's details are missing"),
                                    ("error", "unexpected error"),
                                ],
                                max_length=23,
                                verbose_name="reason",
                            ),
                        ),
                        ("detail", models.JSONField()),
                        ("first_day", models.DateField(verbose_name="first day")),
                        ("since", models.DateField(verbose_name="held since")),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="holds",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "hold",
                        "verbose_name_plural": "holds",
                        "constraints": [
                            models.UniqueConstraint(
                                fields=("contract", "subject"), name="one_hold_per_subject"
                            )
                        ],
                    },
                ),
                migrations.CreateModel(
                    name="InstalmentPlan",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("set_on", models.DateField(verbose_name="set on")),
                        (
                            "reason",
                            models.CharField(
                                choices=[
                                    ("start", "start of supply"),
                                    ("invoice", "after an invoice"),
                                    ("adjusted", "adjusted on request"),
                                    ("refused", "rise refused"),
                                    ("imported", "taken over"),
                                ],
                                max_length=8,
                                verbose_name="occasion",
                            ),
                        ),
                        (
                            "amount",
                            models.DecimalField(
                                decimal_places=2, max_digits=13, verbose_name="monthly amount"
                            ),
                        ),
                        (
                            "previous_amount",
                            models.DecimalField(
                                decimal_places=2, max_digits=13, null=True, verbose_name="amount before"
                            ),
                        ),
                        (
                            "kwh",
                            models.DecimalField(
                                decimal_places=3, max_digits=14, verbose_name="kWh a year behind it"
                            ),
                        ),
                        (
                            "estimate",
                            models.JSONField(
                                default=dict, encoder=django.core.serializers.json.DjangoJSONEncoder
                            ),
                        ),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="plans",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "instalment plan",
                        "verbose_name_plural": "instalment plans",
                        "constraints": [
                            models.CheckConstraint(
                                condition=models.Q(("amount__gte", 0)), name="instalment_not_negative"
                            )
                        ],
                    },
                ),
                migrations.CreateModel(
                    name="InterimRequest",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("last_day", models.DateField(verbose_name="last day")),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="interim_requests",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "request for an interim invoice",
                        "verbose_name_plural": "requests for interim invoices",
                        "constraints": [
                            models.UniqueConstraint(
                                fields=("contract", "last_day"), name="one_interim_per_day"
                            )
                        ],
                    },
                ),
                migrations.AddConstraint(
                    model_name="invoice",
                    constraint=models.UniqueConstraint(
                        condition=models.Q(("cancels", None)),
                        fields=("contract", "first_day", "revision"),
                        name="period_billed_once",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="invoice",
                    constraint=models.CheckConstraint(
                        condition=models.Q(("last_day__gte", models.F("first_day"))), name="invoice_has_days"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="invoice",
                    constraint=models.CheckConstraint(
                        condition=models.Q(
                            (
                                "gross",
                                django.db.models.functions.math.Round(
                                    django.db.models.expressions.CombinedExpression(
                                        models.F("net"), "+", models.F("vat")
                                    ),
                                    2,
                                ),
                            )
                        ),
                        name="gross_is_net_plus_vat",
                    ),
                ),
                migrations.AddIndex(
                    model_name="invoiceflag",
                    index=models.Index(
                        condition=models.Q(("cleared_at", None)), fields=["kind"], name="open_flags"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="invoiceline",
                    constraint=models.UniqueConstraint(
                        fields=("invoice", "position"), name="one_line_per_position"
                    ),
                ),
                migrations.AddField(
                    model_name="openitem",
                    name="contract",
                    field=models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="open_items",
                        to="contracts.contract",
                        verbose_name="contract",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="operatorinvoice",
                    constraint=models.UniqueConstraint(
                        fields=("contract", "number"), name="operator_invoice_once"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="operatorinvoice",
                    constraint=models.CheckConstraint(
                        condition=models.Q(("last_day__gte", models.F("first_day"))),
                        name="operator_invoice_has_days",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="operatorline",
                    constraint=models.CheckConstraint(
                        condition=models.Q(("last_day__gte", models.F("first_day"))),
                        name="operator_line_has_days",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="openitem",
                    constraint=models.CheckConstraint(
                        condition=models.Q(("amount", 0), _negated=True), name="open_item_is_open"
                    ),
                ),
            ]
        )
    ]
