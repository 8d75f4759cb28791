from django.db import migrations, models

import common.framework.fields
import common.framework.validators


class Migration(migrations.Migration):
    dependencies = [
        ("contracts", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="historicalmandate",
            name="former_creditor_id",
            field=common.framework.fields.IdentifierField(
                blank=True,
                max_length=35,
                validators=[common.framework.validators.validate_creditor_id],
                verbose_name="former creditor ID",
            ),
        ),
        migrations.AddField(
            model_name="historicalmandate",
            name="former_creditor_name",
            field=models.CharField(blank=True, max_length=200, verbose_name="former creditor"),
        ),
        migrations.AddField(
            model_name="historicalmandate",
            name="suspended_on",
            field=models.DateField(blank=True, null=True, verbose_name="debits blocked since"),
        ),
        migrations.AddField(
            model_name="mandate",
            name="former_creditor_id",
            field=common.framework.fields.IdentifierField(
                blank=True,
                max_length=35,
                validators=[common.framework.validators.validate_creditor_id],
                verbose_name="former creditor ID",
            ),
        ),
        migrations.AddField(
            model_name="mandate",
            name="former_creditor_name",
            field=models.CharField(blank=True, max_length=200, verbose_name="former creditor"),
        ),
        migrations.AddField(
            model_name="mandate",
            name="suspended_on",
            field=models.DateField(blank=True, null=True, verbose_name="debits blocked since"),
        ),
    ]
