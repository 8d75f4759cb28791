"""Dates the values that were overwritten: billed days keep what their settled invoices show.

A value whose edit still flags an invoice stays undated. Only staff know whether it mended or changed.
"""

from collections.abc import Iterator
from datetime import date
from itertools import groupby, pairwise
from typing import Any

from common.periods import DAY
from contracts.agreements.migrations._stored import Stored

Timeline = list[tuple[date, Any]]

_OF_CONTRACT = ("grid", "feed_in_ct", "feed_in_vat", "supply_contract_id")
_OF_POINT = ("profile", "grid_area_id", "weather_station")
_SMART = ("IMS", "IME", "IMN", "LPZ")


def fill_in(stored: Stored) -> None:
    for contract in _edited(stored, "contracts.Contract", _OF_CONTRACT):
        invoices = stored.settled_invoices(contract=contract.pk)
        for name in _OF_CONTRACT:
            shown = _shown(stored, invoices, name)
            if shown and shown[-1][0] > (contract.end or date.max):
                shown.pop()
            elif shown and getattr(contract, name) is not None:
                shown[-1] = shown[-1][0], getattr(contract, name)
            _date(stored, "contracts.Contract", contract, name, shown)
    for point in _edited(stored, "metering.MeteringPoint", (*_OF_POINT, "smart_meter")):
        _date_point(stored, point)


def _edited(stored: Stored, label: str, names: tuple[str, ...]) -> Iterator[Any]:
    versions = stored.history(label).order_by("id").values_list("id", *names).distinct()
    for pk in [pk for pk, alike in groupby(versions, key=lambda version: version[0]) if len(list(alike)) > 1]:
        yield from stored.rows(label).filter(pk=pk)


def _shown(stored: Stored, invoices: list[Any], name: str) -> Timeline:
    """What each invoice shows, and last the first day after them, with the value of the day before."""
    values = ((invoice, _value_in(stored, invoice, name)) for invoice in invoices)
    shown = [(invoice.first_day, value) for invoice, value in values if value not in (None, "")]
    return [*shown, (invoices[-1].last_day + DAY, shown[-1][1])] if shown else []


def _value_in(stored: Stored, invoice: Any, name: str) -> Any:
    workings = [(line, price) for line in invoice.lines.all() for price in line.working.get("prices", ())]
    match name:
        case "grid" | "feed_in_vat":
            return invoice.snapshot["contract"][name]
        case "feed_in_ct":
            return next((-line.unit_price for line, price in workings if price["rule"] == "agreed"), None)
        case "supply_contract_id":
            numbers = [price["contract"] for _, price in workings if price["rule"] == "linked"]
            return (
                stored.rows("contracts.Contract")
                .filter(number__in=numbers)
                .values_list("pk", flat=True)
                .first()
            )
        case "grid_area_id":
            areas = stored.rows("tariffs.GridArea").filter(name=invoice.snapshot["site"]["grid_area"])
            return areas.values_list("pk", flat=True).first()
    return invoice.snapshot["site"][name]


def _date(stored: Stored, label: str, row: Any, name: str, timeline: Timeline) -> None:
    """The row gets the first value, and each later one that differs becomes a change."""
    if timeline and timeline[0][1] != getattr(row, name):
        setattr(row, name, timeline[0][1])
        stored.save(label, row)
    for (_, before), (day, value) in pairwise(timeline):
        if value != before:
            _change(stored, row, day, name, value)


def _change(stored: Stored, row: Any, day: date, name: str, value: Any) -> None:
    is_contract = row._meta.model_name == "contract"
    label = "contracts.TermsChange" if is_contract else "metering.PointChange"
    key = {"contract_id" if is_contract else "metering_point_id": row.pk, "valid_from": day}
    change = stored.rows(label).filter(**key).first() or stored.rows(label).model(**key)
    setattr(change, name, value)
    stored.save(label, change)


def _date_point(stored: Stored, point: Any) -> None:
    invoices = stored.settled_invoices(contract__metering_point=point.pk)
    notices = list(
        stored.rows("imports.OperatorNotice")
        .filter(metering_point=point.pk)
        .exclude(day=None)
        .order_by("day", "pk")
        .values("day", "profile", "device_type")
    )
    versions = list(stored.history("metering.MeteringPoint").filter(id=point.pk))
    for name in ("grid_area_id", "weather_station"):
        if (shown := _shown(stored, invoices, name)) and getattr(point, name):
            _date(
                stored,
                "metering.MeteringPoint",
                point,
                name,
                [*shown[:-1], (shown[-1][0], getattr(point, name))],
            )
    _date(
        stored,
        "metering.MeteringPoint",
        point,
        "profile",
        _profiles(stored, point, invoices, notices, versions),
    )
    _restore_smart_days(stored, point, invoices, notices, versions)


def _profiles(
    stored: Stored, point: Any, invoices: list[Any], notices: list[Any], versions: list[Any]
) -> Timeline:
    """For the days that are not billed, the grid operator's messages count from their own dates."""
    timeline = _shown(
        stored, [invoice for invoice in invoices if not invoice.contract.own_profile], "profile"
    )
    open_from = timeline[-1][0] if timeline else date.min
    if not timeline and (before := _before_import(versions, "profile")):
        timeline = [(date.min, before.profile)]
    if not timeline:
        return []
    said = {max(notice["day"], open_from): notice["profile"] for notice in notices if notice["profile"]}
    timeline = sorted((dict(timeline) | said).items())
    timeline[-1] = timeline[-1][0], point.profile
    days = [day for (_, before), (day, value) in pairwise(timeline) if value != before]
    # A change within its term would replace a contract's own profile, which held throughout.
    own = stored.rows("contracts.Contract").filter(metering_point=point.pk).exclude(own_profile="")
    return [] if any(c.start <= day <= (c.end or date.max) for c in own for day in days) else timeline


def _restore_smart_days(
    stored: Stored, point: Any, invoices: list[Any], notices: list[Any], versions: list[Any]
) -> None:
    """A message that the meter sends no more values made it conventional for all earlier days too."""
    days = [notice["day"] for notice in notices if notice["device_type"] not in ("", *_SMART)]
    before = _before_import(versions, "smart_meter")
    if point.smart_meter or not (days and before and before.smart_meter):
        return
    since = before.smart_since or date.min
    later = [
        (invoice, invoice.snapshot["site"]["smart_meter"])
        for invoice in invoices
        if invoice.last_day >= since
    ]
    stop = max([days[-1], *(invoice.last_day + DAY for invoice, was_smart in later if was_smart)])
    stop = min([stop, *(invoice.first_day for invoice, was_smart in later if not was_smart)])
    if stop > since:
        point.smart_meter, point.smart_since = True, before.smart_since
        stored.save("metering.MeteringPoint", point)
        _change(stored, point, stop, "smart_meter", False)


def _before_import(versions: list[Any], name: str) -> Any:
    """The version before an import first changed this value."""
    for before, version in pairwise(versions):
        is_imported = (version.history_change_reason or "").startswith("Import")
        if is_imported and getattr(before, name) != getattr(version, name):
            return before
    return None
