"""For each cause of a hold: its remedies open, and one that is filled in as it opens clears the hold."""

import ast
from pathlib import Path

import pytest
from django.utils import translation

from billing.invoicing.models import Hold, OperatorInvoice
from billing.invoicing.operations import bill_contracts
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import PriceVersion, Rate, SeriesValue, Supplier
from tests.factories import add_days, add_reading, add_series, day, make_contract
from tests.web.office.conftest import as_filled_in
from web.office.admin_actions.preview import taken_back
from web.office.remedies import CAUSES, remedies_for

ROOT = Path(__file__).parents[3]
TODAY = day("2026-03-02")
UPLOAD = "Import a file"


LINE = {
    "kind": "grid", "component": "meter", "first_day": "2025-01-01", "last_day": "2025-01-31",
    "quantity": 1, "unit": "month", "unit_price": 2, "net": 2,
}  # fmt: skip


def january(tariff="avia-strom", *readings, **options):
    contract = make_contract(tariff, **{"end": "2025-01-31", "grid": "separate", **options})
    for on, value, reason in readings:
        add_reading(contract, on, value, reason)
    return contract


START, END = ("2025-01-01", 1000, "start"), ("2025-01-31", 1300, "end")


def metered(tariff="avia-strom", *, until="2025-01-31", **options):
    contract = january(tariff, smart=True, **options)
    add_days(contract, "2025-01-01", until, "10")
    return contract


def exchanged():
    contract = january("avia-strom", START)
    add_reading(contract, "2025-01-16", 0, "install", meter="Z2")
    add_reading(contract, "2025-01-31", 150, "end", meter="Z2")
    return contract


def gas(*, factor="11", station="linz", until=31):
    add_series("temperature:linz", {f"2025-01-{n:02}": 0 for n in range(1, until + 1)})
    add_series("cegh_month_ahead", {f"2024-12-{n:02}": 40 for n in (2, 9, 16, 23)})
    contract = january("avia-erdgas-floater", START, profile="HE", annual_kwh=20_000)
    add_reading(contract, "2025-01-31", 1100, "end", factor=factor)
    MeteringPoint.objects.update(weather_station=station)
    return contract


def without(rows, contract):
    rows.delete()
    return contract


def without_vat_number():
    Supplier.objects.update(vat_number="")
    return metered()


def passed_on_too_long():
    contract = metered(grid="passed")
    invoice = OperatorInvoice.objects.create(
        contract=contract, number="N1", first_day="2025-01-01", last_day="2025-02-28"
    )
    invoice.lines.create(**LINE)
    return contract


def reopened():
    contract = metered(until="2025-02-28")
    bill_contracts([contract.pk], on=TODAY)
    contract.end = day("2025-02-28")
    contract.save()
    return contract


def loss_rate():
    return Rate.objects.filter(component="loss", area__code="linz", first_day__year=2025)


def levy_ran_out():
    Rate.objects.create(
        commodity="electricity", component="municipal", first_postcode="4020", last_postcode="4020",
        first_day=day("2024-01-01"), last_day=day("2024-12-31"), value=3, unit="%",
    )  # fmt: skip
    return metered(grid="calculated")


TYPED_LINE = {"lines-TOTAL_FORMS": 1, **{f"lines-0-{name}": value for name, value in LINE.items()}}
SHARE = {"series__code": "profile:H0", "start": "2025-01-01"}
# The contract, and for each remedy what is typed. A file is not uploaded here.
CASES = {
    "a missing day": (lambda: metered(until="2025-01-30"), {UPLOAD: None, "Estimate missing days": {}}),
    "no start reading": (
        lambda: january("avia-strom", END),
        {"Enter a reading": {"value": 1000}, UPLOAD: None},
    ),
    "no end reading": (
        lambda: january("avia-strom", START),
        {"Enter a reading": {"value": 1300}, "Estimate a reading": {}, UPLOAD: None},
    ),
    "no annual reading": (
        lambda: january("avia-strom", START, end=None),
        {"Enter a reading": {"value": 4000}, "Estimate a reading": {}, UPLOAD: None},
    ),
    "no removal": (exchanged, {"Exchange the meter": {"last_value": 1150}, UPLOAD: None}),
    "no factor": (lambda: gas(factor=None), {"Enter the conversion factor": {"factor": 11}}),
    "no station": (lambda: gas(station=""), {"Mend a wrong value": {"weather_station": "linz"}}),
    "no temperature": (lambda: gas(until=30), {"Enter the temperature": {"value": 1}, UPLOAD: None}),
    "no share": (
        lambda: without(SeriesValue.objects.filter(**SHARE), january("avia-strom", START, END)),
        {"Enter the share": {"value": 10}, UPLOAD: None},
    ),
    "too much": (
        lambda: january("avia-strom", START, ("2025-01-31", 4000, "end")),
        {
            "Correct or take back a reading": None,
            UPLOAD: None,
            "Raise the yearly forecast": {"annual_kwh": 30000},
        },
    ),
    "no price": (lambda: metered("hoffelner-natur-floater"), {"Enter a price": {"value": 90}, UPLOAD: None}),
    "no version": (
        lambda: metered() if PriceVersion.objects.filter(tariff__code="avia-strom").delete() else None,
        {"Add a price version": {"energy_price": 12}},
    ),
    "no agreed price": (lambda: metered("feed-in-agreed"), {"Mend a wrong value": {"feed_in_ct": 7}}),
    "no rate": (
        lambda: without(loss_rate(), metered(grid="calculated")),
        {"Enter a rate": {"value": "0.5"}, UPLOAD: None},
    ),
    "a levy ran out": (levy_ran_out, {"Enter a rate": {"value": 0}, UPLOAD: None}),
    "no operator's invoice": (
        lambda: metered(grid="passed"),
        {"Add the grid operator's invoice": {"number": "N1", **TYPED_LINE}, UPLOAD: None},
    ),
    "too long an operator's invoice": (
        passed_on_too_long,
        {"Correct the grid operator's invoice": {"last_day": "2025-01-31"}},
    ),
    "the supplier": (without_vat_number, {"Complete the supplier": {"vat_number": "ATU00000015"}}),
    "the producer": (
        lambda: metered("feed-in-agreed", feed_in_ct=7, feed_in_vat="reverse_charge"),
        {"Enter the customer's VAT number": {"vat_number": "ATU00000015"}},
    ),
    "reopened": (reopened, {"Recalculate and correct": {}}),
}


def use(clerk, url, typed):
    page = clerk.get(url).context
    entries = as_filled_in(page["adminform"].form if "adminform" in page else page["form"])
    for inline in page.get("inline_admin_formsets") or ():
        stored = inline.formset.initial_forms
        entries |= {f"{inline.formset.prefix}-{name}_FORMS": len(stored) for name in ("TOTAL", "INITIAL")}
        entries |= {form.add_prefix(k): v for form in stored for k, v in as_filled_in(form).items()}
    entries |= {**typed, "is_meant": "on"}
    if (response := clerk.post(url, entries)).status_code == 200:
        response = clerk.post(url, entries | {"previewed": response.context.get("previewed") or ""})
    assert response.status_code == 302, response.context.get("errors") or response.context["form"].errors


@pytest.mark.parametrize("case", CASES)
def test_each_remedy_clears_its_hold(clerk, today, case):
    today("2026-03-02")
    make, expected = CASES[case]
    billing, contract = clerk("Billing"), make()
    bill_contracts([contract.pk], on=TODAY)
    hold = Hold.objects.get(subject="invoice")
    with translation.override("en"):
        remedies = remedies_for(hold, on=TODAY)
        assert "_" not in str(hold)
    assert [remedy.text for remedy in remedies] == list(expected)
    for remedy in remedies:
        if (typed := expected[remedy.text]) is not None:
            with taken_back():
                use(billing, remedy.url, typed)
                bill_contracts([contract.pk], on=TODAY)
                assert not Hold.objects.filter(subject="invoice"), remedy.text
        elif remedy.text != UPLOAD or case == "a missing day":
            assert billing.get(remedy.url).status_code == 200


def test_each_cause_is_a_message_of_the_product():
    """A hold that is reworded would lose its remedies unnoticed."""
    paths = [
        *ROOT.joinpath("engine").glob("*.py"),
        ROOT / "billing/invoicing/drafting.py",
    ]
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_text())))
    texts = [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    assert [start for start in CAUSES if not any(text.startswith(start) for text in texts)] == []
