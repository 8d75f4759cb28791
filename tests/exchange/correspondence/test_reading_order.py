"""What a screen reader finds, by the PDF's structure tree."""

import io
from collections import defaultdict
from itertools import pairwise

import pytest
from pypdf import PdfReader

from bonuses.operations import keep_accounts
from bonuses.statements import statement_pdf
from contracts.document_store.kinds import KINDS
from contracts.tariffs.models import Tariff
from exchange.correspondence.billing_documents import plan_document
from exchange.correspondence.invoice_pdf.pdf import invoice_pdf
from exchange.product_sheets.rendering import tariff_sheet_pdf
from tests.bonuses.helpers import add_card, buy
from tests.exchange.correspondence import households
from tests.factories import add_series, day, make_contract

pytestmark = pytest.mark.django_db


class Reader:
    def __init__(self, pdf):
        self.pdf = PdfReader(io.BytesIO(pdf))
        self.marks = {page.indirect_reference.idnum: self._marks(page) for page in self.pdf.pages}
        self.root = self.pdf.root_object["/StructTreeRoot"]["/K"][0].get_object()

    @staticmethod
    def _marks(page):
        texts, current = defaultdict(str), [None]

        def follow(operator, operands, *matrices):
            if operator in (b"BDC", b"BMC"):
                current[0] = operands[1].get("/MCID") if operator == b"BDC" else None

        def collect(text, *state):
            texts[current[0]] += text

        page.extract_text(visitor_operand_before=follow, visitor_text=collect)
        return texts

    def text(self, element=None):
        element = element or self.root
        parts = (
            self.marks[element.raw_get("/Pg").idnum][kid]
            if isinstance(kid, int)
            else self.text(kid.get_object())
            for kid in element.get("/K", ())
        )
        return " ".join((element.get("/Alt") or " ".join(parts)).split())

    def all(self, *tags, within=None):
        for kid in (within or self.root).get("/K", ()):
            if not isinstance(kid, int):
                if (child := kid.get_object()).get("/S", "")[1:] in tags:
                    yield child
                yield from self.all(*tags, within=child)

    def rows(self):
        return [
            [(cell["/S"][1:], self.text(cell)) for cell in self.all("TH", "TD", within=row)]
            for row in self.all("TR")
        ]

    def reads_in_order(self, *parts):
        text = self.text()
        for part in parts:
            assert part in text, f"{part!r} does not follow"
            text = text.partition(part)[2]
        levels = [int(heading["/S"][2]) for heading in self.all("H1", "H2", "H3")]
        return levels[0] == 1 and all(later <= level + 1 for level, later in pairwise(levels))


def test_an_invoice_and_an_instalment_letter():
    invoice = households.first_year(grid="separate", direct_debit=False)
    reader = Reader(invoice_pdf(invoice))
    # 3,500 kWh x 6.575 ct less 16.44 %, and 12 x 3.825
    assert reader.reads_in_order(
        *(
            "Musterweg 1",
            "Rechnungsnummer",
            invoice.number,
            "Jahresabrechnung",
            "Zu zahlen",
            "285,84 €",
            "IBAN",
        ),
        *("Ihre Kosten", "Ihr Verbrauch", "Dieser Zeitraum", "3.500 kWh", "So ergibt sich", "Ihre Rechte"),
    )
    assert [("TH", "Summe brutto"), ("TD", "285,84 €")] in reader.rows()
    energy = next(row for row in reader.rows() if row[0][1].startswith("Arbeitspreis"))
    assert [tag for tag, _ in energy] == ["TH", "TD", "TD", "TD", "TD"]
    code, chart = (figure["/Alt"] for figure in reader.all("Figure"))
    assert code
    assert all(part in chart for part in ("Verbrauch", "Jän 25", "Dez 25", "kWh"))

    letter = plan_document(invoice.contract.plans.last())
    reader = Reader(KINDS[letter.kind].render(letter))
    assert reader.reads_in_order(
        "Guten Tag", "Monatlich", "IBAN", "Erwartete Kosten", "Gut zu wissen", "Grüße"
    )
    assert [(first[0], second[0]) for first, second in reader.rows()] == [("TH", "TD")] * 5


def test_a_product_sheet():
    add_series("epex_at", {"2025-08": 80, "2025-09": 120})
    tariff = Tariff.objects.get(code="hoffelner-natur-floater")
    reader = Reader(tariff_sheet_pdf(tariff, on=day("2025-10-15"), language="de"))
    assert reader.reads_in_order(
        "Arbeitspreis", "Waschen & Tanken", "Heiz-Bonus", "So entsteht", "Ihr Vertrag"
    )
    assert [
        ("TH", "Grundpreis mit allen Nachlässen"),
        ("TD", "4,20 3,50"),
        ("TD", "4,20 3,50"),
    ] in reader.rows()
    assert len(list(reader.all("Table"))) == 2  # prices and example: none is only for layout
    [chart] = reader.all("Figure")
    assert "Sep 25" in chart["/Alt"]


def test_a_bonus_statement_is_marked_as_a_sample_and_does_not_end_in_its_greeting():
    contract = make_contract(bonus="wash_fuel")
    keep_accounts(on=day("2025-01-01"))
    buy(add_card(contract), "2025-02-01", 100)
    reader = Reader(statement_pdf(contract, on=day("2025-03-01")))
    assert reader.reads_in_order(
        "Ihre Vorteile", "73,00 €", "Grüße", "Waschguthaben: 70,00 €", "Tankrabatt: 3,00 €", "Muster mit"
    )
    assert len(reader.pdf.pages) == 1
