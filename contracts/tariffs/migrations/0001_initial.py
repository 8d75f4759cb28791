from decimal import Decimal

import django.core.validators
import django.db.models.deletion
import django.db.models.expressions
import simple_history.models
import zaehlwerk.core.fields
import zaehlwerk.core.validators
from django.conf import settings
from django.db import migrations, models
from zaehlwerk.core.migrating import CreateAtOnce


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        CreateAtOnce(
            [
                migrations.CreateModel(
                    name="CatalogueEntry",
                    fields=[
                        ("key", models.CharField(max_length=200, primary_key=True, serialize=False)),
                    ],
                    options={
                        "default_permissions": (),
                    },
                ),
                migrations.CreateModel(
                    name="ClosedTradingDay",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("day", models.DateField(unique=True, verbose_name="day")),
                    ],
                    options={
                        "verbose_name": "day without trading",
                        "verbose_name_plural": "days without trading",
                        "ordering": ["-day"],
                    },
                ),
                migrations.CreateModel(
                    name="EnergyLabel",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "commodity",
                            models.CharField(
                                choices=[("electricity", "electricity"), ("gas", "gas")],
                                max_length=11,
                                verbose_name="commodity",
                            ),
                        ),
                        ("year", models.PositiveSmallIntegerField(verbose_name="year")),
                        (
                            "co2",
                            models.DecimalField(
                                blank=True,
                                decimal_places=2,
                                max_digits=7,
                                null=True,
                                verbose_name="CO2, g/kWh",
                            ),
                        ),
                        (
                            "radioactive_waste",
                            models.DecimalField(
                                blank=True,
                                decimal_places=3,
                                max_digits=7,
                                null=True,
                                verbose_name="radioactive waste, mg/kWh",
                            ),
                        ),
                        (
                            "traded_together",
                            models.DecimalField(
                                blank=True,
                                decimal_places=2,
                                max_digits=5,
                                null=True,
                                validators=[
                                    django.core.validators.MinValueValidator(0),
                                    django.core.validators.MaxValueValidator(100),
                                ],
                                verbose_name="certificates bought with the energy, %",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "energy label",
                        "verbose_name_plural": "energy labels",
                        "ordering": ["-year"],
                    },
                ),
                migrations.CreateModel(
                    name="GridArea",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("code", models.SlugField(unique=True, verbose_name="code")),
                        ("name", models.CharField(max_length=100, verbose_name="name")),
                        ("state", models.CharField(max_length=30, verbose_name="federal state")),
                        (
                            "operator",
                            models.CharField(blank=True, max_length=100, verbose_name="main grid operator"),
                        ),
                        (
                            "operator_numbers",
                            models.CharField(
                                blank=True,
                                help_text="How this area's metering points begin, separated by commas.",
                                max_length=200,
                                verbose_name="operator numbers",
                            ),
                        ),
                        (
                            "fault_phone",
                            models.CharField(
                                blank=True, max_length=40, verbose_name="phone number for power cuts"
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "grid area",
                        "verbose_name_plural": "grid areas",
                        "ordering": ["name"],
                    },
                ),
                migrations.CreateModel(
                    name="Supplier",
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
                        ("code", models.SlugField(unique=True, verbose_name="code")),
                        ("name", models.CharField(max_length=200, verbose_name="name")),
                        ("phone", models.CharField(blank=True, max_length=40, verbose_name="phone")),
                        (
                            "email",
                            models.EmailField(blank=True, max_length=254, verbose_name="e-mail address"),
                        ),
                        ("website", models.CharField(blank=True, max_length=200, verbose_name="website")),
                        (
                            "invoice_prefix",
                            models.CharField(
                                max_length=8,
                                unique=True,
                                validators=[
                                    django.core.validators.RegexValidator(
                                        "^[A-Z]+\\Z", "Use capital letters only."
                                    )
                                ],
                                verbose_name="invoice prefix",
                            ),
                        ),
                        (
                            "vat_number",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True,
                                max_length=11,
                                validators=[zaehlwerk.core.validators.validate_vat_number],
                                verbose_name="VAT number",
                            ),
                        ),
                        (
                            "company_register",
                            models.CharField(
                                blank=True, max_length=100, verbose_name="company register entry"
                            ),
                        ),
                        (
                            "iban",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True,
                                max_length=34,
                                validators=[zaehlwerk.core.validators.validate_iban],
                                verbose_name="IBAN",
                            ),
                        ),
                        (
                            "bic",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True,
                                max_length=11,
                                validators=[zaehlwerk.core.validators.validate_bic],
                                verbose_name="BIC",
                            ),
                        ),
                        (
                            "creditor_id",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True,
                                max_length=35,
                                validators=[zaehlwerk.core.validators.validate_creditor_id],
                                verbose_name="creditor ID",
                            ),
                        ),
                        (
                            "is_sample",
                            models.BooleanField(
                                default=False,
                                help_text="Tax and bank details are fictional, and documents say so.",
                                verbose_name="sample",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "supplier",
                        "verbose_name_plural": "suppliers",
                        "ordering": ["name"],
                    },
                ),
                migrations.CreateModel(
                    name="HeatingProfile",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("code", models.CharField(max_length=10, unique=True, verbose_name="code")),
                        (
                            "hot_water_weight",
                            models.DecimalField(
                                decimal_places=2,
                                help_text="Added to each day's heating degrees.",
                                max_digits=5,
                                verbose_name="weight for hot water",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "heating profile",
                        "verbose_name_plural": "heating profiles",
                        "constraints": [
                            models.CheckConstraint(
                                condition=models.Q(("hot_water_weight__gte", 0)), name="weight_not_negative"
                            )
                        ],
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalClosedTradingDay",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("day", models.DateField(db_index=True, verbose_name="day")),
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
                    ],
                    options={
                        "verbose_name": "historical day without trading",
                        "verbose_name_plural": "historical days without trading",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalGridArea",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("code", models.SlugField(verbose_name="code")),
                        ("name", models.CharField(max_length=100, verbose_name="name")),
                        ("state", models.CharField(max_length=30, verbose_name="federal state")),
                        (
                            "operator",
                            models.CharField(blank=True, max_length=100, verbose_name="main grid operator"),
                        ),
                        (
                            "operator_numbers",
                            models.CharField(
                                blank=True,
                                help_text="How this area's metering points begin, separated by commas.",
                                max_length=200,
                                verbose_name="operator numbers",
                            ),
                        ),
                        (
                            "fault_phone",
                            models.CharField(
                                blank=True, max_length=40, verbose_name="phone number for power cuts"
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
                    ],
                    options={
                        "verbose_name": "historical grid area",
                        "verbose_name_plural": "historical grid areas",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalHeatingProfile",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("code", models.CharField(db_index=True, max_length=10, verbose_name="code")),
                        (
                            "hot_water_weight",
                            models.DecimalField(
                                decimal_places=2,
                                help_text="Added to each day's heating degrees.",
                                max_digits=5,
                                verbose_name="weight for hot water",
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
                    ],
                    options={
                        "verbose_name": "historical heating profile",
                        "verbose_name_plural": "historical heating profiles",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalLabelShare",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        (
                            "aspect",
                            models.CharField(
                                choices=[("source", "energy source"), ("origin", "country of origin")],
                                max_length=6,
                                verbose_name="aspect",
                            ),
                        ),
                        ("name", models.CharField(max_length=100, verbose_name="name")),
                        (
                            "name_en",
                            models.CharField(blank=True, max_length=100, verbose_name="name in English"),
                        ),
                        (
                            "percent",
                            models.DecimalField(
                                decimal_places=2,
                                max_digits=5,
                                validators=[
                                    django.core.validators.MinValueValidator(0),
                                    django.core.validators.MaxValueValidator(100),
                                ],
                                verbose_name="share, %",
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
                            "label",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.energylabel",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical share",
                        "verbose_name_plural": "historical shares",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalRate",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        (
                            "commodity",
                            models.CharField(
                                choices=[("electricity", "electricity"), ("gas", "gas")],
                                max_length=11,
                                verbose_name="commodity",
                            ),
                        ),
                        (
                            "component",
                            models.CharField(
                                choices=[
                                    ("usage", "Grid usage"),
                                    ("usage_summer", "Grid usage, summer rate"),
                                    ("usage_zone_1", "Grid usage, zone 1"),
                                    ("usage_zone_2", "Grid usage, zone 2"),
                                    ("usage_zone_3", "Grid usage, zone 3"),
                                    ("usage_zone_4", "Grid usage, zone 4"),
                                    ("loss", "Grid loss"),
                                    ("flat", "Grid usage, flat fee"),
                                    ("meter", "Metering fee"),
                                    ("interim", "Operator's fee for an interim invoice"),
                                    ("electricity_tax", "Electricity tax"),
                                    ("renewables_flat", "Renewables flat charge"),
                                    ("renewables_fixed", "Renewables levy, fixed part"),
                                    ("renewables_usage", "Renewables levy on grid usage"),
                                    ("renewables_loss", "Renewables levy on grid loss"),
                                    ("municipal", "Municipal levy"),
                                    ("gas_tax", "Natural gas tax"),
                                    ("co2", "CO2 price"),
                                    ("calorific_value", "Calorific value"),
                                    ("social_price", "Social tariff, price"),
                                    ("social_quota", "Social tariff, yearly quota"),
                                ],
                                max_length=20,
                                verbose_name="component",
                            ),
                        ),
                        (
                            "first_postcode",
                            models.CharField(
                                blank=True,
                                max_length=4,
                                validators=[zaehlwerk.core.validators.validate_postcode],
                                verbose_name="from postcode",
                            ),
                        ),
                        (
                            "last_postcode",
                            models.CharField(
                                blank=True,
                                max_length=4,
                                validators=[zaehlwerk.core.validators.validate_postcode],
                                verbose_name="to postcode",
                            ),
                        ),
                        (
                            "applies_to",
                            models.CharField(
                                choices=[
                                    ("all", "all"),
                                    ("standard", "not interruptible"),
                                    ("interruptible", "interruptible"),
                                    ("household", "households"),
                                    ("non_household", "all but households"),
                                ],
                                default="all",
                                max_length=13,
                                verbose_name="applies to",
                            ),
                        ),
                        ("first_day", models.DateField(verbose_name="first day")),
                        ("last_day", models.DateField(verbose_name="last day")),
                        ("value", models.DecimalField(decimal_places=4, max_digits=12, verbose_name="value")),
                        (
                            "unit",
                            models.CharField(
                                choices=[
                                    ("ct/kWh", "ct/kWh"),
                                    ("EUR/month", "EUR/month"),
                                    ("EUR/year", "EUR/year"),
                                    ("EUR", "EUR"),
                                    ("%", "%"),
                                    ("ct/Nm3", "ct/Nm³"),
                                    ("kWh/Nm3", "kWh/Nm³"),
                                    ("kWh/year", "kWh/year"),
                                ],
                                max_length=9,
                                verbose_name="unit",
                            ),
                        ),
                        (
                            "confidence",
                            models.CharField(
                                choices=[
                                    ("confirmed", "confirmed"),
                                    ("single", "one source"),
                                    ("assumed", "assumed"),
                                ],
                                default="confirmed",
                                max_length=9,
                                verbose_name="confidence",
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
                            "area",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                help_text="Empty for all areas.",
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.gridarea",
                                verbose_name="grid area",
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
                        "verbose_name": "historical rate",
                        "verbose_name_plural": "historical grid fees and levies",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalSalesPartner",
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
                        ("code", models.SlugField(verbose_name="code")),
                        ("name", models.CharField(max_length=200, verbose_name="name")),
                        ("phone", models.CharField(blank=True, max_length=40, verbose_name="phone")),
                        (
                            "email",
                            models.EmailField(blank=True, max_length=254, verbose_name="e-mail address"),
                        ),
                        ("website", models.CharField(blank=True, max_length=200, verbose_name="website")),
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
                    ],
                    options={
                        "verbose_name": "historical sales partner",
                        "verbose_name_plural": "historical sales partners",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalSupplier",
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
                        ("code", models.SlugField(verbose_name="code")),
                        ("name", models.CharField(max_length=200, verbose_name="name")),
                        ("phone", models.CharField(blank=True, max_length=40, verbose_name="phone")),
                        (
                            "email",
                            models.EmailField(blank=True, max_length=254, verbose_name="e-mail address"),
                        ),
                        ("website", models.CharField(blank=True, max_length=200, verbose_name="website")),
                        (
                            "invoice_prefix",
                            models.CharField(
                                db_index=True,
                                max_length=8,
                                validators=[
                                    django.core.validators.RegexValidator(
                                        "^[A-Z]+\\Z", "Use capital letters only."
                                    )
                                ],
                                verbose_name="invoice prefix",
                            ),
                        ),
                        (
                            "vat_number",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True,
                                max_length=11,
                                validators=[zaehlwerk.core.validators.validate_vat_number],
                                verbose_name="VAT number",
                            ),
                        ),
                        (
                            "company_register",
                            models.CharField(
                                blank=True, max_length=100, verbose_name="company register entry"
                            ),
                        ),
                        (
                            "iban",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True,
                                max_length=34,
                                validators=[zaehlwerk.core.validators.validate_iban],
                                verbose_name="IBAN",
                            ),
                        ),
                        (
                            "bic",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True,
                                max_length=11,
                                validators=[zaehlwerk.core.validators.validate_bic],
                                verbose_name="BIC",
                            ),
                        ),
                        (
                            "creditor_id",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True,
                                max_length=35,
                                validators=[zaehlwerk.core.validators.validate_creditor_id],
                                verbose_name="creditor ID",
                            ),
                        ),
                        (
                            "is_sample",
                            models.BooleanField(
                                default=False,
                                help_text="Tax and bank details are fictional, and documents say so.",
                                verbose_name="sample",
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
                    ],
                    options={
                        "verbose_name": "historical supplier",
                        "verbose_name_plural": "historical suppliers",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="LabelShare",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "aspect",
                            models.CharField(
                                choices=[("source", "energy source"), ("origin", "country of origin")],
                                max_length=6,
                                verbose_name="aspect",
                            ),
                        ),
                        ("name", models.CharField(max_length=100, verbose_name="name")),
                        (
                            "name_en",
                            models.CharField(blank=True, max_length=100, verbose_name="name in English"),
                        ),
                        (
                            "percent",
                            models.DecimalField(
                                decimal_places=2,
                                max_digits=5,
                                validators=[
                                    django.core.validators.MinValueValidator(0),
                                    django.core.validators.MaxValueValidator(100),
                                ],
                                verbose_name="share, %",
                            ),
                        ),
                        (
                            "label",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="shares",
                                to="tariffs.energylabel",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "share",
                        "verbose_name_plural": "shares",
                        "ordering": ["-percent", "pk"],
                    },
                ),
                migrations.CreateModel(
                    name="SalesPartner",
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
                        ("code", models.SlugField(unique=True, verbose_name="code")),
                        ("name", models.CharField(max_length=200, verbose_name="name")),
                        ("phone", models.CharField(blank=True, max_length=40, verbose_name="phone")),
                        (
                            "email",
                            models.EmailField(blank=True, max_length=254, verbose_name="e-mail address"),
                        ),
                        ("website", models.CharField(blank=True, max_length=200, verbose_name="website")),
                        (
                            "logins",
                            models.ManyToManyField(
                                blank=True,
                                help_text="These logins see this partner's customers and no others.",
                                related_name="partners",
                                to=settings.AUTH_USER_MODEL,
                                verbose_name="its staff",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "sales partner",
                        "verbose_name_plural": "sales partners",
                        "ordering": ["name"],
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalBonusPackage",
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
                            "free_days",
                            models.PositiveSmallIntegerField(
                                default=0,
                                validators=[django.core.validators.MaxValueValidator(365)],
                                verbose_name="free days",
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
                            "partner",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.salespartner",
                                verbose_name="sales partner",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical bonus package",
                        "verbose_name_plural": "historical bonus packages",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="BonusPackage",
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
                            "free_days",
                            models.PositiveSmallIntegerField(
                                default=0,
                                validators=[django.core.validators.MaxValueValidator(365)],
                                verbose_name="free days",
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
                        "verbose_name": "bonus package",
                        "verbose_name_plural": "bonus packages",
                        "ordering": ["pk"],
                    },
                ),
                migrations.CreateModel(
                    name="Series",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("code", models.CharField(max_length=80, unique=True, verbose_name="code")),
                        ("name", models.CharField(blank=True, max_length=100, verbose_name="name")),
                        ("unit", models.CharField(blank=True, max_length=20, verbose_name="unit")),
                        (
                            "invented",
                            models.BooleanField(
                                default=False,
                                help_text="The values are made up, and documents say so.",
                                verbose_name="invented",
                            ),
                        ),
                        (
                            "chain_factor",
                            models.DecimalField(
                                blank=True,
                                decimal_places=6,
                                help_text="The successor's value times this gives the old index.",
                                max_digits=12,
                                null=True,
                                verbose_name="chain factor",
                            ),
                        ),
                        (
                            "successor",
                            models.ForeignKey(
                                blank=True,
                                help_text="Continues a discontinued index after its last month.",
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to="tariffs.series",
                                verbose_name="successor",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "series",
                        "verbose_name_plural": "market series",
                        "ordering": ["code"],
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalSeriesValue",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        (
                            "resolution",
                            models.CharField(
                                choices=[("day", "day"), ("month", "month"), ("quarter", "quarter")],
                                max_length=7,
                                verbose_name="holds for a",
                            ),
                        ),
                        ("start", models.DateField(verbose_name="first day")),
                        ("value", models.DecimalField(decimal_places=8, max_digits=15, verbose_name="value")),
                        ("source", models.CharField(blank=True, max_length=200, verbose_name="source")),
                        (
                            "is_default",
                            models.BooleanField(
                                default=False,
                                help_text="Shipped with the product; an import replaces it.",
                                verbose_name="approximation",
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
                            "series",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.series",
                                verbose_name="series",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical series value",
                        "verbose_name_plural": "historical series values",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalSeries",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("code", models.CharField(db_index=True, max_length=80, verbose_name="code")),
                        ("name", models.CharField(blank=True, max_length=100, verbose_name="name")),
                        ("unit", models.CharField(blank=True, max_length=20, verbose_name="unit")),
                        (
                            "invented",
                            models.BooleanField(
                                default=False,
                                help_text="The values are made up, and documents say so.",
                                verbose_name="invented",
                            ),
                        ),
                        (
                            "chain_factor",
                            models.DecimalField(
                                blank=True,
                                decimal_places=6,
                                help_text="The successor's value times this gives the old index.",
                                max_digits=12,
                                null=True,
                                verbose_name="chain factor",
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
                            "successor",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                help_text="Continues a discontinued index after its last month.",
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.series",
                                verbose_name="successor",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical series",
                        "verbose_name_plural": "historical market series",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="SeriesValue",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "resolution",
                            models.CharField(
                                choices=[("day", "day"), ("month", "month"), ("quarter", "quarter")],
                                max_length=7,
                                verbose_name="holds for a",
                            ),
                        ),
                        ("start", models.DateField(verbose_name="first day")),
                        ("value", models.DecimalField(decimal_places=8, max_digits=15, verbose_name="value")),
                        ("source", models.CharField(blank=True, max_length=200, verbose_name="source")),
                        (
                            "is_default",
                            models.BooleanField(
                                default=False,
                                help_text="Shipped with the product; an import replaces it.",
                                verbose_name="approximation",
                            ),
                        ),
                        (
                            "series",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="values",
                                to="tariffs.series",
                                verbose_name="series",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "series value",
                        "verbose_name_plural": "series values",
                    },
                ),
                migrations.AddField(
                    model_name="energylabel",
                    name="supplier",
                    field=models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="labels",
                        to="tariffs.supplier",
                        verbose_name="supplier",
                    ),
                ),
                migrations.CreateModel(
                    name="Tariff",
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
                            "commodity",
                            models.CharField(
                                choices=[("electricity", "electricity"), ("gas", "gas")],
                                default="electricity",
                                max_length=11,
                                verbose_name="commodity",
                            ),
                        ),
                        (
                            "direction",
                            models.CharField(
                                choices=[("supply", "supply"), ("feed_in", "feed-in")],
                                default="supply",
                                max_length=7,
                                verbose_name="direction",
                            ),
                        ),
                        (
                            "setup_fee",
                            models.DecimalField(
                                decimal_places=4,
                                default=0,
                                max_digits=8,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="set-up fee, net EUR",
                            ),
                        ),
                        (
                            "free_days",
                            models.PositiveSmallIntegerField(
                                default=0,
                                validators=[django.core.validators.MaxValueValidator(365)],
                                verbose_name="free days",
                            ),
                        ),
                        (
                            "free_days_deferred",
                            models.BooleanField(
                                default=False,
                                help_text="Credited at the end of the first year, and lost if the contract ends for arrears.",
                                verbose_name="free days are deferred",
                            ),
                        ),
                        (
                            "free_days_need_binding",
                            models.BooleanField(default=False, verbose_name="free days only with binding"),
                        ),
                        (
                            "binding_months",
                            models.PositiveSmallIntegerField(
                                default=0, verbose_name="optional binding, months"
                            ),
                        ),
                        (
                            "kombi_percent",
                            models.DecimalField(
                                decimal_places=2,
                                default=0,
                                max_digits=5,
                                validators=[
                                    django.core.validators.MinValueValidator(0),
                                    django.core.validators.MaxValueValidator(100),
                                ],
                                verbose_name="Kombi discount, %",
                            ),
                        ),
                        (
                            "sharing",
                            models.BooleanField(default=False, verbose_name="may join sharing groups"),
                        ),
                        (
                            "guarantee_months",
                            models.PositiveSmallIntegerField(
                                default=0, verbose_name="price guarantee, months from the start"
                            ),
                        ),
                        (
                            "guarantee_until",
                            models.DateField(blank=True, null=True, verbose_name="price guarantee until"),
                        ),
                        (
                            "successor_after_months",
                            models.PositiveSmallIntegerField(
                                default=12, verbose_name="months from signing to the successor"
                            ),
                        ),
                        (
                            "family",
                            models.SlugField(
                                blank=True,
                                help_text="A contract cannot change between tariffs of one family.",
                                verbose_name="family",
                            ),
                        ),
                        (
                            "customer_notice_weeks",
                            models.PositiveSmallIntegerField(
                                default=2, verbose_name="customer's notice, weeks"
                            ),
                        ),
                        (
                            "supplier_notice_weeks",
                            models.PositiveSmallIntegerField(
                                default=8, verbose_name="supplier's notice, weeks"
                            ),
                        ),
                        ("on_offer", models.BooleanField(default=True, verbose_name="open to new contracts")),
                        (
                            "offered_from",
                            models.DateField(blank=True, null=True, verbose_name="offered from"),
                        ),
                        (
                            "offered_until",
                            models.DateField(blank=True, null=True, verbose_name="offered until"),
                        ),
                        (
                            "offer_limits_start",
                            models.BooleanField(
                                default=False,
                                help_text="Otherwise the day of signing.",
                                verbose_name="these dates limit the start of supply",
                            ),
                        ),
                        (
                            "max_annual_kwh",
                            models.PositiveIntegerField(default=100000, verbose_name="most kWh a year"),
                        ),
                        (
                            "max_amperes",
                            models.PositiveSmallIntegerField(
                                blank=True, null=True, verbose_name="largest fuse, A"
                            ),
                        ),
                        (
                            "profiles",
                            models.CharField(
                                blank=True,
                                help_text="How their codes begin, separated by commas. Empty for all.",
                                max_length=50,
                                verbose_name="load profiles",
                            ),
                        ),
                        (
                            "needs_quarter_hours",
                            models.BooleanField(
                                default=False, verbose_name="needs a smart meter with quarter-hour values"
                            ),
                        ),
                        (
                            "default_billing",
                            models.CharField(
                                choices=[("annual", "annual"), ("monthly", "monthly")],
                                default="annual",
                                max_length=7,
                                verbose_name="usual billing",
                            ),
                        ),
                        (
                            "areas",
                            models.ManyToManyField(
                                blank=True,
                                help_text="Empty for all areas.",
                                to="tariffs.gridarea",
                                verbose_name="delivery area",
                            ),
                        ),
                        (
                            "fallback",
                            models.ForeignKey(
                                blank=True,
                                help_text="For contracts whose quarter-hour values fail for good.",
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to="tariffs.tariff",
                                verbose_name="fallback tariff",
                            ),
                        ),
                        (
                            "included_package",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to="tariffs.bonuspackage",
                                verbose_name="included bonus",
                            ),
                        ),
                        (
                            "packages",
                            models.ManyToManyField(
                                blank=True,
                                related_name="tariffs",
                                to="tariffs.bonuspackage",
                                verbose_name="bonus packages to choose from",
                            ),
                        ),
                        (
                            "partner",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                to="tariffs.salespartner",
                                verbose_name="sales partner",
                            ),
                        ),
                        (
                            "successor",
                            models.ForeignKey(
                                blank=True,
                                help_text="Its prices take over by themselves.",
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="predecessors",
                                to="tariffs.tariff",
                                verbose_name="successor",
                            ),
                        ),
                        (
                            "supplier",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="tariffs",
                                to="tariffs.supplier",
                                verbose_name="supplier",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "tariff",
                        "verbose_name_plural": "tariffs",
                        "ordering": ["name"],
                    },
                ),
                migrations.CreateModel(
                    name="PriceVersion",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("valid_from", models.DateField(verbose_name="valid from")),
                        (
                            "rule",
                            models.CharField(
                                choices=[
                                    ("fixed", "fixed price"),
                                    ("index_mean", "monthly mean of a spot price"),
                                    ("futures_mean", "mean of month-ahead quotes"),
                                    ("index_chain", "monthly index chain"),
                                    ("yearly_indexation", "yearly indexation"),
                                    ("quarterly_market", "feed-in at the quarterly market price"),
                                    ("agreed", "feed-in at the contract's own price"),
                                ],
                                max_length=17,
                                verbose_name="price rule",
                            ),
                        ),
                        (
                            "quoted_gross",
                            models.BooleanField(
                                default=True,
                                help_text="Applies to energy price, base price and reductions.",
                                verbose_name="quoted gross",
                            ),
                        ),
                        (
                            "energy_price",
                            models.DecimalField(
                                blank=True,
                                decimal_places=4,
                                help_text="The fixed price, or the one from which an index starts.",
                                max_digits=9,
                                null=True,
                                verbose_name="energy price, ct/kWh",
                            ),
                        ),
                        (
                            "factor",
                            models.DecimalField(
                                blank=True, decimal_places=4, max_digits=7, null=True, verbose_name="factor"
                            ),
                        ),
                        (
                            "fee",
                            models.DecimalField(
                                blank=True,
                                decimal_places=4,
                                help_text="Added to a mean; in a yearly indexation, the part that is not indexed.",
                                max_digits=9,
                                null=True,
                                verbose_name="fee, net ct/kWh",
                            ),
                        ),
                        ("lag", models.PositiveSmallIntegerField(default=0, verbose_name="months back")),
                        (
                            "first_month_lag",
                            models.PositiveSmallIntegerField(
                                default=1, verbose_name="months back in the first month"
                            ),
                        ),
                        (
                            "quote_days",
                            models.CharField(
                                blank=True,
                                max_length=80,
                                validators=[
                                    django.core.validators.RegexValidator(
                                        "^([1-9]|1[0-9]|2[0-8])(, ?([1-9]|1[0-9]|2[0-8]))*\\Z",
                                        "Give days from 1 to 28, like 1,8,15,22.",
                                    )
                                ],
                                verbose_name="days of the quotes",
                            ),
                        ),
                        (
                            "cap",
                            models.DecimalField(
                                blank=True,
                                decimal_places=4,
                                max_digits=9,
                                null=True,
                                verbose_name="cap, net ct/kWh",
                            ),
                        ),
                        (
                            "linked_kwh",
                            models.PositiveIntegerField(
                                default=0, verbose_name="kWh a year at the supply contract's price"
                            ),
                        ),
                        (
                            "base_price",
                            models.DecimalField(
                                decimal_places=4,
                                default=Decimal("0"),
                                max_digits=8,
                                verbose_name="base price before reductions, EUR/month",
                            ),
                        ),
                        (
                            "e_communication_reduction",
                            models.DecimalField(
                                decimal_places=4,
                                default=Decimal("0"),
                                max_digits=8,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="reduction with e-communication",
                            ),
                        ),
                        (
                            "direct_debit_reduction",
                            models.DecimalField(
                                decimal_places=4,
                                default=Decimal("0"),
                                max_digits=8,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="reduction with direct debit",
                            ),
                        ),
                        (
                            "base_series",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to="tariffs.series",
                                verbose_name="index of the base price",
                            ),
                        ),
                        (
                            "series",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to="tariffs.series",
                                verbose_name="series",
                            ),
                        ),
                        (
                            "tariff",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="versions",
                                to="tariffs.tariff",
                                verbose_name="tariff",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "price version",
                        "verbose_name_plural": "price versions",
                        "ordering": ["valid_from"],
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalTariff",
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
                            "commodity",
                            models.CharField(
                                choices=[("electricity", "electricity"), ("gas", "gas")],
                                default="electricity",
                                max_length=11,
                                verbose_name="commodity",
                            ),
                        ),
                        (
                            "direction",
                            models.CharField(
                                choices=[("supply", "supply"), ("feed_in", "feed-in")],
                                default="supply",
                                max_length=7,
                                verbose_name="direction",
                            ),
                        ),
                        (
                            "setup_fee",
                            models.DecimalField(
                                decimal_places=4,
                                default=0,
                                max_digits=8,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="set-up fee, net EUR",
                            ),
                        ),
                        (
                            "free_days",
                            models.PositiveSmallIntegerField(
                                default=0,
                                validators=[django.core.validators.MaxValueValidator(365)],
                                verbose_name="free days",
                            ),
                        ),
                        (
                            "free_days_deferred",
                            models.BooleanField(
                                default=False,
                                help_text="Credited at the end of the first year, and lost if the contract ends for arrears.",
                                verbose_name="free days are deferred",
                            ),
                        ),
                        (
                            "free_days_need_binding",
                            models.BooleanField(default=False, verbose_name="free days only with binding"),
                        ),
                        (
                            "binding_months",
                            models.PositiveSmallIntegerField(
                                default=0, verbose_name="optional binding, months"
                            ),
                        ),
                        (
                            "kombi_percent",
                            models.DecimalField(
                                decimal_places=2,
                                default=0,
                                max_digits=5,
                                validators=[
                                    django.core.validators.MinValueValidator(0),
                                    django.core.validators.MaxValueValidator(100),
                                ],
                                verbose_name="Kombi discount, %",
                            ),
                        ),
                        (
                            "sharing",
                            models.BooleanField(default=False, verbose_name="may join sharing groups"),
                        ),
                        (
                            "guarantee_months",
                            models.PositiveSmallIntegerField(
                                default=0, verbose_name="price guarantee, months from the start"
                            ),
                        ),
                        (
                            "guarantee_until",
                            models.DateField(blank=True, null=True, verbose_name="price guarantee until"),
                        ),
                        (
                            "successor_after_months",
                            models.PositiveSmallIntegerField(
                                default=12, verbose_name="months from signing to the successor"
                            ),
                        ),
                        (
                            "family",
                            models.SlugField(
                                blank=True,
                                help_text="A contract cannot change between tariffs of one family.",
                                verbose_name="family",
                            ),
                        ),
                        (
                            "customer_notice_weeks",
                            models.PositiveSmallIntegerField(
                                default=2, verbose_name="customer's notice, weeks"
                            ),
                        ),
                        (
                            "supplier_notice_weeks",
                            models.PositiveSmallIntegerField(
                                default=8, verbose_name="supplier's notice, weeks"
                            ),
                        ),
                        ("on_offer", models.BooleanField(default=True, verbose_name="open to new contracts")),
                        (
                            "offered_from",
                            models.DateField(blank=True, null=True, verbose_name="offered from"),
                        ),
                        (
                            "offered_until",
                            models.DateField(blank=True, null=True, verbose_name="offered until"),
                        ),
                        (
                            "offer_limits_start",
                            models.BooleanField(
                                default=False,
                                help_text="Otherwise the day of signing.",
                                verbose_name="these dates limit the start of supply",
                            ),
                        ),
                        (
                            "max_annual_kwh",
                            models.PositiveIntegerField(default=100000, verbose_name="most kWh a year"),
                        ),
                        (
                            "max_amperes",
                            models.PositiveSmallIntegerField(
                                blank=True, null=True, verbose_name="largest fuse, A"
                            ),
                        ),
                        (
                            "profiles",
                            models.CharField(
                                blank=True,
                                help_text="How their codes begin, separated by commas. Empty for all.",
                                max_length=50,
                                verbose_name="load profiles",
                            ),
                        ),
                        (
                            "needs_quarter_hours",
                            models.BooleanField(
                                default=False, verbose_name="needs a smart meter with quarter-hour values"
                            ),
                        ),
                        (
                            "default_billing",
                            models.CharField(
                                choices=[("annual", "annual"), ("monthly", "monthly")],
                                default="annual",
                                max_length=7,
                                verbose_name="usual billing",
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
                            "included_package",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.bonuspackage",
                                verbose_name="included bonus",
                            ),
                        ),
                        (
                            "partner",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.salespartner",
                                verbose_name="sales partner",
                            ),
                        ),
                        (
                            "supplier",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.supplier",
                                verbose_name="supplier",
                            ),
                        ),
                        (
                            "fallback",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                help_text="For contracts whose quarter-hour values fail for good.",
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.tariff",
                                verbose_name="fallback tariff",
                            ),
                        ),
                        (
                            "successor",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                help_text="Its prices take over by themselves.",
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.tariff",
                                verbose_name="successor",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical tariff",
                        "verbose_name_plural": "historical tariffs",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalPriceVersion",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("valid_from", models.DateField(verbose_name="valid from")),
                        (
                            "rule",
                            models.CharField(
                                choices=[
                                    ("fixed", "fixed price"),
                                    ("index_mean", "monthly mean of a spot price"),
                                    ("futures_mean", "mean of month-ahead quotes"),
                                    ("index_chain", "monthly index chain"),
                                    ("yearly_indexation", "yearly indexation"),
                                    ("quarterly_market", "feed-in at the quarterly market price"),
                                    ("agreed", "feed-in at the contract's own price"),
                                ],
                                max_length=17,
                                verbose_name="price rule",
                            ),
                        ),
                        (
                            "quoted_gross",
                            models.BooleanField(
                                default=True,
                                help_text="Applies to energy price, base price and reductions.",
                                verbose_name="quoted gross",
                            ),
                        ),
                        (
                            "energy_price",
                            models.DecimalField(
                                blank=True,
                                decimal_places=4,
                                help_text="The fixed price, or the one from which an index starts.",
                                max_digits=9,
                                null=True,
                                verbose_name="energy price, ct/kWh",
                            ),
                        ),
                        (
                            "factor",
                            models.DecimalField(
                                blank=True, decimal_places=4, max_digits=7, null=True, verbose_name="factor"
                            ),
                        ),
                        (
                            "fee",
                            models.DecimalField(
                                blank=True,
                                decimal_places=4,
                                help_text="Added to a mean; in a yearly indexation, the part that is not indexed.",
                                max_digits=9,
                                null=True,
                                verbose_name="fee, net ct/kWh",
                            ),
                        ),
                        ("lag", models.PositiveSmallIntegerField(default=0, verbose_name="months back")),
                        (
                            "first_month_lag",
                            models.PositiveSmallIntegerField(
                                default=1, verbose_name="months back in the first month"
                            ),
                        ),
                        (
                            "quote_days",
                            models.CharField(
                                blank=True,
                                max_length=80,
                                validators=[
                                    django.core.validators.RegexValidator(
                                        "^([1-9]|1[0-9]|2[0-8])(, ?([1-9]|1[0-9]|2[0-8]))*\\Z",
                                        "Give days from 1 to 28, like 1,8,15,22.",
                                    )
                                ],
                                verbose_name="days of the quotes",
                            ),
                        ),
                        (
                            "cap",
                            models.DecimalField(
                                blank=True,
                                decimal_places=4,
                                max_digits=9,
                                null=True,
                                verbose_name="cap, net ct/kWh",
                            ),
                        ),
                        (
                            "linked_kwh",
                            models.PositiveIntegerField(
                                default=0, verbose_name="kWh a year at the supply contract's price"
                            ),
                        ),
                        (
                            "base_price",
                            models.DecimalField(
                                decimal_places=4,
                                default=Decimal("0"),
                                max_digits=8,
                                verbose_name="base price before reductions, EUR/month",
                            ),
                        ),
                        (
                            "e_communication_reduction",
                            models.DecimalField(
                                decimal_places=4,
                                default=Decimal("0"),
                                max_digits=8,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="reduction with e-communication",
                            ),
                        ),
                        (
                            "direct_debit_reduction",
                            models.DecimalField(
                                decimal_places=4,
                                default=Decimal("0"),
                                max_digits=8,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="reduction with direct debit",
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
                            "base_series",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.series",
                                verbose_name="index of the base price",
                            ),
                        ),
                        (
                            "series",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.series",
                                verbose_name="series",
                            ),
                        ),
                        (
                            "tariff",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.tariff",
                                verbose_name="tariff",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical price version",
                        "verbose_name_plural": "historical price versions",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalEnergyLabel",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        (
                            "commodity",
                            models.CharField(
                                choices=[("electricity", "electricity"), ("gas", "gas")],
                                max_length=11,
                                verbose_name="commodity",
                            ),
                        ),
                        ("year", models.PositiveSmallIntegerField(verbose_name="year")),
                        (
                            "co2",
                            models.DecimalField(
                                blank=True,
                                decimal_places=2,
                                max_digits=7,
                                null=True,
                                verbose_name="CO2, g/kWh",
                            ),
                        ),
                        (
                            "radioactive_waste",
                            models.DecimalField(
                                blank=True,
                                decimal_places=3,
                                max_digits=7,
                                null=True,
                                verbose_name="radioactive waste, mg/kWh",
                            ),
                        ),
                        (
                            "traded_together",
                            models.DecimalField(
                                blank=True,
                                decimal_places=2,
                                max_digits=5,
                                null=True,
                                validators=[
                                    django.core.validators.MinValueValidator(0),
                                    django.core.validators.MaxValueValidator(100),
                                ],
                                verbose_name="certificates bought with the energy, %",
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
                            "supplier",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.supplier",
                                verbose_name="supplier",
                            ),
                        ),
                        (
                            "tariff",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                help_text="Empty for the supplier mix.",
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.tariff",
                                verbose_name="tariff",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical energy label",
                        "verbose_name_plural": "historical energy labels",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.AddField(
                    model_name="energylabel",
                    name="tariff",
                    field=models.ForeignKey(
                        blank=True,
                        help_text="Empty for the supplier mix.",
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="labels",
                        to="tariffs.tariff",
                        verbose_name="tariff",
                    ),
                ),
                migrations.CreateModel(
                    name="Rate",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "commodity",
                            models.CharField(
                                choices=[("electricity", "electricity"), ("gas", "gas")],
                                max_length=11,
                                verbose_name="commodity",
                            ),
                        ),
                        (
                            "component",
                            models.CharField(
                                choices=[
                                    ("usage", "Grid usage"),
                                    ("usage_summer", "Grid usage, summer rate"),
                                    ("usage_zone_1", "Grid usage, zone 1"),
                                    ("usage_zone_2", "Grid usage, zone 2"),
                                    ("usage_zone_3", "Grid usage, zone 3"),
                                    ("usage_zone_4", "Grid usage, zone 4"),
                                    ("loss", "Grid loss"),
                                    ("flat", "Grid usage, flat fee"),
                                    ("meter", "Metering fee"),
                                    ("interim", "Operator's fee for an interim invoice"),
                                    ("electricity_tax", "Electricity tax"),
                                    ("renewables_flat", "Renewables flat charge"),
                                    ("renewables_fixed", "Renewables levy, fixed part"),
                                    ("renewables_usage", "Renewables levy on grid usage"),
                                    ("renewables_loss", "Renewables levy on grid loss"),
                                    ("municipal", "Municipal levy"),
                                    ("gas_tax", "Natural gas tax"),
                                    ("co2", "CO2 price"),
                                    ("calorific_value", "Calorific value"),
                                    ("social_price", "Social tariff, price"),
                                    ("social_quota", "Social tariff, yearly quota"),
                                ],
                                max_length=20,
                                verbose_name="component",
                            ),
                        ),
                        (
                            "first_postcode",
                            models.CharField(
                                blank=True,
                                max_length=4,
                                validators=[zaehlwerk.core.validators.validate_postcode],
                                verbose_name="from postcode",
                            ),
                        ),
                        (
                            "last_postcode",
                            models.CharField(
                                blank=True,
                                max_length=4,
                                validators=[zaehlwerk.core.validators.validate_postcode],
                                verbose_name="to postcode",
                            ),
                        ),
                        (
                            "applies_to",
                            models.CharField(
                                choices=[
                                    ("all", "all"),
                                    ("standard", "not interruptible"),
                                    ("interruptible", "interruptible"),
                                    ("household", "households"),
                                    ("non_household", "all but households"),
                                ],
                                default="all",
                                max_length=13,
                                verbose_name="applies to",
                            ),
                        ),
                        ("first_day", models.DateField(verbose_name="first day")),
                        ("last_day", models.DateField(verbose_name="last day")),
                        ("value", models.DecimalField(decimal_places=4, max_digits=12, verbose_name="value")),
                        (
                            "unit",
                            models.CharField(
                                choices=[
                                    ("ct/kWh", "ct/kWh"),
                                    ("EUR/month", "EUR/month"),
                                    ("EUR/year", "EUR/year"),
                                    ("EUR", "EUR"),
                                    ("%", "%"),
                                    ("ct/Nm3", "ct/Nm³"),
                                    ("kWh/Nm3", "kWh/Nm³"),
                                    ("kWh/year", "kWh/year"),
                                ],
                                max_length=9,
                                verbose_name="unit",
                            ),
                        ),
                        (
                            "confidence",
                            models.CharField(
                                choices=[
                                    ("confirmed", "confirmed"),
                                    ("single", "one source"),
                                    ("assumed", "assumed"),
                                ],
                                default="confirmed",
                                max_length=9,
                                verbose_name="confidence",
                            ),
                        ),
                        (
                            "area",
                            models.ForeignKey(
                                blank=True,
                                help_text="Empty for all areas.",
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                to="tariffs.gridarea",
                                verbose_name="grid area",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "rate",
                        "verbose_name_plural": "grid fees and levies",
                        "ordering": ["commodity", "component", "area__name", "-first_day"],
                        "constraints": [
                            models.CheckConstraint(
                                condition=models.Q(("last_day__gte", models.F("first_day"))),
                                name="rate_has_days",
                                violation_error_message="The last day is before the first.",
                            ),
                            models.CheckConstraint(
                                condition=models.Q(
                                    models.Q(("first_postcode", ""), ("last_postcode", "")),
                                    models.Q(
                                        ("first_postcode__gt", ""),
                                        ("last_postcode__gte", models.F("first_postcode")),
                                    ),
                                    _connector="OR",
                                ),
                                name="rate_has_postcodes_in_order",
                                violation_error_message="Give both postcodes, the lower one first, or neither.",
                            ),
                            models.CheckConstraint(
                                condition=models.Q(
                                    ("value__gt", 0),
                                    models.Q(
                                        ("value", 0),
                                        models.Q(("component", "calorific_value"), _negated=True),
                                    ),
                                    _connector="OR",
                                ),
                                name="rate_not_negative",
                                violation_error_message="A rate cannot be negative, nor a calorific value zero.",
                            ),
                        ],
                    },
                ),
                migrations.AddConstraint(
                    model_name="series",
                    constraint=models.CheckConstraint(
                        condition=models.Q(
                            ("successor", None),
                            models.Q(("chain_factor__gt", 0), ("chain_factor__isnull", False)),
                            _connector="OR",
                        ),
                        name="successor_has_chain_factor",
                        violation_error_message="A successor needs a chain factor above zero.",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="seriesvalue",
                    constraint=models.UniqueConstraint(
                        fields=("series", "resolution", "start"), name="one_value_per_period"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="seriesvalue",
                    constraint=models.CheckConstraint(
                        condition=models.Q(
                            ("resolution", "day"),
                            models.Q(("resolution", "month"), ("start__day", 1)),
                            models.Q(
                                ("resolution", "quarter"),
                                ("start__day", 1),
                                ("start__month__in", [1, 4, 7, 10]),
                            ),
                            _connector="OR",
                        ),
                        name="value_starts_its_period",
                        violation_error_message="Give the first day of the month or quarter.",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="tariff",
                    constraint=models.CheckConstraint(
                        condition=models.Q(("successor", models.F("id")), _negated=True),
                        name="tariff_is_not_its_own_successor",
                        violation_error_message="A tariff cannot be its own successor.",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="priceversion",
                    constraint=models.UniqueConstraint(
                        fields=("tariff", "valid_from"), name="one_version_per_day"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="priceversion",
                    constraint=models.CheckConstraint(
                        condition=models.Q(
                            models.Q(models.Q(("energy_price__isnull", False)), ("rule", "fixed")),
                            models.Q(
                                models.Q(("series__isnull", False)),
                                models.Q(("factor__isnull", False)),
                                models.Q(("fee__isnull", False)),
                                ("rule", "index_mean"),
                            ),
                            models.Q(
                                models.Q(("series__isnull", False)),
                                models.Q(("factor__isnull", False)),
                                models.Q(("fee__isnull", False)),
                                models.Q(("quote_days", ""), _negated=True),
                                ("rule", "futures_mean"),
                            ),
                            models.Q(
                                models.Q(("series__isnull", False)),
                                models.Q(("energy_price__isnull", False)),
                                ("rule", "index_chain"),
                            ),
                            models.Q(
                                models.Q(("series__isnull", False)),
                                models.Q(("energy_price__isnull", False)),
                                ("rule", "yearly_indexation"),
                            ),
                            models.Q(models.Q(("series__isnull", False)), ("rule", "quarterly_market")),
                            ("rule", "agreed"),
                            _connector="OR",
                        ),
                        name="rule_has_its_figures",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="priceversion",
                    constraint=models.CheckConstraint(
                        condition=models.Q(
                            (
                                "base_price__gte",
                                django.db.models.expressions.CombinedExpression(
                                    models.F("e_communication_reduction"),
                                    "+",
                                    models.F("direct_debit_reduction"),
                                ),
                            )
                        ),
                        name="reductions_within_base_price",
                        violation_error_message="The reductions are more than the base price.",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="energylabel",
                    constraint=models.UniqueConstraint(
                        fields=("tariff", "year"), name="one_product_mix_per_year"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="energylabel",
                    constraint=models.UniqueConstraint(
                        condition=models.Q(("tariff", None)),
                        fields=("supplier", "commodity", "year"),
                        name="one_supplier_mix_per_year",
                    ),
                ),
            ]
        )
    ]
