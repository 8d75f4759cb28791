from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.cache import cache
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.invoicing.outlook import quote
from contracts.tariffs.models import GridArea, PriceVersion, Rate, Tariff
from engine.facts import Site
from exchange.product_sheets.queries import sheet_for
from tests.factories import add_series, day, flat_epex, make_contract
from tests.pdfs import text_of
from tests.web.storefront.visitors import fill_in, known_prices
from tools.benchmark import public_pages
from web.storefront import limits, sheet_cache
from web.storefront.areas import area_of_postcode
from web.storefront.calculator import CalculatorForm, compare
from web.storefront.shop import Shop

pytestmark = pytest.mark.usefixtures("shop_db")


def compared(on="2026-01-01", **typed):
    shop = Shop(on=day(on))
    form = CalculatorForm({"postcode": "4020", "kwh": "3500", **typed}, shop=shop)
    assert form.is_valid(), form.errors
    return compare(form.cleaned_data, shop)


def costs(comparison):
    return {offer.listing.tariff.code: offer.costs for offer in comparison.available}


@pytest.mark.parametrize("language", ["de", "en"])
def test_every_page_renders_without_any_market_price(client, language):
    for path in public_pages.public_paths():
        if not path.endswith(".pdf"):
            response = client.get(path, headers={"Accept-Language": language})
            assert response.status_code == 200, path
            assert "None" not in response.text
            assert ("not affiliated" if language == "en" else "in keiner Verbindung") in response.text
    assert "Noch kein Monatspreis" in client.get("/calculator/?postcode=4020&people=2").text


def test_the_pages_render_without_any_price_version(client):
    PriceVersion.objects.all().delete()
    assert client.get("/").status_code == 200
    assert "keiner unserer Tarife" in client.get("/calculator/?postcode=4020&people=2").text
    assert client.get("/tariffs/avia-strom/").status_code == 404


def test_the_history_shows_each_months_price(client):
    add_series("epex_at", {"2025-02": "140", "2025-03": "100"})
    text = client.get("/tariffs/hoffelner-natur-floater/").text
    assert all(part in text for part in ("Februar 2025", "17,3300", "März 2025", "13,0500", "<svg"))


def test_feed_in_is_shown_without_vat(client):
    add_series("market_price", {"2026-Q3": "10.923", "2026-Q4": "15.282"})
    text = client.get("/tariffs/avia-pv/").text
    assert ("Einspeisevergütung" in text, "15,2820" in text, "18,3384" in text) == (True, True, False)


def test_an_old_price_outranks_no_current_one():
    add_series("epex_at", {"2025-06": "10"})
    ranked = [offer.listing for offer in compared().available]
    assert [each.prices.floats for each in ranked] == [False] * 3 + [True] * 4
    assert all(each.is_stale for each in ranked[3:])


def test_postcodes_give_their_grid_area():
    areas = list(GridArea.objects.all())
    expected = {
        "4020": "linz",
        "4600": "oberoesterreich",
        "8010": "graz",
        "8700": "steiermark",
        "1010": "wien",
        "9020": "klagenfurt",
        "9073": "klagenfurt",
        "9500": "kaernten",
        "6020": "innsbruck",
        "9900": "tirol",
        "5020": "salzburg",
        "6991": "kleinwalsertal",
        "6900": "vorarlberg",
        "7000": "burgenland",
        "3100": "niederoesterreich",
    }
    assert {postcode: area_of_postcode(postcode, areas).code for postcode in expected} == expected
    assert area_of_postcode("0000", areas) is None


def test_the_first_year_has_the_free_days_and_later_years_do_not():
    fixed = costs(compared())["avia-strom"]
    parts = dict(fixed.parts)
    assert parts["Energie"] == Decimal("230.13")  # 3,500 x 7.89 / 1.2
    assert parts["Grundpreis"] == Decimal("35.90")
    assert parts["Gratistage und Rabatte"] == Decimal("-37.83")  # 16.44 %
    assert sum(parts.values()) == fixed.first_year.gross
    assert fixed.later_year.net - fixed.first_year.net == Decimal("37.83")
    assert parts["Netzentgelte"] > 0 < parts["Abgaben"]


def test_a_years_costs_are_those_worked_out_by_hand():
    """3,500 kWh in Linz on AVIA Strom, with round grid fees and levies in place of the shipped ones."""
    Rate.objects.update(value=0)
    for component, value in {"usage": 6, "loss": "0.5", "flat": 48, "electricity_tax": "1.5"}.items():
        Rate.objects.filter(component=component).update(value=Decimal(value))
    fixed = costs(compared())["avia-strom"]
    assert dict(fixed.parts) == {
        "Energie": Decimal("230.13"),  # 3,500 x 6.575 ct
        "Grundpreis": Decimal("35.90"),  # 12 x 2.9917
        "Gratistage und Rabatte": Decimal("-37.83"),  # 16.44 % of 230.125
        "Netzentgelte": Decimal("275.50"),  # 3,500 x 6.5 ct + 48
        "Abgaben": Decimal("52.50"),  # 3,500 x 1.5 ct
        "USt.": Decimal("111.24"),  # 20 % of 556.20
    }
    assert fixed.first_year.gross == Decimal("667.44")
    assert fixed.later_year.gross == Decimal("712.84")  # 594.03 x 1.2
    assert fixed.instalment == 59  # a twelfth of that: the free days are deferred


def test_the_calculator_agrees_with_a_quote():
    flat_epex()
    site, catalogue = Site("linz", "4020", "H0"), Shop(on=day("2026-01-01")).catalogue
    offers = compared().available
    assert len(offers) == 7
    quoted = [
        quote(each.listing.tariff.pk, site, Decimal(3500), on=day("2026-01-01"), catalogue=catalogue).gross
        for each in offers
    ]
    assert [each.costs.first_year.gross for each in offers] == quoted == sorted(quoted)


def test_the_area_limits_the_offer_and_can_be_corrected(client):
    assert "hoffelner-natur-floater" not in costs(compared(postcode="1010"))
    assert "hoffelner-natur-floater" in costs(compared(postcode="1010", area="graz"))
    assert "abgeleitet" in client.get("/calculator/?postcode=1010&kwh=3500").text
    assert "abgeleitet" not in client.get("/calculator/?postcode=1010&kwh=3500&area=graz").text


def test_gas_without_grid_rates_is_energy_only_and_says_so(client):
    add_series("cegh_month_ahead", {f"2025-09-{n:02}": "30" for n in (1, 8, 15, 22)})
    parts = dict(costs(compared(commodity="gas", kwh="10000"))["avia-erdgas-floater"].parts)
    assert parts["Energie"] == Decimal("435.00")
    assert "Netzentgelte" not in parts
    assert "Nur Energie" in client.get("/calculator/?postcode=4020&kwh=10000&commodity=gas").text


def test_packages_are_worth_what_the_sheet_says():
    flat_epex()
    packages = compared(fuel_litres="3.000", oil_litres="3000 l").packages
    assert {each.package.code: (each.worth.yearly, each.worth.once) for each in packages} == {
        "wash_fuel": (75 + 70, 0),
        "fuel_days": (75, Decimal("7.28")),  # 3,500 x 12.65 ct x 1.37 % x 1.2
        "heating": (54, 0),
        "free_days": (0, Decimal("14.56")),
    }


def test_a_blank_quantity_is_asked_for_and_not_valued_at_zero(client):
    def asked(**entries):
        page = client.get("/calculator/", {"postcode": "4020", "kwh": "3500", **entries})
        return page.text.count("Menge angeben")

    assert asked() == 4  # fuel in two packages, oil and pellets
    assert asked(fuel_litres="0", oil_litres="3000") == 1


@pytest.mark.parametrize("language", ["de", "en"])
def test_thousands_are_read_in_either_language(client, language):
    for typed in ("3.500", "3,500", "3 500", "3500 kWh"):
        response = client.get(
            "/calculator/", {"postcode": "4020", "kwh": typed}, HTTP_ACCEPT_LANGUAGE=language
        )
        assert response.context["entries"]["kwh"] == 3500


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        *(("kwh", t) for t in ("", "-1", "viel", "NaN", "1e99")),
        ("postcode", "0000"),
        ("postcode", "40\0"),
        ("area", "x"),
    ],
)
def test_bad_entries_are_named(client, name, typed):
    response = client.get("/calculator/", {"postcode": "4020", "kwh": "3500", name: typed})
    assert list(response.context["form"].errors) == [name]


def test_a_sheet_is_served_as_pdf(client):
    assert "AVIA Strom" in text_of(client.get("/tariffs/avia-strom/sheet.pdf").getvalue())


def test_a_sheet_is_rendered_once_an_hour_and_after_a_price_change(client, monkeypatch):
    rendered = []
    monkeypatch.setattr(sheet_cache, "sheet_pdf", lambda *a, **k: rendered.append(1) or b"%d" % len(rendered))
    sheet, noon = sheet_for(Tariff.objects.get(code="avia-strom")), timezone.localtime().replace(hour=12)

    def pdf(hours=0):
        return sheet_cache.cached_pdf(sheet, language="de", now=noon + timedelta(hours=hours))

    assert [pdf(), pdf(), pdf(1)] == [b"1", b"1", b"2"]
    PriceVersion.objects.filter(tariff__code="avia-strom").update(energy_price=9)
    assert pdf(1) == b"3"

    cache.add("sheet:avia-strom:de:rendering", True)
    assert pdf(2) == b"3"
    cache.delete("sheet:avia-strom:de")
    assert client.get("/tariffs/avia-naturstrom/sheet.pdf").status_code == 503
    assert len(rendered) == 3


@pytest.mark.parametrize(
    ("name", "path"), [("CALCULATIONS", "/calculator/?postcode=4020"), ("SIGN_UP_PAGES", "/sign-up/address/")]
)
def test_each_visitor_is_limited(client, monkeypatch, name, path):
    monkeypatch.setattr(limits, name, limits.Limit(name, 2, seconds=60))
    assert [client.get(path).status_code for _ in range(3)] == [200, 200, 429]
    assert client.get(path, REMOTE_ADDR="127.0.0.2").status_code == 200


def test_a_forwarded_address_counts_only_behind_a_proxy(rf, settings):
    request = rf.get("/", headers={"X-Forwarded-For": "192.0.2.1, 2001:db8::7"})
    assert limits.visitor(request) == "127.0.0.1"
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = 1
    assert limits.visitor(request) == "2001:db8::"


def test_behind_two_proxies_each_visitor_has_a_limit_of_their_own(client, monkeypatch, settings):
    def status(forwarded):
        headers = {"X-Forwarded-For": f"{forwarded}, 198.51.100.9"}  # the inner proxy adds the outer one
        return client.get("/calculator/?postcode=4020", headers=headers).status_code

    settings.SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = 2
    monkeypatch.setattr(limits, "CALCULATIONS", limits.Limit("calculations", 1, seconds=60))
    assert [status("192.0.2.1"), status("192.0.2.2"), status("192.0.2.1")] == [200, 200, 429]
    assert status("192.0.2.77, 192.0.2.1") == 429  # what the browser itself claims counts for nothing
    assert [status("2001:db8::1"), status("2001:db8::2"), status("2001:db8:0:1::1")] == [200, 429, 200]


def test_a_use_stops_counting_when_its_time_is_over(time_machine):
    limit, allowed = limits.Limit("trial", 2, seconds=60), []
    time_machine.move_to(timezone.now(), tick=False)
    for seconds in (0, 30, 29, 2, 0):
        time_machine.shift(seconds)
        allowed.append(limit.allows("somebody"))
    assert allowed == [True, True, False, True, False]


def test_query_counts_are_fixed(client):
    known_prices()
    fill_in(client)
    pages = ("meter", "tariff", "package", "options", "mandate", "notices", "summary")
    paths = [p for p in public_pages.public_paths() if ".pdf" not in p] + [
        f"/sign-up/{page}/" for page in pages
    ]

    def counts():
        found = {}
        for path in paths:
            with CaptureQueriesContext(connection) as captured:
                assert client.get(path).status_code == 200
            found[path] = len(captured)
        return found

    before = counts()
    for n in range(3):
        make_contract()
        original = Tariff.objects.get(code="hoffelner-natur-floater")
        version, packages = original.versions.get(), list(original.packages.all())
        original.pk, original.code = None, f"copy-{n}"
        original.save()
        original.packages.set(packages)
        version.pk, version.tariff = None, original
        version.save()
    assert counts() == before
    assert max(before.values()) <= 42


def test_the_benchmark_times_each_public_page(monkeypatch):
    monkeypatch.setattr(sheet_cache, "sheet_pdf", lambda *args, **options: b"%PDF")
    times = public_pages.time_public_pages(repeats=1)
    assert [time.path for time in times] == public_pages.public_paths()
    assert all(time.status == 200 and time.median_ms > 0 and time.queries for time in times)
