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
                    name="HistoricalProductSheet",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("text_de", models.TextField(blank=True, verbose_name="text in German")),
                        ("text_en", models.TextField(blank=True, verbose_name="text in English")),
                        ("title_de", models.CharField(max_length=100, verbose_name="title in German")),
                        (
                            "title_en",
                            models.CharField(blank=True, max_length=100, verbose_name="title in English"),
                        ),
                        ("code", models.SlugField(verbose_name="code")),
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
                        "verbose_name": "historical product sheet",
                        "verbose_name_plural": "historical product sheets",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="HistoricalTariffDescription",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("text_de", models.TextField(blank=True, verbose_name="text in German")),
                        ("text_en", models.TextField(blank=True, verbose_name="text in English")),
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
                        "verbose_name": "historical tariff description",
                        "verbose_name_plural": "historical tariff descriptions",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="ProductSheet",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("text_de", models.TextField(blank=True, verbose_name="text in German")),
                        ("text_en", models.TextField(blank=True, verbose_name="text in English")),
                        ("title_de", models.CharField(max_length=100, verbose_name="title in German")),
                        (
                            "title_en",
                            models.CharField(blank=True, max_length=100, verbose_name="title in English"),
                        ),
                        ("code", models.SlugField(unique=True, verbose_name="code")),
                        (
                            "tariffs",
                            models.ManyToManyField(
                                help_text="Supply tariffs stand side by side; successors and feed-in tariffs follow below.",
                                related_name="sheets",
                                to="tariffs.tariff",
                                verbose_name="tariffs",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "product sheet",
                        "verbose_name_plural": "product sheets",
                        "ordering": ["pk"],
                    },
                ),
                migrations.CreateModel(
                    name="Passage",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("text_de", models.TextField(blank=True, verbose_name="text in German")),
                        ("text_en", models.TextField(blank=True, verbose_name="text in English")),
                        ("title_de", models.CharField(max_length=100, verbose_name="title in German")),
                        (
                            "title_en",
                            models.CharField(blank=True, max_length=100, verbose_name="title in English"),
                        ),
                        (
                            "kind",
                            models.CharField(
                                choices=[("perk", "perk"), ("terms", "terms")],
                                max_length=5,
                                verbose_name="kind",
                            ),
                        ),
                        ("position", models.PositiveSmallIntegerField(default=0, verbose_name="position")),
                        (
                            "sheet",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="passages",
                                to="sheets.productsheet",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "passage",
                        "verbose_name_plural": "passages",
                        "ordering": ["position", "pk"],
                    },
                ),
                migrations.CreateModel(
                    name="HistoricalPassage",
                    fields=[
                        (
                            "id",
                            models.BigIntegerField(
                                auto_created=True, blank=True, db_index=True, verbose_name="ID"
                            ),
                        ),
                        ("text_de", models.TextField(blank=True, verbose_name="text in German")),
                        ("text_en", models.TextField(blank=True, verbose_name="text in English")),
                        ("title_de", models.CharField(max_length=100, verbose_name="title in German")),
                        (
                            "title_en",
                            models.CharField(blank=True, max_length=100, verbose_name="title in English"),
                        ),
                        (
                            "kind",
                            models.CharField(
                                choices=[("perk", "perk"), ("terms", "terms")],
                                max_length=5,
                                verbose_name="kind",
                            ),
                        ),
                        ("position", models.PositiveSmallIntegerField(default=0, verbose_name="position")),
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
                            "sheet",
                            models.ForeignKey(
                                blank=True,
                                db_constraint=False,
                                null=True,
                                on_delete=django.db.models.deletion.DO_NOTHING,
                                related_name="+",
                                to="sheets.productsheet",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "historical passage",
                        "verbose_name_plural": "historical passages",
                        "ordering": ("-history_date", "-history_id"),
                        "get_latest_by": ("history_date", "history_id"),
                    },
                    bases=(simple_history.models.HistoricalChanges, models.Model),
                ),
                migrations.CreateModel(
                    name="TariffDescription",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("text_de", models.TextField(blank=True, verbose_name="text in German")),
                        ("text_en", models.TextField(blank=True, verbose_name="text in English")),
                        (
                            "tariff",
                            models.OneToOneField(
                                on_delete=django.db.models.deletion.CASCADE,
                                related_name="description",
                                to="tariffs.tariff",
                                verbose_name="tariff",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "tariff description",
                        "verbose_name_plural": "tariff descriptions",
                        "ordering": ["tariff__name"],
                    },
                ),
            ]
        )
    ]
