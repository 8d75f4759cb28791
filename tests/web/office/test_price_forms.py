"""The plain forms for prices ask before a slip, and lead back from one."""

from decimal import Decimal

from django.urls import reverse

from billing.invoicing import corrections
from billing.invoicing.models import Invoice
from contracts.tariffs.models import PriceVersion, Rate, SeriesValue
from tests.factories import add_series, bill, day, year_of_supply
from tests.locks import locked_before_writing
from tests.web.office.conftest import as_filled_in, words


def opened(clerk, url):
    response = clerk.get(url)
    return as_filled_in(response.context["adminform"].form), words(response)


def test_a_market_price_far_from_its_neighbour_is_stored_only_as_ticked(clerk):
    add_series("epex_at", {"2026-07": "70"})
    billing, series = clerk("Billing"), SeriesValue.objects.get(series__code="epex_at").series
    url = reverse(
        "admin:tariffs_seriesvalue_add",
        query={"series": series.pk, "resolution": "month", "start": "2026-08-01"},
    )
    entries, page = opened(billing, url)
    assert "In EUR/MWh. July 2026: 70 EUR/MWh." in page
    assert "epex_at" not in page
    asked = billing.post(url, entries | {"value": "9.85"})
    assert "9.85 EUR/MWh is far from the 70 EUR/MWh of July 2026" in words(asked)
    ticked = as_filled_in(asked.context["adminform"].form) | {"is_meant": "on"}
    assert billing.post(url, ticked | {"value": "985"}).status_code == 200
    assert billing.post(url, ticked).status_code == 302


def test_an_overwritten_rate_is_restored_from_its_history(clerk):
    contract = year_of_supply()
    bill("2026-01-05")
    billing, rate = (
        clerk("Billing"),
        Rate.objects.get(area__code="linz", component="usage", first_day__year=2025),
    )
    url, right = reverse("admin:tariffs_rate_change", args=[rate.pk]), Invoice.objects.get().gross
    entries = opened(billing, url)[0] | {"value": "59.1", "is_meant": "on"}
    with locked_before_writing() as locked:
        billing.post(url, entries)
    assert locked == {contract.pk}
    corrections.correct(contract, on=day("2026-12-16"))
    assert "flagged for correction: 1" in billing.preview("tariffs_rate_restore", rate)
    billing.confirm()
    corrections.correct(contract, on=day("2026-12-16"))
    assert (Invoice.objects.standing().get().gross, Invoice.objects.count()) == (right, 5)
    assert (Rate.objects.get(pk=rate.pk).value, rate.history.count()) == (rate.value, 3)


def test_the_new_years_table_is_taken_back(clerk):
    billing = clerk("Billing")
    before = Rate.objects.count(), SeriesValue.objects.count()
    billing.step("tariffs_rate_new-year", **{"carry-1": "on", "carry-5": "on"})
    rate = Rate.objects.filter(first_day__year=2027).first()
    assert (Rate.objects.count() > before[0], SeriesValue.objects.count()) == (True, before[1] + 12)
    assert "The entries are taken back" in billing.take_back(rate)
    assert (Rate.objects.count(), SeriesValue.objects.count()) == before


def test_the_version_form_has_its_rules_fields_and_questions_a_tenfold_price(clerk):
    billing, last = clerk("Billing"), PriceVersion.objects.filter(tariff__code="avia-strom").last()
    url = reverse(
        "admin:tariffs_priceversion_add", query={"tariff": last.tariff_id, "valid_from": "2027-02-01"}
    )
    entries, page = opened(billing, url)
    assert ("energy_price" in entries, "lag" in entries, "In EUR/month. Before" in page) == (
        True,
        False,
        True,
    )
    assert "is far from" in words(billing.post(url, entries | {"energy_price": last.energy_price * 10}))
    switched = billing.post(url, entries | {"rule": "index_mean"}, follow=True)
    form = switched.context["adminform"].form
    assert ("lag" in form.fields, "energy_price" in form.fields) == (True, False)
    assert (form["valid_from"].value(), form["shown_rule"].value()) == ("2027-02-01", "index_mean")

    assert billing.post(url, entries | {"energy_price": "12.9"}).status_code == 302
    version = PriceVersion.objects.get(valid_from="2027-02-01")
    version.energy_price = Decimal("19.9")
    version.save()
    billing.step("tariffs_priceversion_restore", version)
    assert PriceVersion.objects.get(pk=version.pk).energy_price == Decimal("12.9")
