import django.core.serializers.json
import django.db.models.deletion
from django.db import migrations, models
from zaehlwerk.core.migrating import CreateAtOnce


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("contracts", "0001_initial"),
    ]

    operations = [
        CreateAtOnce(
            [
                migrations.CreateModel(
                    name="Document",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("key", models.CharField(max_length=100, unique=True, verbose_name="key")),
                        ("kind", models.CharField(max_length=30, verbose_name="kind")),
                        ("title", models.CharField(max_length=200, verbose_name="title")),
                        ("date", models.DateField(verbose_name="date")),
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
                            "data",
                            models.JSONField(
                                default=dict, encoder=django.core.serializers.json.DjangoJSONEncoder
                            ),
                        ),
                        (
                            "dispatch",
                            models.CharField(
                                choices=[
                                    ("none", "not sent"),
                                    ("usual", "by e-mail or post, as the customer chose"),
                                    ("post", "by post"),
                                    ("registered", "by registered letter"),
                                ],
                                default="usual",
                                max_length=10,
                                verbose_name="dispatch",
                            ),
                        ),
                        (
                            "queued_at",
                            models.DateTimeField(blank=True, null=True, verbose_name="queued for dispatch"),
                        ),
                        ("path", models.CharField(blank=True, max_length=200, verbose_name="file")),
                        ("sha256", models.CharField(blank=True, max_length=64, verbose_name="SHA-256")),
                        (
                            "size",
                            models.PositiveIntegerField(blank=True, null=True, verbose_name="size in bytes"),
                        ),
                        ("rendered_at", models.DateTimeField(blank=True, null=True, verbose_name="rendered")),
                        (
                            "contract",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="documents",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "document",
                        "verbose_name_plural": "documents",
                        "indexes": [
                            models.Index(
                                condition=models.Q(("rendered_at", None)),
                                fields=["id"],
                                name="documents_to_render",
                            ),
                            models.Index(
                                condition=models.Q(
                                    ("queued_at", None), models.Q(("dispatch", "none"), _negated=True)
                                ),
                                fields=["id"],
                                name="documents_to_queue",
                            ),
                        ],
                        "constraints": [
                            models.CheckConstraint(
                                condition=models.Q(
                                    models.Q(("path", ""), ("rendered_at", None), ("sha256", "")),
                                    models.Q(
                                        ("rendered_at__isnull", False),
                                        models.Q(("path", ""), _negated=True),
                                        models.Q(("sha256", ""), _negated=True),
                                    ),
                                    _connector="OR",
                                ),
                                name="rendered_with_file_and_hash",
                            )
                        ],
                    },
                ),
            ]
        )
    ]
