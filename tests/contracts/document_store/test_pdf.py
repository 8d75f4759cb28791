import io
import shutil
import subprocess
from datetime import date
from decimal import Decimal

import pytest
from django.template.loader import render_to_string
from pypdf import PdfReader

from contracts.document_store import pdf
from contracts.document_store.giro import payment_code
from tests.conftest import need
from tests.pdfs import pages_of

ISSUER = {"name": "Muster Énergie & Co", "iban": "AT611904300234573201", "bic": "", "is_sample": True}
MM = 72 / 25.4


def letter(name="Maria Muster", street="Musterweg 1"):
    recipient = {"name": name, "street": street, "postcode": "4020", "city": "Linz"}
    context = {"title": "Brief", "date": date(2026, 1, 5), "issuer": ISSUER, "recipient": recipient}
    return pdf.render_pdf("contracts/document_store/letter.html", context, "de")


def test_a_letter_is_pdf_a_in_the_bundled_font_and_the_same_every_time():
    content = letter("Жанна <b>Šćepanović</b>")
    reader = PdfReader(io.BytesIO(content))
    assert b'pdfaid:part="3"' in reader.root_object["/Metadata"].get_data()
    fonts = reader.pages[0]["/Resources"]["/Font"].values()
    assert all("Source-Sans-3" in font["/BaseFont"] for font in fonts)
    [text] = pages_of(content)
    assert "Жанна <b>Šćepanović</b>" in text
    assert "Seite 1 von 1" in text
    assert "Muster mit erfundenen Steuer- und Bankdaten" in text
    assert content == letter("Жанна <b>Šćepanović</b>")


@pytest.mark.parametrize("words", [1, 5, 12, 20])
def test_the_last_line_of_any_address_shows_in_the_envelopes_window(words):
    places = []

    def note(text, page_matrix, matrix, *font):
        if text.strip() == "4020 Linz":
            places.append((matrix[4] * 0.75 / MM, matrix[5] * 0.75 / MM))

    page = PdfReader(
        io.BytesIO(letter("Musterhaus" + " Muster-AG" * (words - 1), "Musterweg " * words))
    ).pages[0]
    page.extract_text(visitor_text=note)
    [(left, top)] = places
    assert round(left) == 25
    assert 62.7 < top < 90


def test_only_the_products_static_files_are_opened(tmp_path):
    secret = tmp_path / "secret.css"
    secret.write_text("p::after { content: 'LEAKED' }")
    assert pdf.own_file("file:///static/documents/print.css").name == "print.css"
    for url in (
        secret.as_uri(),
        f"file:///static/{secret}",
        "file:///static/%2e%2e/pdf.py",
        "data:text/css,",
    ):
        with pytest.raises(FileNotFoundError):
            pdf.own_file(url)
    assert pages_of(pdf.html_to_pdf(f'<link rel="stylesheet" href="{secret.as_uri()}"><p>Text</p>')) == [
        "Text"
    ]


def test_the_payment_code_scans_as_an_epc_transfer(tmp_path):
    need("zbarimg and pdftoppm", shutil.which("zbarimg") and shutil.which("pdftoppm"))
    (tmp_path / "a.pdf").write_bytes(
        pdf.html_to_pdf(payment_code(ISSUER, Decimal("1234.50"), "AV-2026-000001"))
    )
    subprocess.run(["pdftoppm", "-r", "150", "-png", "-singlefile", "a.pdf", "a"], cwd=tmp_path, check=True)
    command = ["zbarimg", "--nodbus", "-q", "--raw", "--oneshot", "-Sbinary", "a.png"]
    scanned = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout.decode()
    assert scanned.split("\n") == [
        *("BCD", "002", "1", "SCT", "", "Muster Énergie & Co", "AT611904300234573201"),
        *("EUR1234.50", "", "", "AV-2026-000001"),
    ]


def test_there_is_no_payment_code_for_a_credit():
    assert payment_code(ISSUER, Decimal(-5), "AV-2026-000001") == ""


def test_labelling_tells_zero_from_not_stated():
    share = {"aspect": "source", "name": "Wasserkraft", "name_en": "Hydropower", "percent": "82.65"}
    label = {"year": 2023, "co2": "0", "radioactive_waste": None, "traded_together": None, "shares": [share]}
    html = render_to_string("contracts/document_store/labelling.html", {"labels": [label]})
    assert "Versorgermix 2023" in html
    assert "82,65&nbsp;% Wasserkraft" in html
    assert "CO₂-Emissionen: 0 g/kWh" in html
    assert "Radioaktiver" not in html
