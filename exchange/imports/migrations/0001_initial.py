import django.db.models.deletion
import django.utils.timezone
import simple_history.models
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
                    name="ProfileNumber",
                    fields=[
                        ("number", models.BigIntegerField(primary_key=True, serialize=False)),
                        ("code", models.CharField(max_length=60)),
                    ],
                    options={
                        "default_permissions": (),
                    },
                ),
                migrations.CreateModel(
                    name="FileImport",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("name", models.CharField(max_length=255, verbose_name="file")),
                        (
                            "original",
                            models.FileField(max_length=200, upload_to="", verbose_name="original file"),
                        ),
                        ("size", models.PositiveBigIntegerField(verbose_name="size")),
                        (
                            "channel",
                            models.CharField(
                                choices=[
                                    ("upload", "upload"),
                                    ("command", "command line"),
                                    ("folder", "watched folder"),
                                    ("fetch", "daily fetch"),
                                ],
                                max_length=7,
                                verbose_name="came by",
                            ),
                        ),
                        (
                            "created_at",
                            models.DateTimeField(
                                db_index=True, default=django.utils.timezone.now, verbose_name="received"
                            ),
                        ),
                        ("choices", models.JSONField(default=dict)),
                        (
                            "status",
                            models.CharField(
                                choices=[
                                    ("checking", "being checked"),
                                    ("previewed", "awaiting confirmation"),
                                    ("importing", "being imported"),
                                    ("done", "imported"),
                                    ("refused", "refused"),
                                    ("failed", "broken off"),
                                ],
                                db_index=True,
                                max_length=9,
                                verbose_name="status",
                            ),
                        ),
                        ("queued_at", models.DateTimeField(default=django.utils.timezone.now)),
                        ("attempts", models.PositiveSmallIntegerField(default=0)),
                        ("progress", models.PositiveSmallIntegerField(default=0, verbose_name="progress, %")),
                        ("finished_at", models.DateTimeField(null=True, verbose_name="finished")),
                        ("kind", models.CharField(blank=True, max_length=30, verbose_name="content")),
                        ("added", models.PositiveIntegerField(default=0, verbose_name="added")),
                        ("corrected", models.PositiveIntegerField(default=0, verbose_name="corrected")),
                        ("unchanged", models.PositiveIntegerField(default=0, verbose_name="unchanged")),
                        (
                            "metering_point",
                            models.CharField(blank=True, max_length=33, verbose_name="metering point"),
                        ),
                        (
                            "metering_points",
                            models.PositiveIntegerField(default=0, verbose_name="metering points"),
                        ),
                        ("first_day", models.DateField(null=True, verbose_name="first day")),
                        ("last_day", models.DateField(null=True, verbose_name="last day")),
                        (
                            "kwh",
                            models.DecimalField(
                                decimal_places=6, max_digits=24, null=True, verbose_name="kWh"
                            ),
                        ),
                        ("lacks_points", models.BooleanField(default=False)),
                        ("questions", models.JSONField(default=list)),
                        ("warnings", models.JSONField(default=list)),
                        ("faults", models.JSONField(default=list)),
                        (
                            "created_by",
                            models.ForeignKey(
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="+",
                                to=settings.AUTH_USER_MODEL,
                                verbose_name="imported by",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "import",
                        "verbose_name_plural": "imports",
                        "ordering": ["-created_at", "-pk"],
                        "default_permissions": ("add", "view"),
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalWeatherStation",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        (
                            "number",
                            models.CharField(
                                db_index=True, max_length=20, verbose_name="station number at GeoSphere"
                            ),
                        ),
                        (
                            "name",
                            models.CharField(
                                db_index=True,
                                help_text="As metering points give it as their weather station.",
                                max_length=60,
                                verbose_name="name",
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
                        "verbose_name": "historical weather station",
                        "verbose_name_plural": "historical weather stations",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="OperatorNotice",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("day", models.DateField(null=True)),
                        ("profile", models.CharField(blank=True, max_length=10)),
                        ("device_type", models.CharField(blank=True, max_length=10)),
                        ("annual_kwh", models.PositiveIntegerField(null=True)),
                        (
                            "metering_point",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="+",
                                to="metering.meteringpoint",
                            ),
                        ),
                    ],
                    options={
                        "default_permissions": (),
                    },
                ),
                migrations.CreateModel(
                    name="WeatherStation",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "number",
                            models.CharField(
                                max_length=20, unique=True, verbose_name="station number at GeoSphere"
                            ),
                        ),
                        (
                            "name",
                            models.CharField(
                                help_text="As metering points give it as their weather station.",
                                max_length=60,
                                unique=True,
                                verbose_name="name",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "weather station",
                        "verbose_name_plural": "weather stations",
                        "ordering": ["name"],
                        "constraints": [
                            models.CheckConstraint(
                                condition=models.Q(("name", ""), _negated=True), name="station_has_a_name"
                            )
                        ],
                    },
                ),
                migrations.CreateModel(
                    name="SeriesConflict",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "offered",
                            models.DecimalField(
                                decimal_places=8, max_digits=15, verbose_name="offered value"
                            ),
                        ),
                        ("source", models.CharField(max_length=200, verbose_name="offered by")),
                        (
                            "found_at",
                            models.DateTimeField(default=django.utils.timezone.now, verbose_name="found"),
                        ),
                        (
                            "decision",
                            models.CharField(
                                choices=[
                                    ("open", "open"),
                                    ("accepted", "offered value accepted"),
                                    ("kept", "stored value kept"),
                                ],
                                default="open",
                                max_length=8,
                                verbose_name="decision",
                            ),
                        ),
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
                        (
                            "stored",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="conflicts",
                                to="tariffs.seriesvalue",
                                verbose_name="series value",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "conflict in market data",
                        "verbose_name_plural": "conflicts in market data",
                        "default_permissions": ("change", "view"),
                        "constraints": [
                            models.UniqueConstraint(fields=("stored", "offered"), name="conflict_once")
                        ],
                    },
                ),
            ]
        )
    ]
