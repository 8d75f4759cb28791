import io
import re
from datetime import date
from decimal import Decimal

import pytest
from django.template import Context, Template
from django.template.loader import render_to_string
from pypdf import PdfReader

from contracts.document_store import charts, pdf
from contracts.document_store.letters import letterhead
from contracts.document_store.models import Document
from contracts.document_store.store import create_document
from contracts.retailer.brands import set_brand
from contracts.retailer.logos import store_logo
from contracts.retailer.models import Brand
from contracts.tariffs.models import SalesPartner
from exchange.correspondence.invoice_pdf.pdf import invoice_html
from tests.factories import bill, make_contract, year_of_supply
from tests.pictures import picture

pytestmark = pytest.mark.django_db


def as_html(document):
    return render_to_string("contracts/document_store/letter.html", {"date": document.date, **document.data})


def make_letter(contract, key, **head):
    data = letterhead(contract, **head)
    return create_document(Document(key=key, contract=contract, kind="x", date=date(2026, 1, 5), data=data))


def test_a_letter_keeps_the_look_that_it_was_made_with():
    contract = make_contract()
    plain = make_letter(contract, "plain")
    set_brand(Brand(name="Funke", colour="#8a1c4a", logo=store_logo(picture()), letter_foot="Sitz Linz"))
    red = make_letter(contract, "red")
    partners = make_letter(contract, "partner's", issuer=SalesPartner.objects.first())
    set_brand(Brand(name="Blitz", colour="#000080"))
    marks = ("Funke", "Sitz Linz", "<img", "#8a1c4a", "Blitz", "Muster mit erfundenen")
    assert [mark in as_html(plain) for mark in marks] == [False, False, False, False, False, True]
    assert [mark in as_html(red) for mark in marks] == [True, True, True, True, False, True]
    assert [mark in as_html(partners) for mark in marks] == [False, False, False, True, False, True]


def test_an_invoice_keeps_the_look_of_its_day_of_issue():
    contract = year_of_supply()
    set_brand(Brand(name="Funke", colour="#8a1c4a"))
    bill("2026-01-02")
    set_brand(Brand(name="Blitz"))
    html = invoice_html(contract.invoices.get())
    assert "Funke" in html
    assert 'fill="#8a1c4a"' in html
    assert "#0f6468" not in html


def structure(element):
    """Each element of the tree, in reading order."""
    yield element
    for kid in element["/K"]:
        if not isinstance(kid, int) and kid["/Type"] == "/StructElem":
            yield from structure(kid.get_object())


def test_all_but_the_pages_furniture_is_tagged_in_reading_order():
    brand = set_brand(Brand(name="Funke", logo=store_logo(picture()), logo_shows_name=True))
    page = Template(
        '{% extends "contracts/document_store/base.html" %}{% block content %}{{ chart }}{{ ornament }}'
        '<h2 class="new-page">Mehr</h2><p><a href="https://funke.example">Link</a></p>{% endblock %}'
    )
    context = {
        "language": "de",
        "title": "Brief",
        "issuer": {"name": "Funke", "brand": brand.pk, "is_sample": True},
        "chart": charts.bar_chart(title="Verbrauch", labels=["Mai"], bars=charts.Series("kWh", [Decimal(7)])),
        "ornament": charts.meter(Decimal(1), of=Decimal(2)),
    }
    reader = PdfReader(io.BytesIO(pdf.html_to_pdf(page.render(Context(context)))))
    root = reader.root_object
    assert (root["/Lang"], root["/MarkInfo"]["/Marked"].value) == ("de", True)
    elements = list(structure(root["/StructTreeRoot"]["/K"][0].get_object()))
    assert [element["/S"] for element in elements if element["/S"] != "/Div"] == [
        *("/Document", "/Figure", "/H1", "/Figure", "/H2", "/P", "/Link"),
        *("/P", "/P"),  # the sample's mark and the foot, once
    ]
    logo, chart = (element["/Alt"] for element in elements if element["/S"] == "/Figure")
    assert logo == "Funke"
    assert re.match("Verbrauch.*Mai.*7", chart)
    for page in reader.pages:
        drawn = page.get_contents().get_data()
        in_tree = [k for e in elements if e.get("/Pg") == page.indirect_reference for k in e["/K"]]
        marked = sorted(int(mark) for mark in re.findall(rb"/MCID (\d+)", drawn))
        assert marked == sorted(kid for kid in in_tree if isinstance(kid, int))
        assert re.search(rb"/Artifact\s+BMC(?:(?!EMC).)*TJ", drawn, re.DOTALL)  # the page number
