import django.core.validators
import django.db.models.deletion
import django.utils.timezone
import simple_history.models
import zaehlwerk.core.fields
import zaehlwerk.core.validators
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
                    name="Meter",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("number", models.CharField(max_length=40, verbose_name="meter number")),
                        (
                            "digits",
                            models.PositiveSmallIntegerField(
                                blank=True,
                                help_text="Before the decimal mark. With this, a falling register counts as rolled over.",
                                null=True,
                                validators=[
                                    django.core.validators.MinValueValidator(3),
                                    django.core.validators.MaxValueValidator(10),
                                ],
                                verbose_name="digits",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "meter",
                        "verbose_name_plural": "meters",
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalMeteringPoint",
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
                            zaehlwerk.core.fields.IdentifierField(
                                db_index=True,
                                max_length=33,
                                validators=[zaehlwerk.core.validators.validate_metering_point],
                                verbose_name="metering point",
                            ),
                        ),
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
                            "profile",
                            zaehlwerk.core.fields.IdentifierField(
                                default="H0", max_length=10, verbose_name="load profile"
                            ),
                        ),
                        ("smart_meter", models.BooleanField(default=False, verbose_name="smart meter")),
                        (
                            "smart_since",
                            models.DateField(
                                blank=True,
                                help_text="Empty if it was there from the beginning.",
                                null=True,
                                verbose_name="smart meter since",
                            ),
                        ),
                        (
                            "weather_station",
                            models.CharField(blank=True, max_length=60, verbose_name="weather station"),
                        ),
                        (
                            "forecast_kwh",
                            models.DecimalField(
                                blank=True,
                                decimal_places=3,
                                max_digits=12,
                                null=True,
                                verbose_name="operator's forecast, kWh a year",
                            ),
                        ),
                        (
                            "amperes",
                            models.PositiveSmallIntegerField(blank=True, null=True, verbose_name="fuse, A"),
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
                            "grid_area",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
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
                        "verbose_name": "historical metering point",
                        "verbose_name_plural": "historical metering points",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalReading",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        (
                            "day",
                            models.DateField(
                                help_text="A start or install reading stands at this day's beginning, others at its end.",
                                verbose_name="date",
                            ),
                        ),
                        (
                            "value",
                            models.DecimalField(
                                decimal_places=4,
                                max_digits=14,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="register",
                            ),
                        ),
                        (
                            "reason",
                            models.CharField(
                                choices=[
                                    ("start", "start of supply"),
                                    ("annual", "annual reading"),
                                    ("interim", "interim reading"),
                                    ("removal", "meter removed"),
                                    ("install", "meter installed"),
                                    ("end", "end of supply"),
                                ],
                                max_length=7,
                                verbose_name="occasion",
                            ),
                        ),
                        (
                            "origin",
                            models.CharField(
                                choices=[
                                    ("operator", "read by the grid operator"),
                                    ("customer", "read by the customer"),
                                    ("remote", "read remotely"),
                                    ("estimated", "estimated"),
                                ],
                                default="operator",
                                max_length=9,
                                verbose_name="origin",
                            ),
                        ),
                        (
                            "factor",
                            models.DecimalField(
                                blank=True,
                                decimal_places=6,
                                help_text="kWh for each unit of the register since the reading before. Needed for gas.",
                                max_digits=11,
                                null=True,
                                verbose_name="conversion factor",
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
                            "meter",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="metering.meter",
                                verbose_name="meter",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical reading",
                        "verbose_name_plural": "historical readings",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="MeteringPoint",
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
                            zaehlwerk.core.fields.IdentifierField(
                                max_length=33,
                                unique=True,
                                validators=[zaehlwerk.core.validators.validate_metering_point],
                                verbose_name="metering point",
                            ),
                        ),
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
                            "profile",
                            zaehlwerk.core.fields.IdentifierField(
                                default="H0", max_length=10, verbose_name="load profile"
                            ),
                        ),
                        ("smart_meter", models.BooleanField(default=False, verbose_name="smart meter")),
                        (
                            "smart_since",
                            models.DateField(
                                blank=True,
                                help_text="Empty if it was there from the beginning.",
                                null=True,
                                verbose_name="smart meter since",
                            ),
                        ),
                        (
                            "weather_station",
                            models.CharField(blank=True, max_length=60, verbose_name="weather station"),
                        ),
                        (
                            "forecast_kwh",
                            models.DecimalField(
                                blank=True,
                                decimal_places=3,
                                max_digits=12,
                                null=True,
                                verbose_name="operator's forecast, kWh a year",
                            ),
                        ),
                        (
                            "amperes",
                            models.PositiveSmallIntegerField(blank=True, null=True, verbose_name="fuse, A"),
                        ),
                        (
                            "grid_area",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                to="tariffs.gridarea",
                                verbose_name="grid area",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "metering point",
                        "verbose_name_plural": "metering points",
                    },
                ),
                migrations.AddField(
                    model_name="meter",
                    name="metering_point",
                    field=models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="meters",
                        to="metering.meteringpoint",
                        verbose_name="metering point",
                    ),
                ),
                migrations.CreateModel(
                    name="IntervalDay",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("day", models.DateField(verbose_name="day")),
                        ("minutes", models.PositiveSmallIntegerField(verbose_name="minutes for each value")),
                        ("packed", models.BinaryField()),
                        ("qualities", models.BinaryField(default=b"")),
                        ("kwh", models.DecimalField(decimal_places=6, max_digits=15, verbose_name="kWh")),
                        (
                            "stated_kwh",
                            models.DecimalField(
                                decimal_places=6,
                                max_digits=15,
                                null=True,
                                verbose_name="the day's own value, kWh",
                            ),
                        ),
                        (
                            "stored_at",
                            models.DateTimeField(default=django.utils.timezone.now, verbose_name="stored"),
                        ),
                        ("complete", models.BooleanField(verbose_name="complete")),
                        (
                            "quality",
                            models.PositiveSmallIntegerField(
                                choices=[(1, "L1"), (2, "L2"), (3, "L3")], verbose_name="quality"
                            ),
                        ),
                        (
                            "midday_kwh",
                            models.DecimalField(
                                decimal_places=6,
                                max_digits=15,
                                null=True,
                                verbose_name="kWh from 10:00 to 16:00",
                            ),
                        ),
                        (
                            "peak_kw",
                            models.DecimalField(
                                decimal_places=3, max_digits=15, verbose_name="highest load, kW"
                            ),
                        ),
                        ("finer_than_wh", models.BooleanField()),
                        (
                            "metering_point",
                            models.ForeignKey(
                                db_index=False,
                                on_delete=django.db.models.deletion.PROTECT,
                                to="metering.meteringpoint",
                                verbose_name="metering point",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "day of meter values",
                        "verbose_name_plural": "meter values",
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalMeter",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("number", models.CharField(max_length=40, verbose_name="meter number")),
                        (
                            "digits",
                            models.PositiveSmallIntegerField(
                                blank=True,
                                help_text="Before the decimal mark. With this, a falling register counts as rolled over.",
                                null=True,
                                validators=[
                                    django.core.validators.MinValueValidator(3),
                                    django.core.validators.MaxValueValidator(10),
                                ],
                                verbose_name="digits",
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
                    ],
                    options={
                        "verbose_name": "historical meter",
                        "verbose_name_plural": "historical meters",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="Reading",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "day",
                            models.DateField(
                                help_text="A start or install reading stands at this day's beginning, others at its end.",
                                verbose_name="date",
                            ),
                        ),
                        (
                            "value",
                            models.DecimalField(
                                decimal_places=4,
                                max_digits=14,
                                validators=[django.core.validators.MinValueValidator(0)],
                                verbose_name="register",
                            ),
                        ),
                        (
                            "reason",
                            models.CharField(
                                choices=[
                                    ("start", "start of supply"),
                                    ("annual", "annual reading"),
                                    ("interim", "interim reading"),
                                    ("removal", "meter removed"),
                                    ("install", "meter installed"),
                                    ("end", "end of supply"),
                                ],
                                max_length=7,
                                verbose_name="occasion",
                            ),
                        ),
                        (
                            "origin",
                            models.CharField(
                                choices=[
                                    ("operator", "read by the grid operator"),
                                    ("customer", "read by the customer"),
                                    ("remote", "read remotely"),
                                    ("estimated", "estimated"),
                                ],
                                default="operator",
                                max_length=9,
                                verbose_name="origin",
                            ),
                        ),
                        (
                            "factor",
                            models.DecimalField(
                                blank=True,
                                decimal_places=6,
                                help_text="kWh for each unit of the register since the reading before. Needed for gas.",
                                max_digits=11,
                                null=True,
                                verbose_name="conversion factor",
                            ),
                        ),
                        (
                            "meter",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="readings",
                                to="metering.meter",
                                verbose_name="meter",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "reading",
                        "verbose_name_plural": "readings",
                    },
                ),
                migrations.CreateModel(
                    name="SupersededDay",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("day", models.DateField(verbose_name="day")),
                        ("minutes", models.PositiveSmallIntegerField(verbose_name="minutes for each value")),
                        ("packed", models.BinaryField()),
                        ("qualities", models.BinaryField(default=b"")),
                        ("kwh", models.DecimalField(decimal_places=6, max_digits=15, verbose_name="kWh")),
                        (
                            "stated_kwh",
                            models.DecimalField(
                                decimal_places=6,
                                max_digits=15,
                                null=True,
                                verbose_name="the day's own value, kWh",
                            ),
                        ),
                        (
                            "stored_at",
                            models.DateTimeField(default=django.utils.timezone.now, verbose_name="stored"),
                        ),
                        (
                            "superseded_at",
                            models.DateTimeField(default=django.utils.timezone.now, verbose_name="corrected"),
                        ),
                        (
                            "metering_point",
                            models.ForeignKey(
                                db_index=False,
                                on_delete=django.db.models.deletion.PROTECT,
                                to="metering.meteringpoint",
                                verbose_name="metering point",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "corrected day",
                        "verbose_name_plural": "corrected days",
                    },
                ),
                migrations.AddConstraint(
                    model_name="meter",
                    constraint=models.UniqueConstraint(
                        fields=("metering_point", "number"), name="meter_once_per_point"
                    ),
                ),
                migrations.AddIndex(
                    model_name="intervalday",
                    index=models.Index(
                        condition=models.Q(("finer_than_wh", True)),
                        fields=["metering_point"],
                        name="days_finer_than_wh",
                    ),
                ),
                migrations.AddConstraint(
                    model_name="intervalday",
                    constraint=models.UniqueConstraint(
                        fields=("metering_point", "day"), name="one_row_per_day"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="reading",
                    constraint=models.UniqueConstraint(
                        fields=("meter", "day", "reason"), name="one_reading_per_occasion"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="reading",
                    constraint=models.CheckConstraint(
                        condition=models.Q(("value__gte", 0)), name="register_not_negative"
                    ),
                ),
                migrations.AddConstraint(
                    model_name="reading",
                    constraint=models.CheckConstraint(
                        condition=models.Q(("factor", None), ("factor__gt", 0), _connector="OR"),
                        name="factor_above_zero",
                        violation_error_message="The conversion factor must be above zero.",
                    ),
                ),
                migrations.AddIndex(
                    model_name="supersededday",
                    index=models.Index(fields=["metering_point", "day"], name="superseded_by_day"),
                ),
            ]
        )
    ]
