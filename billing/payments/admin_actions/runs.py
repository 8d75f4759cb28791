"""The previews of the runs that debit, pay out and dun."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from django.db.models import Max
from django.template.loader import render_to_string
from django.utils.translation import gettext

from billing.payments import dunning, ordering, plans
from billing.payments.admin_actions.base import tried_out
from billing.payments.models import DunningCase, Reminder, Statement
from billing.payments.queries import unmatched_transactions
from common.framework import formats
from common.money import total
from contracts.agreements.models import Contract
from contracts.document_store.models import Document

_ROWS_SHOWN, WARNINGS_SHOWN = 20, 10

_Row = tuple[Contract, str, Decimal]
_Group = tuple[str, int, Decimal | None]


def _render(groups: Sequence[_Group], rows: Sequence[_Row], notes: list[str], warnings: list[str]) -> str:
    largest = sorted(rows, key=lambda row: (-row[2], row[0].pk))[:_ROWS_SHOWN]
    context = {"groups": groups, "rows": largest, "more": len(rows) > len(largest)}
    return render_to_string(
        "billing/payments/admin/run.html", context | {"notes": notes, "warnings": warnings}
    )


def orders_preview(forecast: ordering.Forecast) -> str:
    amounts, rows = defaultdict(list), []
    for order in forecast.orders:
        amounts[order.supplier.name, order.day].append(abs(order.amount))
        text = gettext("on %s, after a notice") if order.needs_notice else gettext("on %s")
        rows.append((order.contract, text % formats.short_date(order.day), abs(order.amount)))
    groups = [
        (f"{supplier}, {formats.short_date(day)}", len(its), total(its))
        for (supplier, day), its in sorted(amounts.items())
    ]
    notes = [
        gettext("Held back, since %(cause)s: %(count)s.") % {"cause": wait.label, "count": count}
        for wait, count in sorted(forecast.waits.items())
    ]
    if noticed := {order.contract.pk for order in forecast.orders if order.needs_notice}:
        notes.insert(0, gettext("Customers who get a notice of their debit: %s.") % len(noticed))
    warnings = [formats.translated(warning) for warning in forecast.warnings[:WARNINGS_SHOWN]]
    if more := forecast.warnings[WARNINGS_SHOWN:]:
        warnings.append(gettext("Further contracts that were left out: %s.") % len(more))
    return _render(groups, rows, notes, warnings)


def dunning_preview(*, on: date) -> str:
    last_reminder = Reminder.objects.aggregate(pk=Max("pk", default=0))["pk"]
    last_letter = Document.objects.aggregate(pk=Max("pk", default=0))["pk"]
    with tried_out():
        plans.review(on=on)
        exhausted = dunning.run(on=on)[DunningCase.Stage.EXHAUSTED]
        reminders = list(
            Reminder.objects.filter(pk__gt=last_reminder).select_related("case__contract__customer")
        )
        others = Document.objects.filter(pk__gt=last_letter, kind__in=["payment_request", "plan_broken"])
        letters = list(others.select_related("contract__customer"))
    names = {
        "payment_request": gettext("Request to transfer, without a fee"),
        "plan_broken": gettext("End of a broken payment plan"),
    }
    rows = [(one.case.contract, str(one), one.overdue + one.fee) for one in reminders]
    rows += [(one.contract, names[one.kind], Decimal(one.data["to_pay"])) for one in letters]
    amounts = defaultdict(list)
    for _contract, name, amount in rows:
        amounts[name].append(amount)
    groups: list[_Group] = [(name, len(its), total(its)) for name, its in sorted(amounts.items())]
    if exhausted:
        groups.append((str(DunningCase.Stage.EXHAUSTED.label), exhausted, None))
    fees = total(one.fee for one in reminders)
    notes = [gettext("This includes reminder fees of %s.") % formats.euro(fees)] if fees else []
    return _render(groups, rows, notes, _reasons_to_wait())


def _reasons_to_wait() -> list[str]:
    reasons = []
    if waiting := unmatched_transactions().filter(amount__gt=0).count():
        reasons.append(
            gettext("Payments that wait to be assigned, and may be these customers': %s.") % waiting
        )
    if Statement.objects.after_a_gap().exists():
        reasons.append(gettext("A statement is missing, so its supplier's customers are not reminded."))
    return reasons
