from decimal import Decimal
from html import unescape

import pytest
from django.core.management import CommandError, call_command
from django.utils import translation
from django.utils.html import strip_tags

from billing.invoicing import corrections, ledger
from billing.invoicing.models import Invoice, LedgerEntry
from billing.invoicing.operations import preview
from contracts.agreements.models import Customer
from contracts.document_store.models import Document
from contracts.metering.models import Reading
from contracts.tariffs.models import Supplier
from exchange.correspondence.invoice_pdf.explanation import explain
from exchange.correspondence.invoice_pdf.pdf import draft_pdf, invoice_html, invoice_pdf
from tests.exchange.correspondence import households
from tests.factories import add_reading, bill, day, year_of_supply
from tests.pdfs import pages_of, text_of

pytestmark = pytest.mark.django_db


def words(invoice):
    """What the PDF says, without the time that its layout takes."""
    return " ".join(unescape(strip_tags(invoice_html(invoice).replace("</td>", " "))).split())


def lacking(text, *parts):
    return [part for part in parts if part not in text]


def euro(amount):
    return f"{amount:,.2f} €".translate(str.maketrans(",.", ".,"))


def pay(contract, amount):
    on = day("2026-01-01")
    ledger.post(
        [LedgerEntry(contract=contract, amount=-amount, key="paid", kind="payment", day=on, due_on=on)]
    )


def test_an_annual_invoice_answers_first_and_explains_after():
    invoice = households.floater()
    content = invoice_pdf(invoice)
    first, *rest = pages_of(content)
    assert not lacking(
        first,
        *(
            invoice.number,
            euro(invoice.payable),
            "fällig am 21. April 2026",
            "1. April 2025 bis 31. März 2026",
        ),
        *("3.300 kWh", "3.000 kWh", "3.500 kWh", "10 % mehr als im Vorjahr", "scannen Sie den Code"),
        *(f"darin {euro(invoice.instalments_vat)} USt.", invoice.supplier.vat_number, "Erhöhung ablehnen"),
    )
    assert not lacking(
        " ".join(rest),
        "7,4291 ct × 1,07 + 2,35 = 10,2991 ct (EPEX Mai 2025: 74,2910 EUR/MWh)",
        "Voller Preis 6,20 € − 1,00 € für E-Kommunikation = 5,20 € brutto im Monat",
        "Pro Jahr 52,00 € netto, 62,40 € brutto",
        *("Netzverlust", "Elektrizitätsabgabe", "11 ×", "Lastprofil H0", "Näherung", "selbst abgelesen"),
        *("§ 26 E-ControlG", "tarifkalkulator", "Raten über bis zu 12 Monate", "frühestens zum 21.04.2026"),
    )
    assert len(content) < 100_000


def test_the_amounts_that_are_printed_are_those_worked_out_by_hand():
    contract = year_of_supply(kwh=3000, grid="separate", direct_debit=False)
    for month in (11, 12):  # each asks for (3,500 x 7.89 ct + 12 x 4.59) / 12 = 27.60, so for 28 euros
        bill(f"2025-{month}-01")
    assert not lacking(
        words(households.billed(contract, "2026-01-05")),
        "197,25",  # 3,000 x 6.575 ct
        "45,90",  # 12 x 4.59 / 1.2
        "32,43",  # 16.44 % of the energy
        *("210,72 €", "42,14 €", "252,86 €"),  # net, VAT and gross
        *("56,00 €", "196,86 €"),  # the instalments, and what is left
    )


def test_a_mandate_replaces_the_payment_code():
    invoice = households.first_year()
    assert "payment-code" not in invoice_html(invoice)
    assert not lacking(
        words(invoice), "Wir buchen den Betrag", "Mandat M000001", "Für das Vorjahr liegen uns keine"
    )


def test_a_discount_shows_the_price_without_and_with_it():
    assert not lacking(
        words(households.first_year("avia-naturstrom")),
        "60 Gratistage von 365 ergeben 16,44 %",
        "ohne Rabatt: 6,8250 ct netto, 8,1900 ct brutto",
        "mit Rabatt: 5,7030 ct netto, 6,8436 ct brutto",
    )


def test_a_monthly_invoice_compares_with_the_same_month_a_year_before():
    # 13 kWh a day against 12.
    assert not lacking(
        words(households.monthly()),
        *("Monatsrechnung", "403 kWh", "372 kWh", "8 % mehr", "Jän 25", "bis zu 6 Monate", "fernausgelesen"),
    )


def test_a_final_invoice_shows_its_refund_and_every_reading():
    invoice = households.moved_out()
    assert not lacking(
        words(invoice),
        *("Endabrechnung", f"Ihr Guthaben{euro(-invoice.payable)}", "Zählwerksüberlauf bei 100.000"),
        *(
            "350,000 kWh",
            "Zähler ausgebaut",
            "Neuer Zähler",
            "Ein Zählerstand ist geschätzt",
            "mit dem verrechnet, was auf Ihrem Kundenkonto offen war",
        ),
    )


def test_gas_shows_its_quotes_and_its_conversion():
    # 1 May is a holiday, so June takes the quote of the 2nd.
    assert not lacking(
        words(households.gas()),
        "3,60 ct + 1,35 = 4,9500 ct (CEGH*: 36,0000 EUR/MWh)",
        "35,000 (02.05.2025), 36,000 (08.05.2025), 36,000 (15.05.2025), 37,000 (22.05.2025)",
        *("CEGH sind erfunden", "1.200 m³ × Umrechnungsfaktor 10,75", "12.900,000 kWh", "11,5 kWh/Nm³"),
        *(
            "bis 40.000 kWh",
            "Heizgradtagen",
            "Gasnotruf 128",
            "Netzebene 3",
            "Gaskennzeichnung",
            "15.000 kWh",
        ),
    )


def test_index_chain_cap_and_yearly_indexation_are_worked_out():
    assert not lacking(
        words(households.chained(october="1000")),
        "12,3548 ct × 1.000,00 ÷ 100,00 = 123,5480 ct (ÖSPI 10.2024 / 09.2024)",
        "Gedeckelt mit 120,0000 ct",
        "(17,2242 ct − 0,40) × 180,00 ÷ 200,00 + 0,40 = 15,5418 ct",
        "3,21 € × 133,90 ÷ 130,00 = 3,31 €",
        "15,5418 ct netto, 18,6502 ct brutto je kWh am 06.10.2025",
        *("ab 11.09.2025 EVN Optima Flex Natur", "Änderung ab 11.09.2026", "82,65 % Wasserkraft"),
    )


def test_shared_energy_has_its_own_line_and_the_end_of_each_benefit_is_announced():
    assert not lacking(
        words(households.sharing()),
        "Geteilt in der Gruppe Sonnenhof Juni 2025 115,200 kWh 10,0000 ct 12,0000 ct 11,52 €",
        "Änderung ab 01.06.2026Der Rabatt für Ihre Gratistage entfällt",
        "Änderung ab 01.01.2027Die Preisgarantie",
        "frühestens zum 31.05.2026",
    )


def test_the_social_tariff_shows_quota_and_ceilings():
    assert not lacking(
        words(households.social()),
        "EPEX April 2026: 100,0000 EUR/MWh",
        "246,301 kWh Ihrer 310,000 kWh",  # 2,900 x 31 / 365
        "statt 13,0500 ct im Kontingent 6,0000 ct, darüber 11,0000 ct",
    )


@pytest.mark.parametrize(
    ("vat", "note", "other"),
    [
        ("exempt", "§ 6 Abs. 1 Z 27", "Reverse Charge"),
        ("reverse_charge", "Reverse Charge", "Kleinunternehmer"),
    ],
)
def test_a_credit_note_has_its_title_and_vat_note(vat, note, other):
    # 1,000 kWh at 5.4941 ct, then 810, 920 and 920 kWh at 7, 8 and 9 ct.
    text = words(households.feed_in(feed_in_vat=vat))
    assert not lacking(
        text, "Gutschrift", "Guthaben268,04 €", note, "16,44 % für Gratistage: 6,5750 ct × 0,8356 = 5,4941 ct"
    )
    assert other not in text


def test_it_is_in_the_customers_language_and_names_stay_text():
    customer = Customer.objects.create(number="K9", name="Жанна <b>Muster</b>", language="en")
    invoice = households.first_year("hoffelner-natur-floater", customer=customer)
    assert not lacking(
        text_of(invoice_pdf(invoice)),
        *(
            "Жанна <b>Muster</b>",
            "Annual invoice",
            "3,500 kWh",
            "10.00 ct × 1.07 + 2.35 = 13.0500 ct",
        ),
    )


def test_a_draft_is_marked_and_stores_nothing():
    [draft] = preview([year_of_supply(direct_debit=False).pk], on=day("2026-01-05")).drafts
    pages = pages_of(draft_pdf(draft))
    assert all("Entwurf, nicht gültig" in page for page in pages)
    assert "scannen" not in pages[0]
    assert not Invoice.objects.exists()
    assert not Document.objects.exists()


def test_a_correction_names_what_it_cancels_and_asks_only_for_the_difference():
    old = households.first_year(grid="separate", direct_debit=False)
    pay(old.contract, ledger.balance(old.contract))
    Reading.objects.filter(reason="annual").update(value=5500)
    cancellation, new = corrections.correct(
        old.contract, on=day("2026-02-01"), since=old.first_day, reason="Tippfehler"
    )
    assert not lacking(
        words(cancellation),
        "Stornorechnung",
        f"storniert {old.number} vom 05.01.2026",
        "Tippfehler",
        f"−{euro(old.gross)}",
    )
    assert not lacking(
        words(new), f"Beleg {old.number} vom 05.01.2026", f"Mehr als bisher{euro(new.gross - old.gross)}"
    )


def test_later_changes_never_reach_an_invoice():
    first = households.first_year()
    add_reading(first.contract, "2026-12-31", 9000, "annual")
    second = households.billed(first.contract, "2027-01-05")
    before = invoice_html(second)
    Customer.objects.update(name="Anders", language="en")
    Supplier.objects.update(name="Anders")
    Reading.objects.filter(day="2025-12-31").update(value=4000)
    corrections.correct(first.contract, on=day("2027-02-01"), since=first.first_day)
    assert invoice_html(Invoice.objects.get(pk=second.pk)) == before
    assert "29 % mehr" in words(second)  # 4,500 against 3,500 kWh


def test_the_explanation_has_every_line_in_the_active_language():
    invoice = households.first_year()
    with translation.override("en"):
        sections = explain(invoice).sections
    assert [section.title for section in sections] == ["Energy", "Grid fees", "Taxes and levies"]
    assert sum(section.net for section in sections) == invoice.net
    assert {row.line for section in sections for row in section.lines} == set(invoice.lines.all())
    energy = sections[0].lines[0]
    assert (energy.line.net, energy.gross_price) == (Decimal("230.13"), "7.8900\N{NO-BREAK SPACE}ct")


def test_render_documents_copies_every_invoice_and_goes_on_after_a_fault(tmp_path, settings, capsys):
    one, other = households.first_year(), households.first_year()
    call_command("render_documents", output=tmp_path / "a")
    assert sorted(path.stem for path in (tmp_path / "a").iterdir()) == [one.number, other.number]
    assert not Document.objects.filter(rendered_at=None).exists()

    Document.objects.filter(key=f"invoice:{one.number}").update(sha256="0" * 64)
    with pytest.raises(CommandError, match="failed: 1"):
        call_command("render_documents", output=tmp_path / "b")
    assert one.number in capsys.readouterr().err
    [copy] = (tmp_path / "b").iterdir()
    assert copy.read_bytes() == (tmp_path / "a" / f"{other.number}.pdf").read_bytes()
