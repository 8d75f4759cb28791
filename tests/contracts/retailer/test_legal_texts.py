import pytest
from django.db import DatabaseError, transaction
from lxml import html

from common.messages import RefusedError
from contracts.retailer.legal_texts import current_text, publish
from contracts.retailer.markup import as_html
from contracts.retailer.missing import missing_from_brand, missing_texts
from contracts.retailer.models import LegalText
from contracts.tariffs.models import Supplier
from tools.demo.retailer import fill_retailer

pytestmark = pytest.mark.django_db


def test_an_edit_is_a_further_version_and_a_suppliers_own_text_comes_first():
    evn = Supplier.objects.get(code="evn")
    first = publish("terms", text="eins\nzwei")
    assert publish("terms", text="eins\r\nzwei\r\n") == first
    second, own = publish("terms", text="drei"), publish("terms", text="vier", supplier=evn)
    assert [first.number, second.number, own.number] == [1, 2, 1]
    assert [current_text("terms"), current_text("terms", evn), current_text("summary")] == [second, own, None]
    publish("terms", text="", supplier=evn)
    assert current_text("terms", evn) == second
    with pytest.raises(DatabaseError), transaction.atomic():
        LegalText.objects.update(text="fünf")


def test_what_cannot_be_published():
    for kind, entries, cause in [
        ("imprint", {"text": "x", "supplier": Supplier.objects.first()}, "same for all"),
        ("terms", {"text": " ", "text_en": "x"}, "needs the German"),
        ("terms", {"text": ""}, "empty"),
        ("poem", {"text": "x"}, "kind poem"),
    ]:
        with pytest.raises(RefusedError, match=cause):
            publish(kind, **entries)
    assert not LegalText.objects.exists()


def test_what_is_missing():
    evn, avia = (Supplier.objects.get(code=code) for code in ("evn", "avia"))
    assert [missing.code for missing in missing_from_brand() + missing_texts()] == [
        *("brand", "imprint", "privacy", "terms", "summary", "accessibility", "information")
    ]
    publish("terms", text="x", supplier=evn)
    assert "terms" not in [missing.code for missing in missing_texts([evn])]
    assert str(missing_texts([evn, avia])[2].what).endswith(f"are missing: {avia.name}")
    fill_retailer()
    assert missing_from_brand() + missing_texts() == []


def test_markdown_lets_nothing_active_through_and_skips_no_heading(settings):
    settings.SITE_URL = "https://funke.example"
    text = (
        "### A\n##### B\n# C\n<script>x</script> [a](javascript:x) <file:///x> [b](//x.example)"
        " [c](/portal/)\n\n![d](https://x.example/d.png)\n\n|e|f|\n|:-:|--:|\n|1|2|"
    )
    page = html.fromstring(as_html(text))
    assert [heading.tag for heading in page.xpath("//h1|//h2|//h3|//h4|//h5")] == ["h2", "h3", "h2"]
    assert page.xpath("//@href") == ["https://funke.example/portal/", "https://x.example/d.png"]
    assert page.xpath("//script|//img|//@style") == []
