"""What each item of the checklist still lacks."""

from collections.abc import Iterable, Iterator
from urllib.parse import urlsplit

from django.conf import settings

from billing.invoicing.models import Invoice
from common.messages import Message, message
from contracts.agreements.models import Contract
from contracts.retailer.missing import Missing, missing_from_brand, missing_texts
from contracts.tariffs.lawful_terms import unlawful_terms
from contracts.tariffs.models import Commodity, EnergyLabel, GridArea, LabelShare, Rate, Series
from engine.grid import ELECTRICITY_FEES, ELECTRICITY_LEVIES
from web.office.checklist.business import Business

# A year's mix is known only some months after its end.
_OLDEST_LABEL_YEARS = 2
_MIXES = {
    Commodity.ELECTRICITY.value: message("supplier mix for electricity"),
    Commodity.GAS.value: message("supplier mix for gas"),
}


def supplier(business: Business) -> Iterator[Message]:
    if not business.suppliers:
        yield message("No supplier of your own is entered.")
    for each in business.suppliers:
        lacking = each.lacks_for_invoicing
        if not each.creditor_id:
            lacking.append(message("its creditor ID for direct debits"))
        if not (each.phone or each.email):
            lacking.append(message("a phone number or e-mail address"))
        for what in lacking:
            yield message("%(supplier)s lacks %(what)s.", supplier=each.name, what=what)
    if any(each.is_sample for each in business.suppliers):
        yield message("Suppliers have sample tax and bank details.")


def brand(business: Business) -> Iterator[Message]:
    return _as_sentences(missing_from_brand())


def legal_texts(business: Business) -> Iterator[Message]:
    return _as_sentences(missing_texts(business.suppliers))


def tariffs(business: Business) -> Iterator[Message]:
    if not business.tariffs:
        yield message("No tariff of your own is on offer.")
    for tariff in business.tariffs:
        if not tariff.versions.all():
            yield message("The tariff %(name)s has no price version.", name=tariff.name)
        if unlawful_terms(tariff):
            yield message(
                "The tariff %(name)s has a binding or notice that the law forbids.", name=tariff.name
            )


def labelling(business: Business) -> Iterator[Message]:
    mixes = EnergyLabel.objects.filter(
        tariff=None, shares__aspect=LabelShare.Aspect.SOURCE, year__lte=business.on.year
    )
    rows = mixes.order_by("year").values_list("supplier", "commodity", "year")
    latest = {(supplier_id, commodity): year for supplier_id, commodity, year in rows}
    for each, commodity in dict.fromkeys((tariff.supplier, tariff.commodity) for tariff in business.supplies):
        year, mix = latest.get((each.pk, commodity)), _MIXES[commodity]
        if year is None:
            yield message("%(supplier)s has no %(mix)s.", supplier=each.name, mix=mix)
        elif year < business.on.year - _OLDEST_LABEL_YEARS:
            yield message(
                "The latest %(mix)s of %(supplier)s is of %(year)s.", supplier=each.name, mix=mix, year=year
            )


def fault_numbers(business: Business) -> Iterator[Message]:
    if names := _names(area for area in business.electricity_areas if not area.fault_phone):
        yield message("No phone number for power cuts: %(areas)s.", areas=names)


def rates(business: Business) -> Iterator[Message]:
    in_force = Rate.objects.filter(first_day__lte=business.on).exclude(last_day__lt=business.on)
    known = set(in_force.values_list("commodity", "component", "area"))

    def has_all(area: GridArea) -> bool:
        return all(
            {(Commodity.ELECTRICITY, component, area.pk), (Commodity.ELECTRICITY, component, None)} & known
            for component in (Rate.Component.USAGE, *ELECTRICITY_FEES, *ELECTRICITY_LEVIES)
        )

    if names := _names(area for area in business.electricity_areas if not has_all(area)):
        yield message("Grid fees or levies for electricity are missing today: %(areas)s.", areas=names)
    has_gas_fees = any(component == Rate.Component.USAGE_ZONE_1 for _, component, _ in known)
    calculated = business.running.filter(
        metering_point__commodity=Commodity.GAS, grid=Contract.Grid.CALCULATED
    )
    if not has_gas_fees and calculated.exists():
        yield message("Gas contracts have their grid fees calculated, and there are none for today.")


def prices(business: Business) -> Iterator[Message]:
    versions = [version for tariff in business.tariffs for version in tariff.versions.all()]
    needed = {pk for version in versions for pk in (version.series_id, version.base_series_id) if pk}
    for series in Series.objects.filter(pk__in=needed, successor=None, values=None):
        yield message("A tariff follows %(series)s, which has no values.", series=series.name or series.code)


def mail_settings() -> Iterator[Message]:
    if not settings.EMAIL_URL:
        yield message("EMAIL_URL is not set: mails count as sent, but only go to files.")
    if settings.DEFAULT_FROM_EMAIL.endswith("@localhost"):
        yield message("DEFAULT_FROM_EMAIL is not set.")
    if urlsplit(settings.SITE_URL).scheme != "https":
        yield message("SITE_URL is no https address: links in mails use it.")


def first_contract(business: Business) -> Iterator[Message]:
    if not Contract.objects.exists():
        yield message("There is no contract yet.")


def first_invoice(business: Business) -> Iterator[Message]:
    if not Invoice.objects.exists():
        yield message("No invoice has been issued yet.")


def _as_sentences(missing: Iterable[Missing]) -> Iterator[Message]:
    return (Message("%(what)s.", {"what": each.what}) for each in missing)


def _names(areas: Iterable[GridArea]) -> str:
    return ", ".join(area.name for area in areas)
