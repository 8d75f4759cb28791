"""Plainly fictional contracts and their data, stored the short way."""

from datetime import date, datetime, time, timedelta
from decimal import Decimal

from simple_history.utils import bulk_create_with_history
from stdnum import iban

from billing.invoicing import runs
from billing.invoicing.models import Invoice
from common.intervals import QUARTER_HOUR, WHOLE_DAY, DayValues, from_kwh, slots_in_day
from common.periods import VIENNA
from contracts.agreements.models import Contract, Customer, Mandate
from contracts.metering.intervals import store_days
from contracts.metering.models import Meter, MeteringPoint
from contracts.tariffs.models import BonusPackage, GridArea, SeriesValue, Tariff
from contracts.tariffs.series import series_named

day = date.fromisoformat


def noon(on):
    return datetime.combine(day(str(on)), time(12), VIENNA)


def fictional_iban(number):
    account = f"00000{number:011}"
    return f"AT{iban.calc_check_digits('AT00' + account)}{account}"


def make_contract(
    tariff="hoffelner-natur-floater",
    *,
    start="2025-01-01",
    end=None,
    smart=False,
    billing="annual",
    area="linz",
    postcode="4020",
    profile="H0",
    bonus=None,
    e_communication=True,
    direct_debit=True,
    kombi=False,
    customer=None,
    point=None,
    name=None,
    **fields,
):
    """With direct debit it has a mandate. Further keywords are fields of `Contract`."""
    n = Contract.including_void.count() + 1
    tariff = Tariff.objects.get(code=tariff)
    address = {"street": f"Musterweg {n}", "postcode": postcode, "city": "Musterstadt"}
    customer = customer or Customer.objects.create(
        number=f"K{n:06}", name=name or f"Muster {n}", email=f"muster{n}@example.org", **address
    )
    point = point or MeteringPoint.objects.create(
        number=f"AT003100{n:025}",
        commodity=tariff.commodity,
        direction=tariff.direction,
        grid_area=GridArea.objects.get(code=area),
        profile=profile,
        smart_meter=smart,
        **address,
    )
    defaults = {
        "number": f"V{n:06}",
        "signed": day(start) - timedelta(20),
        "annual_kwh": Decimal(3500),
        "end_reason": "customer" if end else "",
        "quarter_hour_consent": smart,
        "supplier": tariff.supplier,
    }
    contract = Contract.objects.create(
        customer=customer,
        metering_point=point,
        start=day(start),
        end=end and day(end),
        bonus_package=bonus and BonusPackage.objects.get(code=bonus),
        **defaults | fields,
    )
    mandate = direct_debit and Mandate.objects.create(
        customer=customer,
        reference=f"M{n:06}",
        holder=customer.name,
        iban=fictional_iban(n),
        signed=contract.signed,
    )
    contract.changes.create(
        valid_from=contract.start,
        tariff=tariff,
        billing=billing,
        e_communication=e_communication,
        direct_debit=direct_debit,
        kombi=kombi,
        mandate=mandate or None,
    )
    return contract


def with_vat_number(contract):
    """As a credit note with reverse charge needs."""
    contract.customer.vat_number = "ATU00000015"
    contract.customer.save()
    return contract


def add_reading(contract, on, value, reason, *, meter="Z1", **fields):
    meter, _ = Meter.objects.get_or_create(metering_point=contract.metering_point, number=meter)
    return meter.readings.create(day=day(on), value=Decimal(value), reason=reason, **fields)


def add_days(contract, first, last, kwh, *, quarter_hours=False):
    """`kwh` on each day or, with `quarter_hours`, in each quarter hour."""
    minutes = QUARTER_HOUR if quarter_hours else WHOLE_DAY
    dates = [day(first) + timedelta(n) for n in range((day(last) - day(first)).days + 1)]
    days = [DayValues(d, minutes, [from_kwh(Decimal(kwh))] * slots_in_day(d, minutes)) for d in dates]
    return store_days({contract.metering_point_id: days})


def add_series(code, values):
    """`values` by period: `2025-03-14`, `2025-03` or `2025-Q1`."""
    series = series_named([code])[code]
    # Where nothing can rest on the values yet, nothing needs to hear of each one.
    quietly, new = not (Invoice.objects.exists() or series.values.exists()), []
    for period, value in values.items():
        if "Q" in period:
            resolution, start = "quarter", date(int(period[:4]), 3 * int(period[-1]) - 2, 1)
        else:
            resolution, start = ("month", day(f"{period}-01")) if len(period) == 7 else ("day", day(period))
        place = {"resolution": resolution, "start": start}
        if quietly:
            new.append(SeriesValue(series=series, value=Decimal(value), **place))
        else:
            series.values.update_or_create(**place, defaults={"value": Decimal(value)})
    bulk_create_with_history(new, SeriesValue)


def flat_epex(value="100", years=(2024, 2025, 2026)):
    add_series("epex_at", {f"{year}-{month:02}": value for year in years for month in range(1, 13)})


def year_of_supply(tariff="avia-strom", *, kwh=3500, **options):
    """An annual contract with the readings for 2025."""
    contract = make_contract(tariff, **options)
    add_reading(contract, "2025-01-01", 1000, "start")
    add_reading(contract, "2025-12-31", 1000 + kwh, "annual")
    return contract


def bill(on, **options):
    run = runs.plan_run(on=day(on), **options)
    runs.complete(run)
    return run
