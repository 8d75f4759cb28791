"""Copies everything that an invoice shows beside its lines, so that later changes never reach it."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from billing.invoicing.loading import LoadedContract
from billing.invoicing.price_outlook import foreseen_changes
from billing.invoicing.stationery import closes_calendar_year
from common.money import ZERO, round_kwh, round_price, total
from common.periods import DAY, Period, month_start, months_after, years_after
from contracts.agreements.addressing import Addressee
from contracts.agreements.models import Customer, Mandate
from contracts.document_store.letters import COMPANY, ISSUER, RECIPIENT
from contracts.tariffs.average_household import AVERAGE_KWH
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import EnergyLabel, Tariff
from engine import estimates, facts, social
from engine.bill import Bill
from engine.discounts import energy_cost
from engine.holds import CannotBillError
from engine.lines import Kind, Unit
from engine.price_rules import Fixed
from engine.prices import Agreement, agreements
from engine.usage import Metered, Spread

VERSION = 1


def snapshot(
    account: LoadedContract, bill: Bill, catalogue: Catalogue, *, mandate: Mandate | None
) -> dict[str, Any]:
    """`mandate` is the one that the amount will be debited under, or paid out to."""
    row, agreed = account.row, agreements(account.facts, bill.period)
    tariff = catalogue.tariff_rows[agreed[-1].tariff.code]
    return {
        "version": VERSION,
        "recipient": _copy(row.customer, *RECIPIENT),
        "issuer": _copy(catalogue.suppliers[row.supplier_id], *ISSUER),
        "partner": _copy(tariff.partner, *COMPANY) if tariff.partner else None,
        "mandate": _copy(mandate, "reference", "iban", "holder") if mandate else None,
        "contract": _contract(account, tariff, agreed[-1], bill.period, catalogue),
        "site": _site(account, bill, catalogue),
        "vat_spells": _vat_spells(account.facts, bill),
        "tariffs": _tariffs(agreed),
        "series": _series(bill, catalogue),
        "metering": [
            _stretch(stretch) for stretch in bill.usage.stretches if isinstance(stretch, Spread | Metered)
        ],
        "months": [
            {"from": m.period.start, "to": m.period.last, "kwh": m.kwh, "price": m.price}
            for m in bill.months()
        ],
        "energy_price": bill.prices[-1].price.value if bill.prices else None,
        "average": _average(account, bill, catalogue),
        "discounted_prices": dict(_discounted_prices(bill)),
        "outlook": foreseen_changes(account.facts, bill.period, agreed[-1]),
        "labels": []
        if agreed[-1].terms.monthly and not closes_calendar_year(bill.period)
        else _labels(tariff, bill, catalogue),
    }


def recipient_of(customer: Customer, addressee: Addressee) -> dict[str, Any]:
    return _copy(customer, *RECIPIENT) | addressee.as_json()


def says_the_same(old_snapshot: dict[str, Any], new_snapshot: dict[str, Any]) -> bool:
    """Whether two documents with equal lines also agree in what else must be right: point and note on VAT.

    An address or a label that has changed since is no reason to issue a document again.
    """

    def vat_note(shown: dict[str, Any]) -> list[str]:
        return [spell["status"] for spell in shown.get("vat_spells", ())] or [
            shown["contract"]["feed_in_vat"]
        ]

    is_same_point = old_snapshot["site"]["number"] == new_snapshot["site"]["number"]
    return is_same_point and vat_note(old_snapshot) == vat_note(new_snapshot)


def _copy(row: object, *names: str) -> dict[str, Any]:
    return {name: getattr(row, name) for name in names}


def _contract(
    account: LoadedContract, tariff: Tariff, last: Agreement, period: Period, catalogue: Catalogue
) -> dict[str, Any]:
    row, contract = account.row, account.facts
    grid = contract.grid_spells(period)
    package = catalogue.packages.get(row.bonus_package_id or tariff.included_package_id or 0)
    return {
        **_copy(row, "number", "signed", "start", "end", "annual_kwh"),
        "grid": str(grid[-1][1]),
        "grid_separate": [
            {"from": d.start, "to": d.last} for d, mode in grid if mode is facts.GridMode.SEPARATE
        ],
        "levy_exempt": [
            {"from": days.start, "to": days.last}
            for days, status in contract.levy_spells(period)
            if status is facts.LevyStatus.EXEMPT
        ],
        "paper_costs_nothing": not (last.terms.e_communication and last.version.base.e_communication),
        "feed_in_vat": contract.vat_spells(period)[-1][1],
        "tariff": tariff.name,
        "price_varies": not isinstance(last.version.rule, Fixed),
        "monthly": last.terms.monthly,
        "package": _copy(package, "name", "name_en") if package else None,
        "notice_weeks": contract.terms_on(period.last).tariff.customer_notice_weeks,
        "bound_until": months_after(row.start, contract.terms[0].tariff.binding_months) - DAY
        if row.binding
        else None,
    }


def _site(account: LoadedContract, bill: Bill, catalogue: Catalogue) -> dict[str, Any]:
    point, contract = account.row.metering_point, account.facts
    spells, areas = contract.site.spells(bill.period), {area.code: area for area in catalogue.areas.values()}
    site = spells[-1][1]
    calorific = catalogue.reference.rates.optional(
        "calorific_value", gas=contract.gas, site=contract.site, period=bill.period
    )
    temperatures = catalogue.series.get(f"temperature:{site.weather_station}")
    return {
        **_copy(point, "number", "street", "postcode", "city", "commodity"),
        "weather_station": site.weather_station,
        "weather_station_name": temperatures.name if temperatures else "",
        "profile": site.profile,
        "profile_is_approximate": any(_is_approximate(its.profile, days, catalogue) for days, its in spells),
        "earlier": [
            {
                "to": days.last,
                "grid_area": areas[its.grid_area].name,
                **_copy(its, "profile", "weather_station"),
            }
            for days, its in spells[:-1]
        ],
        "by_degree_days": site.profile in catalogue.reference.weights.heating,
        "smart_meter": contract.meter.is_smart_on(bill.period.last),
        "grid_area": areas[site.grid_area].name,
        "fault_phone": areas[site.grid_area].fault_phone,
        "calorific_values": [{"from": days.start, "value": rate.value} for days, rate in calorific],
    }


def _is_approximate(profile: str, days: Period, catalogue: Catalogue) -> bool:
    series = f"profile:{profile}"
    measured_days = catalogue.reference.market.series(series).daily
    return any(
        (series, month_start(part.start)) in catalogue.default_profile_months
        and part.start not in measured_days
        for part in days.months()
    )


def _vat_spells(contract: facts.Contract, bill: Bill) -> list[dict[str, Any]]:
    """Only for a credit note across a change of VAT status: the days and the amount under each."""
    spells = contract.vat_spells(bill.period)
    if not contract.feed_in or len(spells) == 1:
        return []
    return [
        {
            "from": days.start,
            "to": days.last,
            "status": status,
            "credit": ZERO - total(line.net for line in bill.lines if line.period.start in days),
        }
        for days, status in spells
    ]


def _tariffs(agreed: list[Agreement]) -> list[dict[str, Any]]:
    changed = (a for i, a in enumerate(agreed) if not i or a.tariff.code != agreed[i - 1].tariff.code)
    return [{"from": agreement.period.start, "name": agreement.tariff.name} for agreement in changed]


def _series(bill: Bill, catalogue: Catalogue) -> dict[str, dict[str, Any]]:
    codes = {price.get("series") for line in bill.lines for price in line.working.get("prices", ())}
    if any(line.component == "social" for line in bill.lines):
        codes.add(social.REFERENCE_SERIES)
    return {
        code: _copy(catalogue.series[code], "name", "unit", "invented")
        for code in sorted(filter(None, codes))
    }


def _stretch(stretch: Spread | Metered) -> dict[str, Any]:
    days = {"from": stretch.period.start, "to": stretch.period.last, "kwh": stretch.kwh}
    if isinstance(stretch, Metered):
        return days | {
            "readings": [],
            "substitute_days": sum(day.quality > 1 for day in stretch.days),
            "estimates": [
                {"method": method, "days": list(kwh), "kwh": total(kwh.values())}
                for method, kwh in stretch.estimates().items()
            ],
        }
    return days | {"readings": [reading._asdict() for reading in stretch.readings]}


def _average(account: LoadedContract, bill: Bill, catalogue: Catalogue) -> dict[str, Decimal] | None:
    """What an average household uses in a year, and on the days of the bill."""
    contract, period = account.facts, bill.period
    if contract.feed_in:
        return None
    yearly = AVERAGE_KWH[account.row.metering_point.commodity]
    if period.stop == years_after(period.start):
        return {"yearly_kwh": yearly, "kwh": yearly}
    try:
        kwh = estimates.expected_kwh(contract, period, yearly, reference=catalogue.reference)
    except (CannotBillError, ArithmeticError):  # a smart meter is billed without day weights
        kwh = round_kwh(Fraction(yearly) * period.in_years())
    return {"yearly_kwh": yearly, "kwh": kwh}


def _discounted_prices(bill: Bill) -> Iterator[tuple[str, Decimal]]:
    """By position, the mean energy price on those days of the bill to which a percentage applies."""
    for position, line in enumerate(bill.lines, start=1):
        if line.kind is Kind.DISCOUNT and line.unit is Unit.EURO:
            spans = [Period.inclusive(*ends) for ends in line.working.get("spans", ())] or [line.period]
            parts = [part for span in spans if (part := span & bill.period)]
            if kwh := total(bill.usage.unshared_kwh(part) for part in parts):
                cost = total(energy_cost(bill.prices, bill.usage, part) for part in parts)
                yield str(position), round_price(cost * 100 / kwh)


def _labels(tariff: Tariff, bill: Bill, catalogue: Catalogue) -> list[dict[str, Any]]:
    """The supplier mix and the product mix. Monthly customers get them once a year."""
    if not bill.prices:
        return []
    labels = [
        label
        for label in catalogue.labels
        if (label.supplier_id, label.commodity) == (tariff.supplier_id, tariff.commodity)
        and label.shares.all()
    ]
    latest = (_latest(labels, tariff_id, bill.period.last) for tariff_id in (None, tariff.pk))
    return [label_as_json(label) for label in latest if label]


def _latest(labels: list[EnergyLabel], tariff_id: int | None, day: date) -> EnergyLabel | None:
    known = (label for label in labels if label.tariff_id == tariff_id and label.year <= day.year)
    return max(known, key=lambda label: label.year, default=None)


def label_as_json(label: EnergyLabel) -> dict[str, Any]:
    return {
        **_copy(label, "commodity", "year", "co2", "radioactive_waste", "traded_together"),
        "of_product": label.tariff_id is not None,
        "shares": [_copy(share, "aspect", "name", "name_en", "percent") for share in label.shares.all()],
    }
