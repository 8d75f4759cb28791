"""Moves instalments that were taken over as one sum, and that no invoice has deducted, to their months.

The stored entry and what is open of it stay as they are. A negative entry takes the later months' shares
out of it, and settles the entries that put each of them into its month.
"""

from decimal import Decimal
from typing import Any

from django.apps.registry import Apps
from django.db import migrations

from billing.invoicing.taken_over import Share, monthly_shares
from common.money import total

KIND = "opening_instalments"
BATCH = 500


def spread_over_months(apps: Apps, schema_editor: object) -> None:
    entry_model, settlement_model = (
        apps.get_model("billing", name) for name in ("LedgerEntry", "Settlement")
    )
    standing = apps.get_model("billing", "Invoice").objects.filter(cancels=None, cancellation=None)
    plans = apps.get_model("billing", "InstalmentPlan").objects.filter(reason="imported")
    instalments = dict(plans.values_list("contract", "amount"))
    taken_over = entry_model.objects.filter(kind=KIND)
    sums = (
        taken_over.filter(key__regex=rf"^{KIND}:[0-9]+$", amount__gt=0, reversal=None)
        .exclude(contract__in=standing.values("contract"))
        .exclude(contract__in=taken_over.filter(amount__lt=0).values("contract"))
    )
    ids = list(sums.order_by("pk").values_list("pk", flat=True))
    for at in range(0, len(ids), BATCH):
        entries, pairs = [], []
        for whole in taken_over.filter(pk__in=ids[at : at + BATCH]).select_related("contract"):
            if later := _later_months(whole, instalments.get(whole.contract_id)):
                moved = Share(
                    whole.towards, -total(each.amount for each in later), -total(each.vat for each in later)
                )
                out = _beside(whole, moved)
                entries += [out, *later]
                pairs += [(month, out) for month in later]
        entry_model.objects.bulk_create(entries)
        settlement_model.objects.bulk_create(
            settlement_model(debit=month, credit=out, amount=month.amount, day=month.day)
            for month, out in pairs
        )


def _later_months(whole: Any, instalment: Decimal | None) -> list[Any]:
    end = whole.contract.end
    shares = monthly_shares(
        whole.amount, open_from=whole.towards, taken_over_on=whole.day, end=end, instalment=instalment
    )
    return [_beside(whole, share) for share in shares[1:]]


def _beside(whole: Any, share: Share) -> Any:
    return type(whole)(
        contract_id=whole.contract_id,
        key=f"{whole.key}:{share.towards:%Y-%m}",
        kind=KIND,
        day=whole.day,
        due_on=whole.due_on,
        reference=f"{whole.contract.number} {share.towards:%m/%Y}",
        **share._asdict(),
    )


class Migration(migrations.Migration):
    dependencies = [("billing", "0003_lineage")]

    operations = [migrations.RunPython(spread_over_months, migrations.RunPython.noop)]
