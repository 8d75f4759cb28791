"""Where an invoice's kWh come from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from billing.invoicing.models import Invoice
from contracts.metering.models import EstimatedDay, Reading
from exchange.correspondence.invoice_pdf import figures

_DAYS_NAMED = 3


@dataclass(frozen=True)
class ShownReading:
    value: str
    day: str
    origin: str
    is_estimated: bool


@dataclass(frozen=True)
class Measured:
    """Days with one source: two readings of a meter or, with none, a smart meter's values."""

    days: str
    kwh: str
    meter: str
    readings: list[ShownReading]
    workings: list[str]


def measured(invoice: Invoice) -> list[Measured]:
    unit = "m³" if invoice.snapshot["site"]["commodity"] == "gas" else ""
    return [
        Measured(
            days=figures.days(figures.stored_period(stretch["from"], stretch["to"])),
            kwh=figures.kwh(stretch["kwh"]),
            meter=stretch["readings"][0]["meter"] if stretch["readings"] else "",
            readings=[_reading(reading, unit) for reading in stretch["readings"]],
            workings=list(_workings(stretch, unit)),
        )
        for stretch in invoice.snapshot["metering"]
    ]


def metering_notes(invoice: Invoice) -> Iterator[str]:
    site = invoice.snapshot["site"]
    read = [stretch for stretch in invoice.snapshot["metering"] if stretch["readings"]]
    if any(reading["origin"] == Reading.Origin.ESTIMATED for s in read for reading in s["readings"]):
        yield _("A reading was estimated. If you know the real one, please tell us.")
    if any(stretch.get("estimates") for stretch in invoice.snapshot["metering"]):
        yield _(
            "Some days had no reliable meter values and are estimated. "
            "We correct this invoice if the real values differ."
        )
    if site["commodity"] == "gas" and read:
        yield _("The conversion factor is the calorific value times the state number of your connection.")
    for calorific in site["calorific_values"]:
        yield _("Calorific value from %(day)s: %(value)s kWh/Nm³.") % {
            "day": figures.day(calorific["from"]),
            "value": figures.number(calorific["value"]),
        }
    for earlier in site.get("earlier", ()):
        yield _("Until %(day)s the metering point had load profile %(profile)s and grid area %(area)s.") % {
            "day": figures.day(earlier["to"]),
            "profile": earlier["profile"],
            "area": earlier["grid_area"],
        }
        if earlier["weather_station"] not in ("", site["weather_station"]):
            yield _("Its weather station was %(station)s.") % {"station": earlier["weather_station"]}
    if read and site["by_degree_days"]:
        yield _(
            "Between two readings we split the kWh over the days by their heating degrees, "
            "from the temperatures at weather station %(station)s."
        ) % {"station": site.get("weather_station_name") or site["weather_station"]}
    elif read:
        yield _(
            "Between two readings we split the kWh over months and price periods by load profile %(profile)s."
        ) % {"profile": site["profile"]}
        if site["profile_is_approximate"]:
            yield _("The monthly shares that we use approximate the official profile of APCS.")


def _reading(reading: Mapping[str, Any], unit: str) -> ShownReading:
    return ShownReading(
        value=figures.with_unit(figures.number(reading["value"]), unit),
        day=figures.day(reading["day"]),
        origin=str(Reading.Origin(reading["origin"]).label),
        is_estimated=reading["origin"] == Reading.Origin.ESTIMATED,
    )


def _estimate(estimate: Mapping[str, Any]) -> str:
    days = [figures.day(day) for day in estimate["days"]]
    many = _("%(count)s days from %(first)s to %(last)s") % {
        "count": len(days),
        "first": days[0],
        "last": days[-1],
    }
    return _("Estimated: %(kwh)s for %(days)s (%(method)s)") % {
        "kwh": figures.kwh(estimate["kwh"]),
        "days": ", ".join(days) if len(days) <= _DAYS_NAMED else many,
        "method": EstimatedDay.Method(estimate["method"]).label,
    }


def _workings(stretch: Mapping[str, Any], unit: str) -> Iterator[str]:
    yield from map(_estimate, stretch.get("estimates", ()))
    if count := stretch.get("substitute_days"):
        yield ngettext(
            "%(count)s day has substitute values from the grid operator",
            "%(count)s days have substitute values from the grid operator",
            count,
        ) % {"count": count}
    if not stretch["readings"]:
        return
    earlier, later = stretch["readings"]
    advance = Decimal(later["value"]) - Decimal(earlier["value"])
    if earlier["reason"] == Reading.Reason.INSTALL:
        yield _("New meter")
    if advance < 0 and (digits := later["digits"] or earlier["digits"]):
        advance += 10**digits
        yield _("The register rolled over at %(limit)s") % {"limit": figures.number(10**digits)}
    if unit or Decimal(later["factor"] or 1) != 1:
        yield _("%(advance)s × conversion factor %(factor)s") % {
            "advance": figures.with_unit(figures.number(advance), unit),
            "factor": figures.number(later["factor"]),
        }
    if later["reason"] == Reading.Reason.REMOVAL:
        yield _("Meter removed")
