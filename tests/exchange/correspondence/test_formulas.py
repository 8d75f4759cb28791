"""Every printed formula works on a pocket calculator as it stands."""

import json
import random
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from django.utils import translation

from common.framework.bulk import as_json
from common.periods import Period
from contracts.document_store import pdf
from contracts.tariffs.formula_text import calculation
from contracts.tariffs.models import PriceVersion
from engine import price_rules
from engine.market import Market, Series
from exchange.correspondence.invoice_pdf.explanation import explain
from exchange.correspondence.invoice_pdf.pdf import invoice_html
from exchange.correspondence.models import Mail
from exchange.price_notices import announcing
from exchange.product_sheets.queries import all_sheets
from exchange.product_sheets.rendering import sheet_pdf
from tests.calculator import checked_sums, figure, plain, rounded
from tests.exchange.correspondence import households
from tests.factories import add_series, day, make_contract
from tests.web.portal.households import login_of
from web.portal.downloads import invoice_table

LANGUAGES = ("de", "en")
ANCHORS = price_rules.Anchors(signed=date(2024, 3, 1), start=date(2024, 3, 1))


def test_a_mean_is_printed_in_cents_with_the_places_that_the_result_needs():
    def printed(index, factor, price):
        working = {"rule": "index_mean", "index": index, "factor": factor, "fee": "2.35"}
        with translation.override("de"):
            return " ".join(calculation(working, Decimal(price)).split())

    assert printed("66.45774194", "1.07", "9.4610") == "6,64577 ct × 1,07 + 2,35 = 9,4610 ct"
    # 6.64573 would give 9.4609311, and 6.64575 would give 9.4609525.
    assert printed("66.45746000", "1.07", "9.4609") == "6,645746 ct × 1,07 + 2,35 = 9,4609 ct"
    # A third, times 1.5, is exactly half a step: only the figure above it rounds up.
    assert printed("60.00033333", "1.5", "11.3501") == "6,000033334 ct × 1,5 + 2,35 = 11,3501 ct"


def test_every_rule_comes_out_for_random_values():
    chance = random.Random(11)

    def some(low, high, places):
        return Decimal(chance.randint(low * 10**places, high * 10**places)).scaleb(-places)

    months = [month.start for month in Period(date(2023, 1, 1), date(2025, 7, 1)).months()]
    for _ in range(150):
        on = date(2025, chance.randint(3, 6), 1)
        days = Period.month_of(on.replace(month=on.month - 1))
        series = {
            "spot": Series(daily={each: some(-90, chance.choice([20, 400]), 2) for each in days}),
            "old": Series(monthly={months[0]: Decimal(1)}, successor="new", chain_factor=some(1, 2, 6)),
            "new": Series(monthly={month: some(80, 1200, chance.choice([1, 4])) for month in months}),
        }
        market, index = Market(series.__getitem__), chance.choice(["old", "new"])
        factor, fee = chance.choice([Decimal("1.5"), Decimal("1.05"), some(1, 2, 4)]), some(-2, 4, 4)
        yearly = price_rules.YearlyIndexation(index, some(5, 40, 4), some(-1, 1, 2), index)
        rules = [
            price_rules.IndexMean("spot", factor, fee, 1, 1),
            price_rules.FuturesMean("spot", factor, fee, (1, 8, 15)),
            price_rules.IndexChain(
                index, date(2025, 1, 1), some(5, 40, 4), chance.choice([None, Decimal(9)])
            ),
            yearly,
        ]
        when = {"on": on, "anchors": ANCHORS, "market": market}
        prices = [(rule.price(**when), False) for rule in rules]
        prices.append((yearly.base_price(price_rules.Price(some(1, 9, 4), {}), **when), True))
        for price, per_month in prices:
            language, stored = chance.choice(LANGUAGES), json.loads(as_json(price.working))
            with translation.override(language):
                [(_, result)] = checked_sums(calculation(stored, price.value, per_month=per_month), language)
            assert figure(result, language) == price.working.get("uncapped", price.value)


def with_daily_prices():
    chance, days = random.Random(3), Period(day("2024-12-01"), day("2026-01-01"))
    households.add_daily("epex_at", {each: Decimal(chance.randint(-900, 19000)) / 100 for each in days})
    contract = households.year_of_supply("hoffelner-natur-floater", bonus="free_days", kwh=3217)
    return households.billed(contract, "2026-01-05")


@pytest.mark.django_db
@pytest.mark.parametrize(
    ("household", "sums"),
    [
        (with_daily_prices, 13),  # twelve months and the base price
        (households.gas, 13),
        (lambda: households.chained(october="1000"), 14),  # twelve months, then both prices indexed
        (households.feed_in, 1),
    ],
    ids=["mean", "futures", "indexed", "linked"],
)
def test_an_invoice_its_page_and_its_table(household, sums, client):
    invoice = household()
    client.force_login(login_of(invoice.contract))
    page = client.get(f"/portal/{invoice.contract_id}/invoices/{invoice.pk}/")
    assert len(checked_sums(plain(page.text), page.headers["Content-Language"])) >= sums
    for language in LANGUAGES:
        invoice.snapshot["recipient"]["language"] = language
        assert len(checked_sums(plain(invoice_html(invoice)), language)) >= sums
        with translation.override(language):
            table = " | ".join(str(row[-1]) for row in invoice_table(invoice).rows)
            rows = [row for section in explain(invoice).sections for row in section.lines]
        assert len(checked_sums(table, language)) >= sums
        for row in rows:
            in_hundredths = row.net_price.endswith(("ct", "%"))
            quantity, price, amount = (
                figure(text.removesuffix("%"), language) for text in (row.quantity, row.net_price, row.amount)
            )
            assert rounded(Fraction(quantity * price) / (100 if in_hundredths else 1), like=amount) == amount


@pytest.mark.django_db
@pytest.mark.parametrize("language", LANGUAGES)
def test_the_sheets(language, monkeypatch):
    monkeypatch.setattr(pdf, "html_to_pdf", lambda html, **options: html)
    add_series("epex_at", {"2025-09": "66.4577"})
    sheets = " ".join(sheet_pdf(sheet, on=day("2025-10-15"), language=language) for sheet in all_sheets())
    versions = PriceVersion.objects.all()
    formulas = sum(v.traits.is_monthly or v.traits.is_chained for v in versions)
    base_prices = sum(1 for version in versions if version.base_series_id)
    assert len(checked_sums(plain(sheets), language)) == formulas + base_prices


@pytest.mark.django_db
@pytest.mark.parametrize("language", LANGUAGES)
def test_the_monthly_price_mail(language):
    customer = make_contract().customer
    customer.language = language
    customer.save()
    add_series("epex_at", {"2025-03": "66.4577"})
    announcing.announce(announcing.contracts_to_inform(on=day("2025-04-02")), on=day("2025-04-02"))
    [(_, result)] = checked_sums(Mail.objects.get().body, language)
    assert figure(result, language) == Decimal("9.4610")
