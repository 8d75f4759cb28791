from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from typing import Any

import django.db.models.deletion
from django.db import migrations, models

TERM = timedelta(days=14)


def note_what_was_told(apps: Any, editor: Any) -> None:
    """From the invoices and letters so far. Of several rows for one item the last counts."""

    def rows(name: str) -> Any:
        return apps.get_model(name).objects.using(editor.connection.alias)

    model = apps.get_model("payments.Announcement")
    told = [*_by_instalment_letters(rows), *_by_invoices(rows), *_by_later_letters(rows)]
    rows("payments.Announcement").bulk_create((model(**each) for each in told), batch_size=2000)


def _by_instalment_letters(rows: Any) -> Iterator[dict[str, Any]]:
    letters = (
        rows("documents.Document").filter(kind="instalment_plan").exclude(dispatch="none").order_by("pk")
    )
    for contract_id, day, data in letters.values_list("contract", "date", "data").iterator():
        way = "debit" if data.get("mandate") else "transfer"
        yield {
            "contract_id": contract_id,
            "told_on": day,
            "way": way,
            "amount": Decimal(data["plan"]["amount"]),
        }


def _by_invoices(rows: Any) -> Iterator[dict[str, Any]]:
    entries = rows("billing.LedgerEntry").filter(open_item__amount__gt=0, kind="invoice").order_by("pk")
    for entry in entries.select_related("invoice").iterator():
        snapshot = entry.invoice.snapshot
        set_off = max(-Decimal(snapshot.get("balance_before", 0)), 0)
        yield {
            "contract_id": entry.contract_id,
            "entry_id": entry.pk,
            "told_on": entry.day,
            "way": "debit" if snapshot["mandate"] else "transfer",
            "amount": max(entry.amount - set_off, 0),
            "due_on": entry.due_on,
        }


def _by_later_letters(rows: Any) -> Iterator[dict[str, Any]]:
    """Reminders, fees, returned debits and broken plans all asked for a transfer."""
    successors = defaultdict(list)
    for old, new in rows("billing.Replacement").values_list("old__entry", "new__entry"):
        successors[old].append(new)
    fees = rows("billing.LedgerEntry").filter(kind="fee")
    reminded = rows("payments.DunningCase").filter(closed_on=None)
    returned = rows("payments.Order").filter(state="returned", amount__gt=0, returned_on__isnull=False)
    broken = rows("payments.PaymentPlan").filter(state="broken", closed_on__isnull=False)
    events = [
        *((day, pk, "transfer", None) for day, pk in fees.values_list("day", "pk")),
        *((day, pk, "transfer", None) for day, pk in reminded.values_list("opened_on", "items")),
        *((day, pk, "transfer", day + TERM) for day, pk in broken.values_list("closed_on", "items")),
        *(
            (day, pk, "debit" if is_released else "transfer", day + TERM)
            for day, pk, is_released in returned.values_list("returned_on", "item", "may_repeat")
        ),
    ]
    items = rows("billing.OpenItem").filter(amount__gt=0).in_bulk() if events else {}
    for day, pk, way, due_on in sorted(events, key=lambda event: event[0]):
        family = [pk]
        for member in family:
            family += successors[member]
        for item in (items[member] for member in dict.fromkeys(family) if member in items):
            yield {
                "contract_id": item.contract_id,
                "entry_id": item.pk,
                "told_on": day,
                "way": way,
                "amount": item.amount,
                "due_on": max(due_on or item.due_on, item.due_on) if way == "transfer" else None,
            }


class Migration(migrations.Migration):
    dependencies = [
        ("documents", "0001_initial"),
        ("billing", "0003_lineage"),
        ("contracts", "0002_mandate_suspension_and_creditor"),
        ("payments", "0003_gaps_reversals_creditors"),
    ]

    operations = [
        migrations.AddField(
            model_name="order",
            name="taken_out_on",
            field=models.DateField(blank=True, null=True, verbose_name="taken out of its file on"),
        ),
        migrations.CreateModel(
            name="Announcement",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("told_on", models.DateField()),
                (
                    "way",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("debit", "will be debited"),
                            ("transfer", "to be transferred"),
                            ("payout", "will be paid out"),
                        ],
                        max_length=8,
                    ),
                ),
                ("amount", models.DecimalField(decimal_places=2, max_digits=13)),
                ("due_on", models.DateField(null=True)),
                ("difference", models.DecimalField(decimal_places=2, max_digits=13, null=True)),
                ("earlier_due_on", models.DateField(null=True)),
                (
                    "why",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("mandate", "direct debit is agreed"),
                            ("plan", "as the payment plan says"),
                            ("no_direct_debit", "no direct debit is agreed"),
                            ("no_mandate", "there is no mandate that can be used"),
                            ("asked_for", "a transfer was asked for"),
                            ("credit", "it is a credit"),
                        ],
                        max_length=15,
                    ),
                ),
                (
                    "waits_for",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("with_the_bank", "the order is with the bank"),
                            ("other_order", "another order is with the bank"),
                            ("flag", "an invoice is being checked"),
                            ("reversal", "a reversal by the bank is being checked"),
                            ("block", "the amount is disputed"),
                            ("next_invoice", "it is settled with the next invoice"),
                            ("next_request", "it is set off against the next amount due"),
                            ("no_account", "there is no account to pay it to"),
                            ("payout_returned", "a transfer to the account came back"),
                        ],
                        max_length=15,
                    ),
                ),
                ("iban", models.CharField(blank=True, max_length=34)),
                ("mandate_reference", models.CharField(blank=True, max_length=35)),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="announcements",
                        to="contracts.contract",
                    ),
                ),
                (
                    "entry",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="announcements",
                        to="billing.ledgerentry",
                    ),
                ),
                (
                    "invoice",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="announcements",
                        to="billing.invoice",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.RunPython(note_what_was_told, migrations.RunPython.noop),
    ]
