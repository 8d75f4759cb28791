import django.core.validators
import django.db.models.deletion
import simple_history.models
import zaehlwerk.core.fields
import zaehlwerk.core.validators
from django.conf import settings
from django.db import migrations, models
from zaehlwerk.core.migrating import CreateAtOnce


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("metering", "0001_initial"),
        ("tariffs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        CreateAtOnce(
            [
                migrations.CreateModel(
                    name="Customer",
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
                            models.CharField(max_length=20, unique=True, verbose_name="customer number"),
                        ),
                        ("name", models.CharField(max_length=200, verbose_name="name")),
                        (
                            "email",
                            models.EmailField(blank=True, max_length=254, verbose_name="e-mail address"),
                        ),
                        ("phone", models.CharField(blank=True, max_length=40, verbose_name="phone")),
                        (
                            "language",
                            models.CharField(
                                choices=[("de", "Deutsch"), ("en", "English")],
                                default="de",
                                max_length=2,
                                verbose_name="language",
                            ),
                        ),
                        (
                            "vat_number",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True, max_length=14, verbose_name="VAT number"
                            ),
                        ),
                        (
                            "anonymised_on",
                            models.DateField(editable=False, null=True, verbose_name="anonymised"),
                        ),
                        (
                            "user",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.SET_NULL,
                                related_name="customers",
                                to=settings.AUTH_USER_MODEL,
                                verbose_name="login",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "customer",
                        "verbose_name_plural": "customers",
                    },
                ),
                migrations.CreateModel(
                    name="Contract",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "number",
                            models.CharField(max_length=20, unique=True, verbose_name="contract number"),
                        ),
                        ("signed", models.DateField(verbose_name="signed")),
                        ("start", models.DateField(verbose_name="first day")),
                        ("end", models.DateField(blank=True, null=True, verbose_name="last day")),
                        (
                            "end_reason",
                            models.CharField(
                                blank=True,
                                choices=[
                                    ("customer", "customer's notice"),
                                    ("supplier", "supplier's notice"),
                                    ("move", "move"),
                                    ("arrears", "arrears"),
                                    ("withdrawal", "withdrawal"),
                                ],
                                max_length=10,
                                verbose_name="reason for the end",
                            ),
                        ),
                        (
                            "annual_kwh",
                            models.DecimalField(
                                decimal_places=3,
                                max_digits=12,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="expected kWh a year",
                            ),
                        ),
                        (
                            "grid",
                            models.CharField(
                                choices=[
                                    ("calculated", "calculated from the rates"),
                                    ("passed", "passed on from the operator's invoice"),
                                    ("separate", "billed by the operator"),
                                ],
                                default="calculated",
                                max_length=10,
                                verbose_name="grid fees",
                            ),
                        ),
                        ("binding", models.BooleanField(default=False, verbose_name="binding")),
                        (
                            "quarter_hour_consent",
                            models.BooleanField(default=False, verbose_name="consent to quarter-hour values"),
                        ),
                        (
                            "own_profile",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True,
                                help_text="Only if it is not the metering point's.",
                                max_length=10,
                                verbose_name="load profile",
                            ),
                        ),
                        (
                            "billed_until",
                            models.DateField(
                                blank=True,
                                help_text="For a contract taken over from another system: the last day that was billed there.",
                                null=True,
                                verbose_name="billed elsewhere until",
                            ),
                        ),
                        (
                            "feed_in_ct",
                            models.DecimalField(
                                blank=True,
                                decimal_places=4,
                                max_digits=9,
                                null=True,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="agreed feed-in price, net ct/kWh",
                            ),
                        ),
                        (
                            "feed_in_vat",
                            models.CharField(
                                choices=[
                                    ("exempt", "exempt, small business"),
                                    ("reverse_charge", "reverse charge"),
                                ],
                                default="exempt",
                                max_length=14,
                                verbose_name="VAT on feed-in",
                            ),
                        ),
                        (
                            "void",
                            models.BooleanField(
                                default=False, editable=False, verbose_name="withdrawn before supply began"
                            ),
                        ),
                        (
                            "bonus_package",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="contracts",
                                to="tariffs.bonuspackage",
                                verbose_name="bonus package",
                            ),
                        ),
                        (
                            "metering_point",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="contracts",
                                to="metering.meteringpoint",
                                verbose_name="metering point",
                            ),
                        ),
                        (
                            "supplier",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="contracts",
                                to="tariffs.supplier",
                                verbose_name="supplier",
                            ),
                        ),
                        (
                            "supply_contract",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="feed_in_contracts",
                                to="contracts.contract",
                                verbose_name="linked supply contract",
                            ),
                        ),
                        (
                            "customer",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="contracts",
                                to="contracts.customer",
                                verbose_name="customer",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "contract",
                        "verbose_name_plural": "contracts",
                    },
                ),
                migrations.CreateModel(
                    name="FreeDayGrant",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "year",
                            models.PositiveSmallIntegerField(
                                validators=[
                                    django.core.validators.MinValueValidator(1),
                                    django.core.validators.MaxValueValidator(99),
                                ],
                                verbose_name="contract year",
                            ),
                        ),
                        (
                            "days",
                            models.PositiveSmallIntegerField(
                                validators=[
                                    django.core.validators.MinValueValidator(1),
                                    django.core.validators.MaxValueValidator(365),
                                ],
                                verbose_name="free days",
                            ),
                        ),
                        (
                            "deferred",
                            models.BooleanField(
                                default=False, verbose_name="credited at the end of that year"
                            ),
                        ),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="grants",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "granted free days",
                        "verbose_name_plural": "granted free days",
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalContract",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        (
                            "number",
                            models.CharField(db_index=True, max_length=20, verbose_name="contract number"),
                        ),
                        ("signed", models.DateField(verbose_name="signed")),
                        ("start", models.DateField(verbose_name="first day")),
                        ("end", models.DateField(blank=True, null=True, verbose_name="last day")),
                        (
                            "end_reason",
                            models.CharField(
                                blank=True,
                                choices=[
                                    ("customer", "customer's notice"),
                                    ("supplier", "supplier's notice"),
                                    ("move", "move"),
                                    ("arrears", "arrears"),
                                    ("withdrawal", "withdrawal"),
                                ],
                                max_length=10,
                                verbose_name="reason for the end",
                            ),
                        ),
                        (
                            "annual_kwh",
                            models.DecimalField(
                                decimal_places=3,
                                max_digits=12,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="expected kWh a year",
                            ),
                        ),
                        (
                            "grid",
                            models.CharField(
                                choices=[
                                    ("calculated", "calculated from the rates"),
                                    ("passed", "passed on from the operator's invoice"),
                                    ("separate", "billed by the operator"),
                                ],
                                default="calculated",
                                max_length=10,
                                verbose_name="grid fees",
                            ),
                        ),
                        ("binding", models.BooleanField(default=False, verbose_name="binding")),
                        (
                            "quarter_hour_consent",
                            models.BooleanField(default=False, verbose_name="consent to quarter-hour values"),
                        ),
                        (
                            "own_profile",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True,
                                help_text="Only if it is not the metering point's.",
                                max_length=10,
                                verbose_name="load profile",
                            ),
                        ),
                        (
                            "billed_until",
                            models.DateField(
                                blank=True,
                                help_text="For a contract taken over from another system: the last day that was billed there.",
                                null=True,
                                verbose_name="billed elsewhere until",
                            ),
                        ),
                        (
                            "feed_in_ct",
                            models.DecimalField(
                                blank=True,
                                decimal_places=4,
                                max_digits=9,
                                null=True,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="agreed feed-in price, net ct/kWh",
                            ),
                        ),
                        (
                            "feed_in_vat",
                            models.CharField(
                                choices=[
                                    ("exempt", "exempt, small business"),
                                    ("reverse_charge", "reverse charge"),
                                ],
                                default="exempt",
                                max_length=14,
                                verbose_name="VAT on feed-in",
                            ),
                        ),
                        (
                            "void",
                            models.BooleanField(
                                default=False, editable=False, verbose_name="withdrawn before supply began"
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
                            "bonus_package",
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
                        (
                            "customer",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="contracts.customer",
                                verbose_name="customer",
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
                            "metering_point",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="metering.meteringpoint",
                                verbose_name="metering point",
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
                            "supply_contract",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="contracts.contract",
                                verbose_name="linked supply contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical contract",
                        "verbose_name_plural": "historical contracts",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalCustomer",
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
                            models.CharField(db_index=True, max_length=20, verbose_name="customer number"),
                        ),
                        ("name", models.CharField(max_length=200, verbose_name="name")),
                        (
                            "email",
                            models.EmailField(blank=True, max_length=254, verbose_name="e-mail address"),
                        ),
                        ("phone", models.CharField(blank=True, max_length=40, verbose_name="phone")),
                        (
                            "language",
                            models.CharField(
                                choices=[("de", "Deutsch"), ("en", "English")],
                                default="de",
                                max_length=2,
                                verbose_name="language",
                            ),
                        ),
                        (
                            "vat_number",
                            zaehlwerk.core.fields.IdentifierField(
                                blank=True, max_length=14, verbose_name="VAT number"
                            ),
                        ),
                        (
                            "anonymised_on",
                            models.DateField(editable=False, null=True, verbose_name="anonymised"),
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
                            "user",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to=settings.AUTH_USER_MODEL,
                                verbose_name="login",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical customer",
                        "verbose_name_plural": "historical customers",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalFreeDayGrant",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        (
                            "year",
                            models.PositiveSmallIntegerField(
                                validators=[
                                    django.core.validators.MinValueValidator(1),
                                    django.core.validators.MaxValueValidator(99),
                                ],
                                verbose_name="contract year",
                            ),
                        ),
                        (
                            "days",
                            models.PositiveSmallIntegerField(
                                validators=[
                                    django.core.validators.MinValueValidator(1),
                                    django.core.validators.MaxValueValidator(365),
                                ],
                                verbose_name="free days",
                            ),
                        ),
                        (
                            "deferred",
                            models.BooleanField(
                                default=False, verbose_name="credited at the end of that year"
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
                        "verbose_name": "historical granted free days",
                        "verbose_name_plural": "historical granted free days",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalMandate",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        (
                            "reference",
                            models.CharField(
                                db_index=True,
                                max_length=35,
                                validators=[
                                    django.core.validators.RegexValidator(
                                        "^(?!/)(?!.*//)[A-Za-z0-9+?/:().,' -]+(?<!/)\\Z",
                                        "Banks take only plain letters, digits and simple punctuation here.",
                                    )
                                ],
                                verbose_name="mandate reference",
                            ),
                        ),
                        ("holder", models.CharField(max_length=200, verbose_name="account holder")),
                        (
                            "iban",
                            zaehlwerk.core.fields.IdentifierField(
                                db_index=True,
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
                        ("signed", models.DateField(verbose_name="signed")),
                        ("ended", models.DateField(blank=True, null=True, verbose_name="revoked or expired")),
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
                            "customer",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="contracts.customer",
                                verbose_name="customer",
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
                        "verbose_name": "historical mandate",
                        "verbose_name_plural": "historical mandates",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalPriceNotice",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("sent", models.DateField(verbose_name="announced")),
                        ("effective", models.DateField(verbose_name="takes effect")),
                        ("objected", models.DateField(blank=True, null=True, verbose_name="objected")),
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
                        (
                            "version",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="tariffs.priceversion",
                                verbose_name="price version",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical notice of a price change",
                        "verbose_name_plural": "historical notices of price changes",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalSocialEligibility",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("notified", models.DateField(verbose_name="notice received")),
                        ("last_day", models.DateField(blank=True, null=True, verbose_name="last day")),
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
                        "verbose_name": "historical right to the social tariff",
                        "verbose_name_plural": "historical rights to the social tariff",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="Mandate",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "reference",
                            models.CharField(
                                max_length=35,
                                unique=True,
                                validators=[
                                    django.core.validators.RegexValidator(
                                        "^(?!/)(?!.*//)[A-Za-z0-9+?/:().,' -]+(?<!/)\\Z",
                                        "Banks take only plain letters, digits and simple punctuation here.",
                                    )
                                ],
                                verbose_name="mandate reference",
                            ),
                        ),
                        ("holder", models.CharField(max_length=200, verbose_name="account holder")),
                        (
                            "iban",
                            zaehlwerk.core.fields.IdentifierField(
                                db_index=True,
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
                        ("signed", models.DateField(verbose_name="signed")),
                        ("ended", models.DateField(blank=True, null=True, verbose_name="revoked or expired")),
                        (
                            "customer",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="mandates",
                                to="contracts.customer",
                                verbose_name="customer",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "mandate",
                        "verbose_name_plural": "mandates",
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalTermsChange",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("valid_from", models.DateField(verbose_name="valid from")),
                        (
                            "billing",
                            models.CharField(
                                blank=True,
                                choices=[("annual", "annual"), ("monthly", "monthly")],
                                max_length=7,
                                verbose_name="billing",
                            ),
                        ),
                        (
                            "e_communication",
                            models.BooleanField(blank=True, null=True, verbose_name="e-communication"),
                        ),
                        (
                            "direct_debit",
                            models.BooleanField(blank=True, null=True, verbose_name="direct debit"),
                        ),
                        ("kombi", models.BooleanField(blank=True, null=True, verbose_name="Kombi")),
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
                        (
                            "mandate",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="contracts.mandate",
                                verbose_name="mandate",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical terms",
                        "verbose_name_plural": "historical terms by date",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="Note",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("written_at", models.DateTimeField(auto_now_add=True, verbose_name="written")),
                        ("text", models.TextField(verbose_name="note")),
                        (
                            "author",
                            models.ForeignKey(
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to=settings.AUTH_USER_MODEL,
                                verbose_name="author",
                            ),
                        ),
                        (
                            "customer",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="notes",
                                to="contracts.customer",
                                verbose_name="customer",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "note",
                        "verbose_name_plural": "notes",
                        "ordering": ["-pk"],
                    },
                ),
                migrations.CreateModel(
                    name="PriceNotice",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("sent", models.DateField(verbose_name="announced")),
                        ("effective", models.DateField(verbose_name="takes effect")),
                        ("objected", models.DateField(blank=True, null=True, verbose_name="objected")),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="price_notices",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                        (
                            "version",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="notices",
                                to="tariffs.priceversion",
                                verbose_name="price version",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "notice of a price change",
                        "verbose_name_plural": "notices of price changes",
                    },
                ),
                migrations.CreateModel(
                    name="SocialEligibility",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("notified", models.DateField(verbose_name="notice received")),
                        ("last_day", models.DateField(blank=True, null=True, verbose_name="last day")),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="social",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "right to the social tariff",
                        "verbose_name_plural": "rights to the social tariff",
                        "ordering": ["notified"],
                    },
                ),
                migrations.CreateModel(
                    name="TermsChange",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("valid_from", models.DateField(verbose_name="valid from")),
                        (
                            "billing",
                            models.CharField(
                                blank=True,
                                choices=[("annual", "annual"), ("monthly", "monthly")],
                                max_length=7,
                                verbose_name="billing",
                            ),
                        ),
                        (
                            "e_communication",
                            models.BooleanField(blank=True, null=True, verbose_name="e-communication"),
                        ),
                        (
                            "direct_debit",
                            models.BooleanField(blank=True, null=True, verbose_name="direct debit"),
                        ),
                        ("kombi", models.BooleanField(blank=True, null=True, verbose_name="Kombi")),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="changes",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                        (
                            "mandate",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="changes",
                                to="contracts.mandate",
                                verbose_name="mandate",
                            ),
                        ),
                        (
                            "tariff",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="changes",
                                to="tariffs.tariff",
                                verbose_name="tariff",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "terms",
                        "verbose_name_plural": "terms by date",
                        "ordering": ["valid_from"],
                    },
                ),
                migrations.AddConstraint(
                    model_name="contract",
                    constraint=models.CheckConstraint(
                        condition=models.Q(("end", None), ("end__gte", models.F("start")), _connector="OR"),
                        name="contract_has_days",
                        violation_error_message="The last day is before the first.",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="contract",
                    constraint=models.CheckConstraint(
                        condition=models.Q(("end__isnull", False), ("end_reason", ""), _connector="OR"),
                        name="reason_needs_an_end",
                        violation_error_message="A reason for the end needs a last day.",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="contract",
                    constraint=models.CheckConstraint(
                        condition=models.Q(
                            ("billed_until", None), ("billed_until__gte", models.F("start")), _connector="OR"
                        ),
                        name="billed_from_its_start",
                        violation_error_message="A contract cannot have been billed before its first day.",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="freedaygrant",
                    constraint=models.UniqueConstraint(
                        fields=("contract", "year"), name="one_grant_per_year"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="pricenotice",
                    constraint=models.UniqueConstraint(
                        fields=("contract", "version"), name="one_notice_per_version"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="termschange",
                    constraint=models.UniqueConstraint(
                        fields=("contract", "valid_from"), name="one_change_per_day"
                    ),
                ),
            ]
        )
    ]
