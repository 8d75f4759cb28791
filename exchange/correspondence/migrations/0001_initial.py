import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models
from zaehlwerk.core.migrating import CreateAtOnce


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("contracts", "0001_initial"),
        ("documents", "0001_initial"),
    ]

    operations = [
        CreateAtOnce(
            [
                migrations.CreateModel(
                    name="PrintBatch",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("registered", models.BooleanField(verbose_name="registered letters")),
                        ("letter_count", models.PositiveIntegerField(verbose_name="letters")),
                        ("page_count", models.PositiveIntegerField(verbose_name="pages")),
                        ("path", models.CharField(max_length=200, verbose_name="file")),
                        ("created_at", models.DateTimeField(auto_now_add=True, verbose_name="created")),
                        ("posted_on", models.DateField(blank=True, null=True, verbose_name="posted on")),
                    ],
                    options={
                        "verbose_name": "print batch",
                        "verbose_name_plural": "print batches",
                    },
                ),
                migrations.CreateModel(
                    name="Letter",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("key", models.CharField(max_length=150, unique=True, verbose_name="key")),
                        ("registered", models.BooleanField(default=False, verbose_name="registered")),
                        ("error", models.TextField(blank=True, verbose_name="last error")),
                        ("queued_at", models.DateTimeField(auto_now_add=True, verbose_name="queued")),
                        (
                            "document",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="letters",
                                to="documents.document",
                                verbose_name="document",
                            ),
                        ),
                        (
                            "batch",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="letters",
                                to="correspondence.printbatch",
                                verbose_name="print batch",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "letter",
                        "verbose_name_plural": "letters",
                    },
                ),
                migrations.CreateModel(
                    name="Mail",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("key", models.CharField(max_length=150, unique=True, verbose_name="key")),
                        ("to", models.EmailField(max_length=254, verbose_name="recipient")),
                        (
                            "reply_to",
                            models.EmailField(blank=True, max_length=254, verbose_name="replies go to"),
                        ),
                        ("subject", models.TextField(verbose_name="subject")),
                        ("body", models.TextField(blank=True, verbose_name="text")),
                        (
                            "state",
                            models.CharField(
                                choices=[
                                    ("waiting", "waiting"),
                                    ("sent", "sent"),
                                    ("failed", "failed"),
                                    ("printed", "sent by post instead"),
                                ],
                                default="waiting",
                                max_length=7,
                                verbose_name="state",
                            ),
                        ),
                        ("attempts", models.PositiveSmallIntegerField(default=0, verbose_name="attempts")),
                        (
                            "next_attempt_at",
                            models.DateTimeField(
                                default=django.utils.timezone.now, verbose_name="next attempt"
                            ),
                        ),
                        ("error", models.TextField(blank=True, verbose_name="last error")),
                        ("queued_at", models.DateTimeField(auto_now_add=True, verbose_name="queued")),
                        ("sent_at", models.DateTimeField(blank=True, null=True, verbose_name="sent")),
                        (
                            "contract",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="mails",
                                to="contracts.contract",
                                verbose_name="contract",
                            ),
                        ),
                        (
                            "document",
                            models.ForeignKey(
                                blank=True,
                                null=True,
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="mails",
                                to="documents.document",
                                verbose_name="document",
                            ),
                        ),
                    ],
                    options={
                        "verbose_name": "e-mail",
                        "verbose_name_plural": "outgoing e-mails",
                        "indexes": [
                            models.Index(
                                condition=models.Q(("state", "sent"), _negated=True),
                                fields=["state", "next_attempt_at"],
                                name="unsent_mails",
                            )
                        ],
                        "constraints": [
                            models.CheckConstraint(
                                condition=models.Q(
                                    models.Q(("sent_at__isnull", False), ("state", "sent")),
                                    models.Q(models.Q(("state", "sent"), _negated=True), ("sent_at", None)),
                                    _connector="OR",
                                ),
                                name="sent_mail_has_its_time",
                            )
                        ],
                    },
                ),
            ]
        )
    ]
