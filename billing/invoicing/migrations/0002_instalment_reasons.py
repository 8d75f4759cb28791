from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0001_initial"),
    ]

    operations = [
        migrations.AlterField(
            model_name="instalmentplan",
            name="reason",
            field=models.CharField(
                choices=[
                    ("start", "start of supply"),
                    ("invoice", "after an invoice"),
                    ("amended", "after a correction"),
                    ("social", "social tariff began or ended"),
                    ("adjusted", "adjusted on request"),
                    ("refused", "rise refused"),
                    ("imported", "taken over"),
                ],
                max_length=8,
                verbose_name="occasion",
            ),
        ),
        migrations.AlterField(
            model_name="ledgerentry",
            name="kind",
            field=models.CharField(
                choices=[
                    ("invoice", "Invoice"),
                    ("cancellation", "Cancellation"),
                    ("instalment", "Instalment"),
                    ("taken_back", "Instalment taken back"),
                    ("payment", "Payment"),
                    ("payout", "Payout"),
                    ("returned", "Payment returned"),
                    ("fee", "Fee"),
                    ("goodwill", "Goodwill credit"),
                    ("opening", "Balance taken over"),
                    ("opening_instalments", "Instalments taken over"),
                ],
                max_length=19,
                verbose_name="kind",
            ),
        ),
    ]
