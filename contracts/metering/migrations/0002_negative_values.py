from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("metering", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="intervalday",
            name="has_negative",
            field=models.BooleanField(null=True),
        ),
    ]
