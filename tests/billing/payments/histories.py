"""Households whose invoices are easy to work out: 10 ct a kWh gross, and nothing else to pay."""

from decimal import Decimal

from billing.invoicing import corrections
from billing.invoicing.models import Invoice
from billing.payments import dunning, plans
from billing.payments.account_status import status_of
from billing.payments.decisions import decide_all
from contracts.metering.models import Reading
from contracts.tariffs.models import PriceVersion, Tariff
from tests.factories import add_days, add_reading, bill, day, make_contract


def plain_tariff():
    """12 ct gross is 10 ct net, so every 10 kWh cost 1.20 EUR."""
    tariff = Tariff.objects.get(code="avia-strom")
    tariff.free_days = 0
    tariff.save()
    PriceVersion.objects.filter(tariff=tariff).update(
        energy_price=12, base_price=0, e_communication_reduction=0, direct_debit_reduction=0
    )
    return tariff.code


def monthly(*, january=1000, february=None, **options):
    """Billed on 1 February and 1 March 2026. Each month's kWh are all used on its 10th."""
    contract = make_contract(
        plain_tariff(), start="2026-01-01", smart=True, billing="monthly", grid="separate", **options
    )
    add_days(contract, "2026-01-01", "2026-02-28", "0")
    use(contract, "2026-01", january)
    bill("2026-02-01")
    if february is not None:
        use(contract, "2026-02", february)
        bill("2026-03-01")
    return contract


def use(contract, month, kwh):
    add_days(contract, f"{month}-10", f"{month}-10", str(kwh))


def ended(kwh, **options):
    """Supplied in 2025, with no instalments. Its final invoice is of 2 January and due on the 16th."""
    contract = make_contract(plain_tariff(), end="2025-12-31", grid="separate", **options)
    add_reading(contract, "2025-01-01", 0, "start")
    add_reading(contract, "2025-12-31", kwh, "end")
    return contract


def reread(contract, kwh):
    reading = Reading.objects.get(meter__metering_point=contract.metering_point, reason="end")
    reading.value = Decimal(kwh)
    reading.save()


def correct(contract, on):
    """Returns the new invoices."""
    return [invoice for invoice in corrections.correct(contract, on=day(on)) if not invoice.cancels_id]


def standing(contract):
    return list(Invoice.objects.standing().filter(contract=contract).order_by("first_day"))


def decided(contract, on):
    """For each open item: its amount, and what happens or what it waits for."""
    return [(d.item.amount, d.action or d.waits_for) for d in decide_all(status_of(contract, on=day(on)))]


def dun(*days):
    for on in days:
        plans.review(on=day(on))
        dunning.run(on=day(on))


def ordered(files):
    return [(order.amount, str(order.day)) for file in files for order in file.contents.order_by("pk")]
