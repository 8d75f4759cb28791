"""Tells customers with an annual invoice what they have used so far, and what it costs (ElWG § 45)."""

from collections.abc import Collection
from datetime import date, timedelta

from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext_noop

from billing.invoicing.instalments import pays_instalments
from billing.invoicing.loading import LoadedContract, load_contracts
from billing.invoicing.outlook import Forecast, forecasts
from common.periods import DAY, Period, month_start
from contracts.agreements.models import Contract
from contracts.document_store.models import Document
from contracts.document_store.store import create_documents
from contracts.metering.models import Reading
from contracts.tariffs.facts import Catalogue
from engine.bill import Bill
from engine.facts import GridMode
from exchange.price_notices.letters import letter, supply_of

KIND = "cost_information"

_READING_IS_NEWS_FOR = timedelta(weeks=8)  # from its own day, since it may be handed in late


def inform_of_costs(contract_ids: Collection[int], *, on: date) -> int:
    """Once for each month where that was asked for, and once for each interim reading. Returns how often."""
    read = Reading.objects.filter(
        meter__metering_point=OuterRef("metering_point"),
        reason=Reading.Reason.INTERIM,
        day__range=(on - _READING_IS_NEWS_FOR, on),
    )
    wanted = Contract.objects.filter(Q(cost_information_since__lte=on) | Exists(read), pk__in=contract_ids)
    catalogue, due = Catalogue(), {}
    for account in load_contracts(list(wanted.values_list("pk", flat=True)), catalogue):
        if pays_instalments(account.facts, on=on) and (last_day := _day_to_tell(account, on)):
            due[f"{KIND}:{account.row.pk}:{last_day}"] = account, last_day
    for key in Document.objects.filter(key__in=due).values_list("key", flat=True):
        del due[key]
    known, letters = (
        forecasts([account.row.pk for account, _ in due.values()], on=on, catalogue=catalogue),
        [],
    )
    for key, (account, last_day) in due.items():
        ahead = known.get(account.row.pk)
        if ahead and ahead.so_far and ahead.so_far.period.last >= last_day:
            account.row.supplier = catalogue.suppliers[account.row.supplier_id]
            letters.append(_letter(account, ahead, ahead.so_far, key, on))
    create_documents(letters)
    return len(letters)


def _day_to_tell(account: LoadedContract, on: date) -> date | None:
    """The last day of the past month or, without a smart meter, that of the newest interim reading."""
    contract, asked = account.facts, account.row.cost_information_since
    if contract.meter.is_smart_on(on):
        days = [month_start(on) - DAY] if asked and asked < month_start(on) else []
    else:
        readings = (r for r in contract.meter.readings if r.reason == Reading.Reason.INTERIM)
        measured = (r.day for r in readings if r.origin != Reading.Origin.ESTIMATED)
        days = [day for day in measured if on - _READING_IS_NEWS_FOR <= day <= on]
    return max((day for day in days if day >= contract.open_from), default=None)


def _letter(account: LoadedContract, ahead: Forecast, so_far: Bill, key: str, on: date) -> Document:
    contract, period = account.facts, so_far.period
    months = so_far.months() if contract.meter.is_smart_on(period.start) else []
    data = {
        **supply_of(account.row),
        "so_far": _figures(so_far),
        "whole": _figures(ahead.bill),
        "months": [{"month": m.period.start, "kwh": m.kwh} for m in months if _is_whole(m.period)],
        "instalments": ahead.instalments,
        "with_grid": any(mode is not GridMode.SEPARATE for _, mode in contract.grid_spells(period)),
    }
    return letter(account.row, KIND, key, gettext_noop("Your use and cost so far"), data, on=on)


def _figures(bill: Bill) -> dict[str, object]:
    return {
        "first_day": bill.period.start,
        "last_day": bill.period.last,
        "kwh": bill.kwh,
        "gross": bill.gross,
    }


def _is_whole(days: Period) -> bool:
    return days == Period.month_of(days.start)
