"""What the law wants on an invoice beside its amounts, and what must not mislead."""

from decimal import Decimal

import pytest

from billing.invoicing import corrections, ledger
from billing.invoicing.operations import bill_contracts
from contracts.document_store import pdf
from contracts.document_store.kinds import KINDS
from contracts.metering.models import Reading
from contracts.retailer.legal_texts import publish
from contracts.retailer.models import Brand
from contracts.tariffs.models import GridArea, PriceVersion
from exchange.correspondence.billing_documents import plan_document
from exchange.correspondence.invoice_pdf.pdf import invoice_html
from exchange.price_notices.tasks import start_announcing_prices
from tests.calculator import checked_sums, plain
from tests.exchange.correspondence import households
from tests.exchange.correspondence.test_invoice import lacking, pay
from tests.factories import add_days, add_series, bill, day, make_contract, with_vat_number, year_of_supply

pytestmark = pytest.mark.django_db


def words(invoice):
    return plain(invoice_html(invoice))


def month_of_supply(tariff="avia-strom", month="2025-05", kwh=10, **options):
    contract = make_contract(tariff, smart=True, billing="monthly", start=f"{month}-01", **options)
    add_days(contract, f"{month}-01", f"{month}-31", kwh)
    return contract


def test_the_energy_price_is_that_of_the_invoice_date_or_says_that_it_is_not():
    add_series("epex_at", {"2025-04": 80, "2025-05": 100})
    ahead = households.billed(month_of_supply("avia-strom-floater"), "2025-06-03")
    # May's mean gives June's price: 10 x 1.07 + 1.40.
    assert "Aktueller Arbeitspreis 12,1000 ct netto, 14,5200 ct brutto je kWh am 03.06.2025" in words(ahead)
    behind = households.billed(month_of_supply("hoffelner-natur-floater"), "2025-06-03")
    assert not lacking(words(behind), "Letzter Arbeitspreis 10,9100 ct", "am 31.05.2025", "noch nicht fest")
    del ahead.snapshot["current_price"], ahead.snapshot["information_sheet"]  # as stored by earlier releases
    assert "Letzter Arbeitspreis 9,9600 ct netto, 11,9520 ct brutto je kWh am 31.05.2025" in words(ahead)


def test_a_rise_is_repeated_with_its_figures_once_it_is_announced():
    add_series("epex_at", {"2025-04": 80, "2025-05": 100})
    contract = month_of_supply("avia-strom-floater")
    dearer = PriceVersion.objects.filter(tariff__code="avia-strom-floater").values().get()
    dearer |= {"id": None, "valid_from": day("2026-01-01"), "fee": 2, "base_price": 8}
    version = PriceVersion.objects.create(**dearer)
    assert "01.01.2026" not in words(households.billed(contract, "2025-06-03"))
    start_announcing_prices(version, on=day("2025-06-10"), reason="Beschaffung", sphere="outside")
    add_days(contract, "2025-06-01", "2025-06-30", 10)
    assert not lacking(
        words(households.billed(contract, "2025-07-03")),
        *("Änderung ab 01.01.2026", "Börsenpreis × 1,07 + 2,0000 ct", "5,00 € netto, 6,00 € brutto im Monat"),
    )


def test_the_information_sheet_is_linked_and_goes_by_post_once_a_year():
    unwritten = households.billed(month_of_supply(), "2025-06-03")
    assert "Informationsblatt" not in words(unwritten)
    publish("information", text="# Grundversorgung\n\nErste Fassung <b>")
    look = Brand.objects.create(name="Musterlicht")
    GridArea.objects.filter(code="linz").update(fault_phone="0800 000 111")
    online = households.first_year()
    by_post = households.first_year(e_communication=False)
    may = households.billed(month_of_supply(e_communication=False), "2025-06-03")
    december = households.billed(month_of_supply(month="2025-12", e_communication=False), "2026-01-03")
    publish("information", text="Zweite Fassung")
    for invoice in (online, may):
        assert not lacking(words(invoice), "Informationsblatt", "kostenlos auf Papier", "0800 000 111")
        assert "Fassung" not in words(invoice)
    for invoice in (by_post, december):
        assert not lacking(words(invoice), "Es liegt bei", "Erste Fassung <b>", "Papier sind kostenlos")
    assert "Nachlass für E-Kommunikation entfällt" in words(online)
    assert (unwritten.snapshot["issuer"]["brand"], online.snapshot["issuer"]["brand"]) == (None, look.pk)


def test_a_reverse_charge_credit_note_waits_for_the_producers_vat_number():
    producer = month_of_supply("feed-in-agreed", feed_in_ct=10, feed_in_vat="reverse_charge", grid="separate")
    bill_contracts([producer.pk], on=day("2025-06-03"))
    assert producer.holds.get().reason == "missing_issuer"
    assert not producer.invoices.exists()
    assert "Ihre UID ATU00000015" in words(households.billed(with_vat_number(producer), "2025-06-04"))


def test_fees_that_the_operator_bills_are_named_on_page_one_and_in_the_instalment_letter(monkeypatch):
    monkeypatch.setattr(pdf, "html_to_pdf", lambda html, **options: html)
    invoice = households.first_year(grid="separate")
    letter = plan_document(invoice.contract.plans.last())
    first_page, rest = words(invoice).split("So ergibt sich der Betrag")
    letter_text = plain(KINDS[letter.kind].render(letter))
    assert all("Ihr Netzbetreiber gesondert" in text for text in (first_page, letter_text))
    assert "Netzentgelte 0,00" not in letter_text
    assert "orf.beitrag.at" not in rest


def test_reliefs_for_a_low_income_are_explained():
    add_series("social_reference", {"2026-Q2": "11"})
    capped, exempt = (month_of_supply(month="2026-05", kwh=60, annual_kwh=20000) for _ in range(2))
    capped.social.create(notified=day("2026-04-10"))
    capped.residents.create(valid_from=capped.start, count=5)
    capped.levy_reliefs.create(kind="capped", first_day=capped.start)
    exempt.levy_reliefs.create(kind="exempt", first_day=exempt.start)
    text = words(households.billed(capped, "2026-06-02"))
    # 75 EUR x 31 / 365
    assert not lacking(
        text, "2 × 52,50 € = 105,00 €", "75,00 € im Jahr gedeckelt", "6,37 € −", "orf.beitrag.at"
    )
    assert len(checked_sums(text, "de")) == 3
    assert "Mai 2026: Sie sind von Erneuerbaren" in words(households.billed(exempt, "2026-06-02"))


# Without grid fees, a kWh costs 6.575 ct x 0.8356 x 1.2 and the base price 55.08. Each instalment is 28.
@pytest.mark.parametrize(
    ("months", "kwh", "expected"),
    [
        (
            0,
            2000,
            ["Zu Ihren Gunsten 65,92 €", "Betrag neu 186,94 € − bereits verrechnet 252,86 € = −65,92 €"],
        ),
        (
            10,
            2000,
            ["Zu Ihren Gunsten 65,92 €", "Guthaben neu 93,06 € − bereits gutgeschrieben 27,14 € = 65,92 €"],
        ),
        (
            8,
            2000,
            ["Zu Ihren Gunsten 65,92 €", "Guthaben neu 37,06 € + bereits verrechnet 28,86 € = 65,92 €"],
        ),
        (
            10,
            3200,
            ["Weniger Guthaben als bisher 13,19 €", "Guthaben neu 13,95 € − bereits gutgeschrieben 27,14 €"],
        ),
    ],
)
def test_a_correction_works_out_its_difference(months, kwh, expected):
    contract = year_of_supply(kwh=3000, grid="separate", direct_debit=False)
    for month in range(13 - months, 13):
        bill(f"2025-{month:02}-01")
    old = households.billed(contract, "2026-01-05")
    pay(contract, max(ledger.balance(contract), Decimal(1)))
    start = Reading.objects.get(reason="start").value
    Reading.objects.filter(reason="annual").update(value=start + kwh)
    *_, new = corrections.correct(contract, on=day("2026-02-01"), since=old.first_day)
    assert not lacking(words(new), *expected)


def test_a_correction_says_why_it_debits_more_than_its_difference():
    contract = year_of_supply(kwh=2000, grid="separate")
    for month in range(3, 13):
        bill(f"2025-{month:02}-01")
    # Ten unpaid instalments of 27 against 174.94: the credit of 95.06 settles all but 12.94 of four.
    old = households.billed(contract, "2026-01-05")
    Reading.objects.filter(reason="annual").update(value=Reading.objects.get(reason="start").value + 6000)
    *_, new = corrections.correct(contract, on=day("2026-02-01"), since=old.first_day)
    assert not lacking(
        words(new), "Mehr als bisher 263,71 €", "Wir buchen 276,65 €", "mehreren Teilen", "12,94 € enthalten"
    )
