import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models
from zaehlwerk.core.migrating import CreateAtOnce


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("billing", "0001_initial"),
        ("contracts", "0001_initial"),
        ("tariffs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        CreateAtOnce(
            [
                migrations.CreateModel(
                    name="BankAccount",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("number", models.CharField(max_length=64, unique=True, verbose_name="IBAN")),
                    ],
                    options={
                        "verbose_name": "bank account",
                        "default_permissions": (),
                    },
                ),
                migrations.CreateModel(
                    name="BankTransaction",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("booked_on", models.DateField(db_index=True, verbose_name="booking day")),
                        (
                            "amount",
                            models.DecimalField(decimal_places=2, max_digits=13, verbose_name="amount"),
                        ),
                        ("currency", models.TextField(verbose_name="currency")),
                        ("entry_position", models.PositiveIntegerField()),
                        ("entry_amount", models.DecimalField(decimal_places=2, max_digits=13)),
                        ("entry_reference", models.TextField(blank=True)),
                        ("is_lump", models.BooleanField(default=False)),
                        ("part_ids", models.JSONField(default=list)),
                        ("reference", models.TextField(blank=True, verbose_name="bank's reference")),
                        ("message_id", models.TextField(blank=True, verbose_name="message ID")),
                        ("batch_id", models.TextField(blank=True)),
                        ("end_to_end_id", models.TextField(blank=True, verbose_name="end-to-end ID")),
                        ("mandate_reference", models.TextField(blank=True, verbose_name="mandate reference")),
                        ("name", models.TextField(blank=True, verbose_name="name")),
                        ("iban", models.TextField(blank=True, verbose_name="IBAN")),
                        ("text", models.TextField(blank=True, verbose_name="payment reference")),
                        ("is_return", models.BooleanField(default=False)),
                        ("return_reason", models.TextField(blank=True, verbose_name="reason for the return")),
                        ("instructed", models.DecimalField(decimal_places=2, max_digits=13, null=True)),
                        (
                            "charge",
                            models.DecimalField(
                                decimal_places=2, default=0, max_digits=13, verbose_name="bank's charge"
                            ),
                        ),
                        (
                            "state",
                            models.CharField(
                                choices=[
                                    ("open", "to be assigned"),
                                    ("matched", "assigned"),
                                    ("set_aside", "set aside"),
                                    ("itemised", "replaced by its parts"),
                                ],
                                default="open",
                                max_length=9,
                                verbose_name="state",
                            ),
                        ),
                        ("note", models.CharField(blank=True, max_length=200, verbose_name="note")),
                        (
                            "decided_by",
                            models.ForeignKey(
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to=settings.AUTH_USER_MODEL,
                                verbose_name="decided by",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "bank transaction",
                        "verbose_name_plural": "bank transactions",
                    },
                ),
                migrations.CreateModel(
                    name="Booking",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "entry",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="bookings",
                                to="billing.ledgerentry",
                                verbose_name="ledger entry",
                            ),
                        ),
                        (
                            "transaction",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="bookings",
                                to="payments.banktransaction",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "booking",
                        "verbose_name_plural": "bookings",
                        "default_permissions": (),
                    },
                ),
                migrations.CreateModel(
                    name="Dispute",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("reason", models.CharField(max_length=200, verbose_name="reason")),
                        ("opened_on", models.DateField(verbose_name="since")),
                        ("ends_on", models.DateField(blank=True, null=True, verbose_name="lifted from")),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="disputes",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                        (
                            "items",
                            models.ManyToManyField(
                                related_name="disputes", to="billing.ledgerentry", verbose_name="open items"
                            ),
                        ),
                        (
                            "opened_by",
                            models.ForeignKey(
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to=settings.AUTH_USER_MODEL,
                                verbose_name="decided by",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "dunning block",
                        "verbose_name_plural": "dunning blocks",
                    },
                ),
                migrations.CreateModel(
                    name="DunningCase",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("opened_on", models.DateField(verbose_name="since")),
                        (
                            "stage",
                            models.CharField(
                                choices=[
                                    ("reminded", "first reminder sent"),
                                    ("warned", "last reminder sent"),
                                    ("exhausted", "both deadlines missed"),
                                ],
                                default="reminded",
                                max_length=9,
                                verbose_name="stage",
                            ),
                        ),
                        ("deadline", models.DateField(verbose_name="deadline")),
                        ("closed_on", models.DateField(blank=True, null=True, verbose_name="closed on")),
                        (
                            "outcome",
                            models.CharField(
                                blank=True,
                                choices=[
                                    ("settled", "settled"),
                                    ("plan", "payment plan"),
                                    ("dispute", "dunning block"),
                                ],
                                max_length=7,
                                verbose_name="outcome",
                            ),
                        ),
                        (
                            "posted_on",
                            models.DateField(
                                blank=True, null=True, verbose_name="registered letter posted on"
                            ),
                        ),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="dunning_cases",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                        (
                            "contract_ended_by",
                            models.ForeignKey(
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to=settings.AUTH_USER_MODEL,
                                verbose_name="contract ended by",
                            ),
                        ),
                        (
                            "items",
                            models.ManyToManyField(
                                related_name="dunning_cases",
                                to="billing.ledgerentry",
                                verbose_name="open items",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "dunning case",
                        "verbose_name_plural": "dunning cases",
                    },
                ),
                migrations.CreateModel(
                    name="PaymentFile",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "message_id",
                            models.CharField(max_length=35, unique=True, verbose_name="message ID"),
                        ),
                        (
                            "kind",
                            models.CharField(
                                choices=[("debit", "direct debits"), ("transfer", "transfers")],
                                max_length=8,
                                verbose_name="kind",
                            ),
                        ),
                        ("first_day", models.DateField(verbose_name="first execution day")),
                        ("count", models.PositiveIntegerField(verbose_name="number of orders")),
                        ("total", models.DecimalField(decimal_places=2, max_digits=15, verbose_name="total")),
                        ("packed", models.BinaryField()),
                        ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="created")),
                        (
                            "fetched_at",
                            models.DateTimeField(blank=True, null=True, verbose_name="first fetched"),
                        ),
                        (
                            "withdrawn_on",
                            models.DateField(blank=True, null=True, verbose_name="withdrawn on"),
                        ),
                        (
                            "supplier",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                to="tariffs.supplier",
                                verbose_name="supplier",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "SEPA file",
                        "verbose_name_plural": "SEPA files",
                    },
                ),
                migrations.CreateModel(
                    name="PaymentPlan",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("granted_on", models.DateField(verbose_name="granted on")),
                        ("total", models.DecimalField(decimal_places=2, max_digits=13, verbose_name="total")),
                        ("by_debit", models.BooleanField(verbose_name="by direct debit")),
                        ("for_monthly_invoice", models.BooleanField(verbose_name="for a monthly invoice")),
                        (
                            "justification",
                            models.CharField(
                                blank=True, max_length=200, verbose_name="grounds for more than 12 months"
                            ),
                        ),
                        (
                            "state",
                            models.CharField(
                                choices=[
                                    ("running", "running"),
                                    ("paid", "paid off"),
                                    ("broken", "broken"),
                                    ("replaced", "replaced"),
                                ],
                                default="running",
                                max_length=8,
                                verbose_name="state",
                            ),
                        ),
                        ("closed_on", models.DateField(blank=True, null=True, verbose_name="closed on")),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="payment_plans",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                        (
                            "granted_by",
                            models.ForeignKey(
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to=settings.AUTH_USER_MODEL,
                                verbose_name="decided by",
                            ),
                        ),
                        (
                            "items",
                            models.ManyToManyField(
                                related_name="payment_plans",
                                to="billing.ledgerentry",
                                verbose_name="open items",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "payment plan",
                        "verbose_name_plural": "payment plans",
                    },
                ),
                migrations.CreateModel(
                    name="Order",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "end_to_end_id",
                            models.CharField(max_length=35, unique=True, verbose_name="end-to-end ID"),
                        ),
                        ("iban", models.CharField(max_length=34, verbose_name="IBAN")),
                        (
                            "amount",
                            models.DecimalField(decimal_places=2, max_digits=13, verbose_name="amount"),
                        ),
                        ("day", models.DateField(verbose_name="execution day")),
                        (
                            "state",
                            models.CharField(
                                choices=[
                                    ("submitted", "with the bank"),
                                    ("booked", "booked"),
                                    ("returned", "returned"),
                                    ("withdrawn", "withdrawn"),
                                ],
                                default="submitted",
                                max_length=9,
                                verbose_name="state",
                            ),
                        ),
                        ("returned_on", models.DateField(blank=True, null=True, verbose_name="returned on")),
                        (
                            "return_reason",
                            models.CharField(blank=True, max_length=35, verbose_name="reason for the return"),
                        ),
                        (
                            "charge",
                            models.DecimalField(
                                decimal_places=2, default=0, max_digits=13, verbose_name="bank's charge"
                            ),
                        ),
                        (
                            "may_repeat",
                            models.BooleanField(default=False, verbose_name="released for another try"),
                        ),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="orders",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                        (
                            "item",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="orders",
                                to="billing.ledgerentry",
                                verbose_name="open item",
                            ),
                        ),
                        (
                            "mandate",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="orders",
                                to="contracts.mandate",
                                verbose_name="mandate",
                            ),
                        ),
                        (
                            "file",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="orders",
                                to="payments.paymentfile",
                                verbose_name="SEPA file",
                            ),
                        ),
                        (
                            "plan",
                            models.ForeignKey(
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="orders",
                                to="payments.paymentplan",
                                verbose_name="payment plan",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "debit or transfer",
                        "verbose_name_plural": "debits and transfers",
                    },
                ),
                migrations.CreateModel(
                    name="PlanRate",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("due_on", models.DateField(verbose_name="due")),
                        (
                            "amount",
                            models.DecimalField(decimal_places=2, max_digits=13, verbose_name="amount"),
                        ),
                        (
                            "plan",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="rates",
                                to="payments.paymentplan",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "rate",
                        "verbose_name_plural": "rates",
                        "ordering": ["due_on"],
                        "default_permissions": (),
                    },
                ),
                migrations.CreateModel(
                    name="Reminder",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("is_last", models.BooleanField(verbose_name="last reminder")),
                        ("day", models.DateField(verbose_name="date")),
                        ("deadline", models.DateField(verbose_name="deadline")),
                        (
                            "overdue",
                            models.DecimalField(decimal_places=2, max_digits=13, verbose_name="overdue"),
                        ),
                        (
                            "fee",
                            models.DecimalField(decimal_places=2, max_digits=13, verbose_name="reminder fee"),
                        ),
                        (
                            "case",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="reminders",
                                to="payments.dunningcase",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "reminder",
                        "verbose_name_plural": "reminders",
                        "ordering": ["day"],
                        "default_permissions": (),
                    },
                ),
                migrations.CreateModel(
                    name="Statement",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("kind", models.CharField(max_length=8, verbose_name="format")),
                        ("identifier", models.CharField(max_length=100, verbose_name="statement number")),
                        ("page", models.CharField(blank=True, max_length=10, verbose_name="page")),
                        ("first_day", models.DateField(verbose_name="first day")),
                        ("last_day", models.DateField(verbose_name="last day")),
                        (
                            "opening",
                            models.DecimalField(
                                decimal_places=2, max_digits=15, null=True, verbose_name="opening balance"
                            ),
                        ),
                        (
                            "closing",
                            models.DecimalField(
                                decimal_places=2, max_digits=15, null=True, verbose_name="closing balance"
                            ),
                        ),
                        ("added", models.PositiveIntegerField(verbose_name="new transactions")),
                        ("imported_at", models.DateTimeField(auto_now_add=True, verbose_name="imported")),
                        (
                            "account",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                to="payments.bankaccount",
                                verbose_name="bank account",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "bank statement",
                        "verbose_name_plural": "bank statements",
                    },
                ),
                migrations.AddField(
                    model_name="banktransaction",
                    name="statement",
                    field=models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="transactions",
                        to="payments.statement",
                        verbose_name="bank statement",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="dunningcase",
                    constraint=models.UniqueConstraint(
                        condition=models.Q(("closed_on", None)), fields=("contract",), name="one_open_case"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="paymentplan",
                    constraint=models.UniqueConstraint(
                        condition=models.Q(("state", "running")),
                        fields=("contract",),
                        name="one_running_plan",
                    ),
                ),
                migrations.AddIndex(
                    model_name="order",
                    index=models.Index(
                        condition=models.Q(("state", "submitted")),
                        fields=["day"],
                        name="orders_with_the_bank",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="order",
                    constraint=models.UniqueConstraint(
                        condition=models.Q(("state", "submitted")),
                        fields=("item",),
                        name="item_with_the_bank_once",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="order",
                    constraint=models.CheckConstraint(
                        condition=models.Q(("amount", 0), _negated=True), name="order_moves_money"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="reminder",
                    constraint=models.UniqueConstraint(fields=("case", "is_last"), name="each_reminder_once"),
                ),
                migrations.AddIndex(
                    model_name="banktransaction",
                    index=models.Index(
                        condition=models.Q(("state", "open")), fields=["booked_on"], name="unmatched"
                    ),
                ),
            ]
        )
    ]
