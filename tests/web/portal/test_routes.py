"""Every route of the portal, as its owner, as another customer, as staff and as nobody."""

import io
import json
import re
import zipfile
from collections import Counter
from decimal import Decimal

import pytest
from django.db import connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import URLResolver, reverse

from billing.invoicing.operations import credit_goodwill
from contracts.agreements.models import Note
from contracts.sharing import operations as sharing
from contracts.users.models import User
from tests.factories import make_contract
from tests.web.portal.conftest import figure, table, text_of
from tests.web.portal.households import TODAY, arguments_for, household, login_of
from tools.benchmark import portal_pages
from web.portal import urls

OPEN_TO_ALL = {"invitation"}
OBJECTS = {"invoice", "document", "notice", "group", "invitation"}

# The queries that a page may take, for any kind of contract.
BUDGETS = {
    5: "email contact withdraw invite limit leave",
    10: "home profile move notice consent create_group join ranks use_month use_day",
    20: "use bonus",
    25: "invoices ledger reading billing options",
    35: "invoice interim payment_plan bank",
    40: "instalment refuse_rise tariffs",
    50: "groups",
    60: "contract",
    80: "overview",
}
QUERIES = {page: budget for budget, pages in BUDGETS.items() for page in pages.split()}


@pytest.fixture(scope="module")
def home(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        yield household()
        transaction.set_rollback(True)


def routes(patterns=urls.urlpatterns, outer=()):
    for pattern in patterns:
        arguments = (*outer, *pattern.pattern.converters)
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, arguments)
        elif pattern.name not in OPEN_TO_ALL:
            yield pattern.name, arguments


def address(home, name, arguments, **other):
    return reverse(f"portal:{name}", kwargs=arguments_for(home, arguments, **other))


def signed_in(user):
    client = Client()
    client.force_login(user)
    return client


def test_only_the_owner_reaches_anything(home, visit):
    theirs = make_contract("energieag-fairteiler", smart=True)
    owner, nobody = signed_in(home.user), Client()
    strangers = signed_in(login_of(theirs)), signed_in(User.objects.create_superuser("clerk@example.org"))
    walked = list(routes())
    assert len(walked) > 40
    for name, arguments in walked:
        url = address(home, name, arguments)
        assert owner.get(url, follow=True).status_code == 200, url
        for method in ("get", "post"):
            assert getattr(nobody, method)(url).url.startswith("/portal/login/?next="), url
            for stranger in strangers if {"contract", "customer"} & set(arguments) else ():
                assert getattr(stranger, method)(url).status_code == 404, url
            if OBJECTS & set(arguments):
                under_their_own = address(home, name, arguments, contract=theirs.pk)
                assert getattr(strangers[0], method)(under_their_own).status_code == 404, under_their_own
        if not arguments:
            assert home.user.email.encode() not in strangers[0].get(url, follow=True).content, url
    assert not Note.objects.exists()


def test_every_page_of_every_kind_of_contract_within_its_queries(home, visit):
    client, most = signed_in(home.user), {}
    for path in portal_pages.paths(home.user, on=TODAY):
        with CaptureQueriesContext(connection) as queries:
            response = client.get(path)
        name = response.resolver_match.url_name
        most[name] = max(most.get(name, 0), len(queries))
        assert not re.search(r"None|\bNaN|%\(", text_of(response)), path
        assert "no-store" in response["Cache-Control"]
    assert most.keys() == QUERIES.keys()
    assert {name: count for name, count in most.items() if count > QUERIES[name]} == {}


def test_more_data_costs_no_more_queries(home, visit):
    def counts():
        pages = ("overview", "invoices", "ledger", "use", "groups", "contract")
        visitor, found = visit(home.sharer), []
        for page in pages:
            with CaptureQueriesContext(connection) as queries:
                visitor.get(page)
            found.append(len(queries))
        return found

    before = counts()
    for n in range(5):
        group = sharing.create_group(
            name=f"G{n}", price_ct=home.group.price_ct, founder=home.sharer, today=TODAY
        )
        sharing.invite(group, by=home.sharer, today=TODAY)
        credit_goodwill(home.sharer, amount=Decimal(1), text="", on=TODAY, key=str(n))
    assert counts() == before


def test_the_benchmark_times_pages(visit):
    timings = portal_pages.time_pages(login_of(make_contract()), on=TODAY, repeats=1)
    overview = next(timing for timing in timings if timing.page == "overview")
    assert (overview.status, overview.queries > 0, overview.median_ms > 0) == (200, True, True)


@pytest.mark.parametrize(
    ("kind", "page", "expected"),
    [
        ("floater", "overview", "Dezember 2025 15,66 ct/kWh"),  # (10 × 1.07 + 2.35) × 1.2
        ("floater", "overview", "Preis für März 2026 steht noch nicht fest"),
        ("floater", "bonus", "48 l genutzt 2.452 l übrig"),
        ("floater", "bonus", "Ohne Tankkarte"),
        (
            "floater",
            "contract",
            "× 1,07 + Abwicklungsgebühr Ihre Abwicklungsgebühr beträgt 2,35 ct/kWh netto",
        ),
        ("floater", "contract", "März 2026 steht noch nicht fest"),
        (
            "floater",
            "contract",
            "Ihre Kündigungsfrist 2 Wochen Unsere Kündigungsfrist 8 Wochen Bindung keine",
        ),
        ("floater", "options", "die Ermäßigung endet"),
        ("sharer", "contract", "14,90 ct/kWh 12,4167 ct/kWh netto"),
        ("sharer", "contract", "Preisgarantie bis 31.12.2026"),
        ("sharer", "groups", "1 Tag ist noch nicht aufgeteilt"),
        ("gas", "reading", "Zählerstand in m³"),
        ("smart", "overview", "März 2026 7,89 ct/kWh"),
        ("gas", "overview", "Noch nicht bekannt"),
        ("gas", "overview", "noch keine Prognose"),
        ("held", "overview", "wartet auf Zählerwerte"),
        ("ended", "overview", "vollständig abgerechnet"),
        ("future", "overview", "beginnt am 01.04.2026"),
        ("future", "use", "mit jeder Ablesung"),
        ("feed_in", "overview", "6,00 ct/kWh"),
        ("sharer", "groups", "38,4 kWh × 12,00 ct/kWh 4,61 €"),  # 8 days × 96 × 0.05 kWh
    ],
)
def test_what_a_page_says(home, visit, kind, page, expected):
    assert expected in visit(getattr(home, kind)).get(page)


def test_a_producer_is_addressed_as_one(home, visit):
    visitor = visit(home.feed_in)
    note = home.feed_in.invoices.get()
    pages = [
        "overview",
        "invoices",
        "ledger",
        "use",
        "contract",
        "options",
        "bank",
        "billing",
        "notice",
        "consent",
    ]
    for text in (*map(visitor.get, pages), visitor.get("invoice", note.pk)):
        own = re.sub(r"Dieses Konto auch.*", "", text)  # the household's other contracts
        assert not re.findall(r"Rechnung|Verbrauch|Lastschrift|Versorgung|Lieferant", own), own
    # All of 28 days × 96 × 0.05 kWh went to the group, at 10 ct.
    *lines, _, _, gross, posted = table(visitor, "invoice_csv", note.pk)
    assert [(figure(row[6]), figure(row[9])) for row in lines if figure(row[9])] == [(10, Decimal("13.44"))]
    assert (
        figure(gross[9])
        == figure(posted[9])
        == figure(table(visitor, "ledger_csv")[0][2])
        == Decimal("13.44")
    )


def test_shared_kwh_by_day_and_quarter_hour(home, visit):
    visitor = visit(home.sharer)
    by_day = table(visitor, "shared_days_csv", 2026)
    assert (len(by_day), by_day[0], by_day[-1]) == (
        37,
        ["2026-02-01", "Familie", "4,800"],
        ["2026-03-09", "", ""],
    )
    quarters = Counter((group, kwh) for _, group, kwh in table(visitor, "shared_intervals_csv", 2026, 3))
    assert quarters == {("Familie", "0,050"): 8 * 96, ("Nachbarn", "0,000"): 8 * 96}
    for outside in ((2026, 1), (2026, 4), (2026, 13), (10**20, 1)):
        assert visitor.client.get(visitor.url("shared_intervals_csv", *outside)).status_code == 404


def test_the_archive_holds_ones_own_data_only(home, visit):
    other = make_contract(name="Fremde Person")
    sharing.invite(home.group, by=None, email="fremd@example.org", today=TODAY)
    files = zipfile.ZipFile(io.BytesIO(signed_in(home.user).get("/portal/details/data.zip").content))
    text = files.read("data.json").decode()
    assert len(json.loads(text)["contracts.Contract"]) == 8
    assert not any(secret in text for secret in (other.number, "Fremde", "fremd@", home.user.password))
    assert files.read(f"{home.sharer.number}/meter-values.csv").count(b"\n") == 1 + 36 * 96
