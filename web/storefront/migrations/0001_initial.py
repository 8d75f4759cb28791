import django.db.models.deletion
import zaehlwerk.storefront.models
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
                    name="Application",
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
                            "token",
                            models.CharField(
                                default=zaehlwerk.storefront.models.new_token,
                                editable=False,
                                max_length=32,
                                unique=True,
                            ),
                        ),
                        ("submission", models.CharField(editable=False, max_length=64, unique=True)),
                        (
                            "state",
                            models.CharField(
                                choices=[
                                    ("unconfirmed", "address not confirmed"),
                                    ("waiting", "waiting"),
                                    ("accepted", "accepted"),
                                    ("declined", "declined"),
                                    ("withdrawn", "withdrawn"),
                                ],
                                default="unconfirmed",
                                max_length=11,
                                verbose_name="state",
                            ),
                        ),
                        ("name", models.CharField(max_length=200, verbose_name="name")),
                        ("email", models.EmailField(max_length=254, verbose_name="e-mail address")),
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
                        ("postal_street", models.CharField(blank=True, max_length=200)),
                        ("postal_postcode", models.CharField(blank=True, max_length=10)),
                        ("postal_city", models.CharField(blank=True, max_length=100)),
                        (
                            "commodity",
                            models.CharField(
                                choices=[("electricity", "electricity"), ("gas", "gas")],
                                max_length=11,
                                verbose_name="commodity",
                            ),
                        ),
                        ("metering_point", models.CharField(max_length=33, verbose_name="metering point")),
                        ("profile", models.CharField(max_length=10, verbose_name="load profile")),
                        ("smart_meter", models.BooleanField(default=False, verbose_name="smart meter")),
                        (
                            "annual_kwh",
                            models.DecimalField(
                                decimal_places=3, max_digits=12, verbose_name="expected kWh a year"
                            ),
                        ),
                        ("moving_in", models.BooleanField(default=False, verbose_name="moving in")),
                        ("start", models.DateField(verbose_name="first day")),
                        ("prices_from", models.DateField()),
                        (
                            "billing",
                            models.CharField(
                                choices=[("annual", "annual"), ("monthly", "monthly")],
                                default="annual",
                                max_length=7,
                                verbose_name="billing",
                            ),
                        ),
                        (
                            "e_communication",
                            models.BooleanField(default=True, verbose_name="e-communication"),
                        ),
                        ("direct_debit", models.BooleanField(default=True, verbose_name="direct debit")),
                        ("binding", models.BooleanField(default=False, verbose_name="binding")),
                        ("kombi", models.BooleanField(default=False, verbose_name="Kombi")),
                        (
                            "quarter_hour_consent",
                            models.BooleanField(default=False, verbose_name="consent to quarter-hour values"),
                        ),
                        (
                            "early_supply",
                            models.BooleanField(
                                default=False, verbose_name="supply inside the withdrawal period"
                            ),
                        ),
                        (
                            "holder",
                            models.CharField(blank=True, max_length=200, verbose_name="account holder"),
                        ),
                        ("iban", models.CharField(blank=True, max_length=34, verbose_name="IBAN")),
                        ("submitted_at", models.DateTimeField(verbose_name="submitted")),
                        (
                            "confirmed_at",
                            models.DateTimeField(
                                blank=True, null=True, verbose_name="e-mail address confirmed"
                            ),
                        ),
                        ("decided_at", models.DateTimeField(blank=True, null=True, verbose_name="decided")),
                        ("reason", models.TextField(blank=True, verbose_name="reason for declining")),
                        (
                            "withdrawn_at",
                            models.DateTimeField(blank=True, null=True, verbose_name="withdrawn"),
                        ),
                        (
                            "bonus_package",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to="tariffs.bonuspackage",
                                verbose_name="bonus package",
                            ),
                        ),
                        (
                            "contract",
                            models.OneToOneField(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="application",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                        (
                            "decided_by",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to=settings.AUTH_USER_MODEL,
                                verbose_name="decided by",
                            ),
                        ),
                        (
                            "grid_area",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to="tariffs.gridarea",
                                verbose_name="grid area",
                            ),
                        ),
                        (
                            "tariff",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to="tariffs.tariff",
                                verbose_name="tariff",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "application",
                        "verbose_name_plural": "applications",
                    },
                ),
                migrations.CreateModel(
                    name="Consent",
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
                                    ("quarter_hours", "quarter-hour values"),
                                    ("mandate", "SEPA mandate"),
                                    ("price_risk", "price risk"),
                                    ("terms", "terms and withdrawal notice"),
                                    ("early_supply", "supply inside the withdrawal period"),
                                ],
                                max_length=13,
                                verbose_name="kind",
                            ),
                        ),
                        ("wording", models.TextField(verbose_name="wording")),
                        ("given_at", models.DateTimeField(verbose_name="given")),
                        (
                            "application",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="consents",
                                to="storefront.application",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "consent",
                        "verbose_name_plural": "consents",
                        "ordering": ["given_at", "pk"],
                    },
                ),
                migrations.AddIndex(
                    model_name="application",
                    index=models.Index(fields=["state", "submitted_at"], name="applications_by_state"),
                ),
                migrations.AddConstraint(
                    model_name="application",
                    constraint=models.CheckConstraint(
                        condition=models.Q(
                            models.Q(
                                ("confirmed_at__isnull", False),
                                ("contract__isnull", False),
                                ("state", "accepted"),
                            ),
                            models.Q(("state", "withdrawn"), ("withdrawn_at__isnull", False)),
                            models.Q(
                                ("contract", None), ("state__in", ["unconfirmed", "waiting", "declined"])
                            ),
                            _connector="OR",
                        ),
                        name="application_fits_its_state",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="application",
                    constraint=models.CheckConstraint(
                        condition=models.Q(
                            ("direct_debit", False), models.Q(("iban", ""), _negated=True), _connector="OR"
                        ),
                        name="debit_needs_an_iban",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="consent",
                    constraint=models.UniqueConstraint(
                        fields=("application", "kind"), name="each_consent_once"
                    ),
                ),
            ]
        )
    ]
