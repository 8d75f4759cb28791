import django.core.validators
import django.db.models.deletion
import simple_history.models
import zaehlwerk.core.fields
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
                    name="Benefit",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("code", models.SlugField(unique=True, verbose_name="code")),
                        ("name", models.CharField(max_length=100, verbose_name="name")),
                        (
                            "name_en",
                            models.CharField(blank=True, max_length=100, verbose_name="name in English"),
                        ),
                        (
                            "goods",
                            models.CharField(
                                choices=[
                                    ("fuel", "fuel"),
                                    ("oil", "heating oil"),
                                    ("pellets", "pellets"),
                                    ("wash", "car wash"),
                                ],
                                max_length=7,
                                verbose_name="goods",
                            ),
                        ),
                        (
                            "place",
                            models.CharField(blank=True, max_length=200, verbose_name="where it is given"),
                        ),
                        (
                            "place_en",
                            models.CharField(
                                blank=True, max_length=200, verbose_name="where it is given, in English"
                            ),
                        ),
                        (
                            "needs_card",
                            models.BooleanField(default=False, verbose_name="only on a valid fuel card"),
                        ),
                        (
                            "card_at_address",
                            models.BooleanField(
                                default=False, verbose_name="cards must be issued to the customer's address"
                            ),
                        ),
                        (
                            "max_cars",
                            models.PositiveSmallIntegerField(blank=True, null=True, verbose_name="most cars"),
                        ),
                        (
                            "once_per_customer",
                            models.BooleanField(
                                default=False,
                                help_text="A second contract does not give it again.",
                                verbose_name="once per customer",
                            ),
                        ),
                        (
                            "money_cap",
                            models.DecimalField(
                                blank=True,
                                decimal_places=2,
                                help_text="Counts all benefits of the package that have such a cap.",
                                max_digits=8,
                                null=True,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="most EUR a year",
                            ),
                        ),
                        (
                            "reclaimable",
                            models.BooleanField(
                                default=False, verbose_name="reclaimed pro rata on an early end"
                            ),
                        ),
                        (
                            "card_working_days",
                            models.PositiveSmallIntegerField(
                                default=7,
                                help_text="From the day its form comes back.",
                                verbose_name="working days to send the WashCARD",
                            ),
                        ),
                        (
                            "package",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="benefits",
                                to="tariffs.bonuspackage",
                                verbose_name="bonus package",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "benefit",
                        "verbose_name_plural": "benefits",
                        "ordering": ["package_id", "pk"],
                    },
                ),
                migrations.CreateModel(
                    name="BenefitTier",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "rate",
                            models.DecimalField(
                                decimal_places=3,
                                default=0,
                                max_digits=7,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="discount, ct per litre or kg",
                            ),
                        ),
                        (
                            "cap",
                            models.PositiveIntegerField(
                                blank=True, null=True, verbose_name="most litres or kg a year"
                            ),
                        ),
                        (
                            "rate_beyond",
                            models.DecimalField(
                                decimal_places=3,
                                default=0,
                                max_digits=7,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="discount beyond that, ct",
                            ),
                        ),
                        (
                            "credit",
                            models.DecimalField(
                                decimal_places=2,
                                default=0,
                                max_digits=8,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="wash credit, EUR a year",
                            ),
                        ),
                        ("from_kwh", models.PositiveIntegerField(default=0, verbose_name="from kWh a year")),
                        (
                            "commodity",
                            models.CharField(
                                blank=True,
                                choices=[("electricity", "electricity"), ("gas", "gas")],
                                help_text="Empty for both.",
                                max_length=11,
                                verbose_name="commodity",
                            ),
                        ),
                        (
                            "benefit",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="tiers",
                                to="bonuses.benefit",
                                verbose_name="benefit",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "tier",
                        "verbose_name_plural": "tiers",
                        "ordering": ["from_kwh", "commodity"],
                    },
                ),
                migrations.CreateModel(
                    name="BonusAccount",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "rate",
                            models.DecimalField(
                                decimal_places=3,
                                default=0,
                                max_digits=7,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="discount, ct per litre or kg",
                            ),
                        ),
                        (
                            "cap",
                            models.PositiveIntegerField(
                                blank=True, null=True, verbose_name="most litres or kg a year"
                            ),
                        ),
                        (
                            "rate_beyond",
                            models.DecimalField(
                                decimal_places=3,
                                default=0,
                                max_digits=7,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="discount beyond that, ct",
                            ),
                        ),
                        (
                            "credit",
                            models.DecimalField(
                                decimal_places=2,
                                default=0,
                                max_digits=8,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="wash credit, EUR a year",
                            ),
                        ),
                        ("year", models.PositiveSmallIntegerField(verbose_name="contract year")),
                        ("kwh", models.PositiveIntegerField(verbose_name="yearly use, kWh")),
                        (
                            "provisional",
                            models.BooleanField(
                                default=False,
                                help_text="Waits for last year's invoice.",
                                verbose_name="provisional",
                            ),
                        ),
                        (
                            "money_cap",
                            models.DecimalField(
                                decimal_places=2, max_digits=8, null=True, verbose_name="most EUR a year"
                            ),
                        ),
                        ("settled_end", models.DateField(editable=False, null=True)),
                        (
                            "benefit",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="accounts",
                                to="bonuses.benefit",
                                verbose_name="benefit",
                            ),
                        ),
                        (
                            "contract",
                            models.ForeignKey(
                                db_index=False,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="bonus_accounts",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                        (
                            "partner",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                to="tariffs.salespartner",
                                verbose_name="sales partner",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "bonus account",
                        "verbose_name_plural": "bonus accounts",
                        "permissions": [("export_bonuses", "Can export what partners owe and have given")],
                    },
                ),
                migrations.CreateModel(
                    name="FuelCard",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("street", models.CharField(max_length=200, verbose_name="street")),
                        ("postcode", models.CharField(max_length=10, verbose_name="postcode")),
                        ("city", models.CharField(max_length=100, verbose_name="city")),
                        (
                            "number",
                            zaehlwerk.core.fields.IdentifierField(max_length=30, verbose_name="card number"),
                        ),
                        (
                            "plate",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True, max_length=15, verbose_name="number plate"
                            ),
                        ),
                        ("valid_from", models.DateField(verbose_name="valid from")),
                        ("valid_until", models.DateField(blank=True, null=True, verbose_name="valid until")),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="fuel_cards",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "fuel card",
                        "verbose_name_plural": "fuel cards",
                        "ordering": ["valid_from", "pk"],
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalBenefit",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("code", models.SlugField(verbose_name="code")),
                        ("name", models.CharField(max_length=100, verbose_name="name")),
                        (
                            "name_en",
                            models.CharField(blank=True, max_length=100, verbose_name="name in English"),
                        ),
                        (
                            "goods",
                            models.CharField(
                                choices=[
                                    ("fuel", "fuel"),
                                    ("oil", "heating oil"),
                                    ("pellets", "pellets"),
                                    ("wash", "car wash"),
                                ],
                                max_length=7,
                                verbose_name="goods",
                            ),
                        ),
                        (
                            "place",
                            models.CharField(blank=True, max_length=200, verbose_name="where it is given"),
                        ),
                        (
                            "place_en",
                            models.CharField(
                                blank=True, max_length=200, verbose_name="where it is given, in English"
                            ),
                        ),
                        (
                            "needs_card",
                            models.BooleanField(default=False, verbose_name="only on a valid fuel card"),
                        ),
                        (
                            "card_at_address",
                            models.BooleanField(
                                default=False, verbose_name="cards must be issued to the customer's address"
                            ),
                        ),
                        (
                            "max_cars",
                            models.PositiveSmallIntegerField(blank=True, null=True, verbose_name="most cars"),
                        ),
                        (
                            "once_per_customer",
                            models.BooleanField(
                                default=False,
                                help_text="A second contract does not give it again.",
                                verbose_name="once per customer",
                            ),
                        ),
                        (
                            "money_cap",
                            models.DecimalField(
                                blank=True,
                                decimal_places=2,
                                help_text="Counts all benefits of the package that have such a cap.",
                                max_digits=8,
                                null=True,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="most EUR a year",
                            ),
                        ),
                        (
                            "reclaimable",
                            models.BooleanField(
                                default=False, verbose_name="reclaimed pro rata on an early end"
                            ),
                        ),
                        (
                            "card_working_days",
                            models.PositiveSmallIntegerField(
                                default=7,
                                help_text="From the day its form comes back.",
                                verbose_name="working days to send the WashCARD",
                            ),
                        ),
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
                            "package",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.bonuspackage",
                                verbose_name="bonus package",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical benefit",
                        "verbose_name_plural": "historical benefits",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalBenefitTier",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        (
                            "rate",
                            models.DecimalField(
                                decimal_places=3,
                                default=0,
                                max_digits=7,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="discount, ct per litre or kg",
                            ),
                        ),
                        (
                            "cap",
                            models.PositiveIntegerField(
                                blank=True, null=True, verbose_name="most litres or kg a year"
                            ),
                        ),
                        (
                            "rate_beyond",
                            models.DecimalField(
                                decimal_places=3,
                                default=0,
                                max_digits=7,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="discount beyond that, ct",
                            ),
                        ),
                        (
                            "credit",
                            models.DecimalField(
                                decimal_places=2,
                                default=0,
                                max_digits=8,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="wash credit, EUR a year",
                            ),
                        ),
                        ("from_kwh", models.PositiveIntegerField(default=0, verbose_name="from kWh a year")),
                        (
                            "commodity",
                            models.CharField(
                                blank=True,
                                choices=[("electricity", "electricity"), ("gas", "gas")],
                                help_text="Empty for both.",
                                max_length=11,
                                verbose_name="commodity",
                            ),
                        ),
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
                            "benefit",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="bonuses.benefit",
                                verbose_name="benefit",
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
                        "verbose_name": "historical tier",
                        "verbose_name_plural": "historical tiers",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalFuelCard",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("street", models.CharField(max_length=200, verbose_name="street")),
                        ("postcode", models.CharField(max_length=10, verbose_name="postcode")),
                        ("city", models.CharField(max_length=100, verbose_name="city")),
                        (
                            "number",
                            zaehlwerk.core.fields.IdentifierField(max_length=30, verbose_name="card number"),
                        ),
                        (
                            "plate",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True, max_length=15, verbose_name="number plate"
                            ),
                        ),
                        ("valid_from", models.DateField(verbose_name="valid from")),
                        ("valid_until", models.DateField(blank=True, null=True, verbose_name="valid until")),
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
                        "verbose_name": "historical fuel card",
                        "verbose_name_plural": "historical fuel cards",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalPurchase",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("day", models.DateField(db_index=True, verbose_name="date")),
                        ("time", models.TimeField(blank=True, null=True, verbose_name="time of day")),
                        (
                            "goods",
                            models.CharField(
                                choices=[("fuel", "fuel"), ("oil", "heating oil"), ("pellets", "pellets")],
                                max_length=7,
                                verbose_name="goods",
                            ),
                        ),
                        (
                            "quantity",
                            models.DecimalField(decimal_places=3, max_digits=9, verbose_name="litres or kg"),
                        ),
                        (
                            "receipt",
                            models.CharField(blank=True, max_length=40, verbose_name="receipt number"),
                        ),
                        ("cancelled", models.BooleanField(default=False, verbose_name="cancelled")),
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
                            "card",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="bonuses.fuelcard",
                                verbose_name="fuel card",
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
                        "verbose_name": "historical purchase",
                        "verbose_name_plural": "historical purchases",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalWashCard",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("form_sent_on", models.DateField(blank=True, null=True, verbose_name="form sent")),
                        (
                            "form_returned_on",
                            models.DateField(blank=True, null=True, verbose_name="form returned"),
                        ),
                        ("due_on", models.DateField(blank=True, null=True, verbose_name="to be sent by")),
                        ("sent_on", models.DateField(blank=True, null=True, verbose_name="card sent")),
                        (
                            "number",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True, max_length=30, verbose_name="card number"
                            ),
                        ),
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
                        "verbose_name": "historical WashCARD",
                        "verbose_name_plural": "historical WashCARDs",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="Purchase",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("day", models.DateField(db_index=True, verbose_name="date")),
                        ("time", models.TimeField(blank=True, null=True, verbose_name="time of day")),
                        (
                            "goods",
                            models.CharField(
                                choices=[("fuel", "fuel"), ("oil", "heating oil"), ("pellets", "pellets")],
                                max_length=7,
                                verbose_name="goods",
                            ),
                        ),
                        (
                            "quantity",
                            models.DecimalField(decimal_places=3, max_digits=9, verbose_name="litres or kg"),
                        ),
                        (
                            "receipt",
                            models.CharField(blank=True, max_length=40, verbose_name="receipt number"),
                        ),
                        ("cancelled", models.BooleanField(default=False, verbose_name="cancelled")),
                        (
                            "card",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="purchases",
                                to="bonuses.fuelcard",
                                verbose_name="fuel card",
                            ),
                        ),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="purchases",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "purchase",
                        "verbose_name_plural": "purchases",
                    },
                ),
                migrations.CreateModel(
                    name="BonusEntry",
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
                                    ("discount", "Discount"),
                                    ("credit", "Yearly credit"),
                                    ("reclaim", "Reclaimed for days not supplied"),
                                    ("lapse", "Lapsed for days not supplied"),
                                    ("waiver", "Reclaim waived"),
                                ],
                                max_length=8,
                                verbose_name="kind",
                            ),
                        ),
                        ("revision", models.PositiveSmallIntegerField(default=0, verbose_name="correction")),
                        ("day", models.DateField(verbose_name="date")),
                        ("posted_on", models.DateField(verbose_name="posted")),
                        (
                            "quantity",
                            models.DecimalField(
                                decimal_places=3, max_digits=9, verbose_name="litres or kg within the cap"
                            ),
                        ),
                        (
                            "amount",
                            models.DecimalField(decimal_places=2, max_digits=9, verbose_name="amount"),
                        ),
                        (
                            "account",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="entries",
                                to="bonuses.bonusaccount",
                                verbose_name="bonus account",
                            ),
                        ),
                        (
                            "purchase",
                            models.ForeignKey(
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="entries",
                                to="bonuses.purchase",
                                verbose_name="purchase",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "bonus entry",
                        "verbose_name_plural": "bonus entries",
                        "ordering": ["day", "pk"],
                    },
                ),
                migrations.CreateModel(
                    name="Waiver",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("day", models.DateField(verbose_name="date")),
                        ("reason", models.CharField(max_length=200, verbose_name="reason")),
                        (
                            "by",
                            models.ForeignKey(
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to=settings.AUTH_USER_MODEL,
                            ),
                        ),
                        (
                            "contract",
                            models.OneToOneField(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="bonus_waiver",
                                to="contracts.contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "waiver of a reclaim",
                        "verbose_name_plural": "waivers of reclaims",
                        "default_permissions": ("add",),
                    },
                ),
                migrations.CreateModel(
                    name="WashCard",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("form_sent_on", models.DateField(blank=True, null=True, verbose_name="form sent")),
                        (
                            "form_returned_on",
                            models.DateField(blank=True, null=True, verbose_name="form returned"),
                        ),
                        ("due_on", models.DateField(blank=True, null=True, verbose_name="to be sent by")),
                        ("sent_on", models.DateField(blank=True, null=True, verbose_name="card sent")),
                        (
                            "number",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True, max_length=30, verbose_name="card number"
                            ),
                        ),
                        (
                            "contract",
                            models.OneToOneField(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="wash_card",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "WashCARD",
                        "verbose_name_plural": "WashCARDs",
                    },
                ),
                migrations.AddConstraint(
                    model_name="benefit",
                    constraint=models.UniqueConstraint(
                        fields=("package", "goods"), name="one_benefit_per_goods"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="benefittier",
                    constraint=models.UniqueConstraint(
                        fields=("benefit", "from_kwh", "commodity"), name="one_tier_per_use"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="benefittier",
                    constraint=models.CheckConstraint(
                        condition=models.Q(("credit__gte", 0), ("rate__gte", 0), ("rate_beyond__gte", 0)),
                        name="tier_takes_nothing",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="bonusaccount",
                    constraint=models.UniqueConstraint(
                        fields=("contract", "benefit", "year"), name="one_account_per_year"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="fuelcard",
                    constraint=models.UniqueConstraint(
                        fields=("number", "valid_from"), name="card_registered_once"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="fuelcard",
                    constraint=models.CheckConstraint(
                        condition=models.Q(
                            ("valid_until", None),
                            ("valid_until__gte", models.F("valid_from")),
                            _connector="OR",
                        ),
                        name="card_has_days",
                        violation_error_message="The last day is before the first.",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="purchase",
                    constraint=models.CheckConstraint(
                        condition=models.Q(("quantity__gt", 0)), name="purchase_has_quantity"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="bonusentry",
                    constraint=models.UniqueConstraint(
                        fields=("account", "purchase", "revision"), name="purchase_earns_once"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="bonusentry",
                    constraint=models.UniqueConstraint(
                        condition=models.Q(("purchase", None)),
                        fields=("account", "kind", "revision"),
                        name="year_earns_once",
                    ),
                ),
                migrations.AddIndex(
                    model_name="washcard",
                    index=models.Index(
                        condition=models.Q(("sent_on", None)), fields=["due_on"], name="wash_cards_to_send"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="washcard",
                    constraint=models.UniqueConstraint(
                        condition=models.Q(("number", ""), _negated=True),
                        fields=("number",),
                        name="one_wash_card_number",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="washcard",
                    constraint=models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("due_on", None), ("form_returned_on", None)),
                            models.Q(("due_on__isnull", False), ("form_returned_on__isnull", False)),
                            _connector="OR",
                        ),
                        name="returned_form_has_due_date",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="washcard",
                    constraint=models.CheckConstraint(
                        condition=models.Q(
                            ("sent_on", None), models.Q(("number", ""), _negated=True), _connector="OR"
                        ),
                        name="sent_wash_card_has_number",
                    ),
                ),
            ]
        )
    ]
