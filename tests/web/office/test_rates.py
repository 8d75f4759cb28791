"""The new year's table, the rate form's questions, and the steps for a household on a low income."""

import re
from decimal import Decimal

from django.urls import reverse

from billing.invoicing.models import InvoiceFlag
from contracts.tariffs.models import GridArea, Rate, SeriesValue
from tests.factories import add_series, bill, make_contract, year_of_supply
from tests.web.office.conftest import as_filled_in, words


def test_the_new_year_is_entered_in_one_table(clerk):
    billing, linz = clerk("Billing"), GridArea.objects.get(code="linz").pk
    url = reverse("admin:tariffs_rate_new-year")
    [count] = re.findall(r"missing for 2027 (\d+)", billing.read("/admin/"))
    assert f"Values missing {count}" in billing.read(url)

    cells = {f"electricity-usage-{linz}-standard-2027-01-01": "591", "carry-5": "on"}
    shown = billing.preview("tariffs_rate_new-year", **cells)
    assert "591 ct/kWh differs greatly from the 5.57 ct/kWh" in shown
    assert f"Still missing afterwards: {int(count) - 13}" in shown
    assert "Please confirm that the large changes are right" in billing.confirm()
    billing.entries["accept_jumps"] = "on"
    assert "13 values are stored for 2027" in billing.confirm()
    assert "Nothing was changed" in words(billing.post(billing.step_url, billing.entries))
    assert [rate.value for rate in Rate.objects.filter(first_day__year=2027)] == [591]
    assert SeriesValue.objects.filter(series__code="profile:H0", start__year=2027).count() == 12
    assert clerk("Read-only").post(url, billing.entries).status_code == 403


def test_the_rate_form_asks_before_it_changes_what_invoices_rest_on(clerk):
    year_of_supply()
    bill("2026-01-05")
    billing, rate = (
        clerk("Billing"),
        Rate.objects.get(area__code="linz", component="usage", first_day__year=2025),
    )
    url = reverse("admin:tariffs_rate_change", args=[rate.pk])
    stored = as_filled_in(billing.get(url).context["adminform"].form)
    moved = stored | {"first_day": "2027-01-01", "last_day": "2027-12-31", "value": "5.91"}

    assert "1 issued invoice rests on this rate" in words(billing.post(url, moved))
    assert "differs greatly" in words(billing.post(url, moved | {"value": "591", "_saveasnew": "1"}))
    assert billing.post(url, moved | {"_saveasnew": "1"}).status_code == 302
    assert billing.post(url, stored | {"confidence": "single"}).status_code == 302
    assert not InvoiceFlag.objects.exists()
    assert billing.post(url, stored | {"value": "5.3", "is_meant": "on"}).status_code == 302
    assert (Rate.objects.get(pk=rate.pk).value, InvoiceFlag.objects.count()) == (Decimal("5.3"), 1)


def test_reliefs_are_noted_explained_and_taken_back(clerk):
    add_series("social_reference", {"2026-Q4": 10})
    service, shop = clerk("Customer service"), make_contract("avia-strom", start="2026-06-01", profile="G0")
    shown = service.preview("contracts_contract_social", shop, notified="2026-05-10")
    assert "not for G0" in shown
    service.confirm()
    service.step("contracts_contract_residents", shop, count="5")
    shown = service.step("contracts_contract_levy-relief", shop)
    assert "5 residents from" in shown
    service.step("contracts_contract_undo-relief", shop, entry=f"residents:{shop.residents.get().pk}")
    assert (shop.residents.count(), shop.social.count(), shop.levy_reliefs.get().kind) == (0, 1, "exempt")
