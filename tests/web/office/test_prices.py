import io
from decimal import Decimal

import pytest
from pypdf import PdfReader

from billing.invoicing.models import Invoice, InvoiceFlag
from contracts.agreements.models import PriceNotice
from contracts.document_store.models import Document
from contracts.document_store.store import stored_pdf
from contracts.tariffs.models import PriceVersion, Rate, Tariff
from tests.factories import add_days, bill, day, make_contract, year_of_supply
from tests.web.office.conftest import as_filled_in, words

pytestmark = pytest.mark.usefixtures("today")


@pytest.fixture
def billing(clerk):
    return clerk("Billing")


def send(client, address, **entries):
    return client.post(
        address, as_filled_in(client.get(address).context["adminform"].form) | entries, follow=True
    )


def new_version(client, **entries):
    """AVIA Strom at 9.09 gross, which is 1 ct net more."""
    address = f"/admin/tariffs/priceversion/add/?tariff={Tariff.objects.get(code='avia-strom').pk}"
    return send(client, address, **{"valid_from": "2025-07-01", "energy_price": "9.09"} | entries)


def text_of(pdf):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split())


def test_a_new_version_is_previewed_for_the_book_a_sample_bill_and_the_sheet(billing):
    make_contract("avia-strom", start="2024-01-01", annual_kwh=1000)
    make_contract("avia-strom", start="2025-03-01", annual_kwh=3000)
    make_contract("avia-strom", start="2025-03-01", end="2025-12-31")  # ends inside its guarantee
    make_contract("avia-naturstrom", start="2024-01-01")
    page = words(new_version(billing, _preview="bill"))
    assert "Contracts reached 2 (1 of them later" in page
    assert "Gross revenue a year +48.00 €" in page
    assert "Energy price 230.13 € 265.13 €" in page
    assert "9.09" in text_of(new_version(billing, _preview="sheet").getvalue())
    assert not PriceVersion.objects.filter(valid_from="2025-07-01").exists()


def test_a_preview_with_a_fault_shows_the_form(billing):
    assert "needs a value here" in words(new_version(billing, energy_price="", _preview="bill"))


def test_a_changed_rate_is_previewed_with_the_invoices_that_rest_on_it(billing):
    year_of_supply()
    bill("2026-01-05")
    rate = Rate.objects.get(area__code="linz", component="loss", first_day="2025-01-01")
    page = words(send(billing, f"/admin/tariffs/rate/{rate.pk}/change/", value="0.516", _preview="bill"))
    assert "1 issued invoice rests on" in page
    assert "Grid loss 14.56 € 18.06 €" in page
    assert not InvoiceFlag.objects.exists()


def test_notices_keep_their_periods_and_an_objection_keeps_the_old_price(billing):
    Tariff.objects.update(guarantee_months=0, free_days=0)
    options = {"smart": True, "billing": "monthly", "grid": "separate"}
    old, recent = (
        make_contract("avia-strom", start="2024-12-01", **options),
        make_contract("avia-strom", start="2025-04-15"),
    )
    new_version(billing)
    version = PriceVersion.objects.get(valid_from="2025-07-01")
    assert "have not been told 1" in billing.read("/admin/")
    page = f"/admin/tariffs/priceversion/{version.pk}/change/"
    assert "keep their old prices until" in billing.read(page)
    entries = {"reason": "<b>Höhere</b> Beschaffungskosten", "sphere": "outside"}
    shown = words(billing.post(page.replace("change", "announce"), entries))
    assert "2 contracts get a letter" in shown
    assert "&lt;b&gt;Höhere&lt;/b&gt; Beschaffungskosten Diese Gründe liegen außerhalb" in shown
    assert not PriceNotice.objects.exists()
    billing.step("tariffs_priceversion_announce", version, **entries)
    assert billing.post(page, {"energy_price": "19.90"}).status_code == 403
    assert dict(PriceNotice.objects.values_list("contract", "effective")) == {
        old.pk: day("2025-07-10"),  # a month after the letter
        recent.pk: day("2025-10-15"),  # six months after the start
    }
    letter = text_of(stored_pdf(Document.objects.get(contract=old)))
    for text in ("10. Juli 2025", "<b>Höhere</b>", "6,5750 7,5750", "bis 8. Juli 2025", "31. Oktober 2025"):
        assert text in letter
    assert "§ 21" in letter
    assert "ungeachtet einer allfälligen vertraglichen Bindung" in letter
    notice = old.price_notices.get()
    assert "is possible from" in billing.step("contracts_pricenotice_object", notice, on="2025-07-09")
    assert "ends on 31 Oct 2025" in billing.step("contracts_pricenotice_object", notice, on="2025-07-08")
    add_days(old, "2024-12-01", "2025-10-31", "10")
    bill("2025-11-01")
    assert Invoice.objects.latest("pk").lines.get(kind="energy").unit_price == Decimal("6.5750")


def test_a_version_that_contracts_have_becomes_dearer_only_as_a_stated_mistake(billing):
    make_contract("avia-strom")
    version = PriceVersion.objects.get(tariff__code="avia-strom")
    page = f"/admin/tariffs/priceversion/{version.pk}/change/"
    assert "cannot become dearer" in words(send(billing, page, energy_price="8.79"))
    send(billing, page, energy_price="8.79", mends_a_slip="on")
    newest = version.history.latest("history_id")
    assert (newest.energy_price, newest.history_change_reason) == (Decimal("8.79"), "Typing mistake mended")


def test_staff_set_up_a_tariff_without_code_and_it_bills(billing):
    supplier = Tariff.objects.get(code="avia-strom").supplier_id
    no_versions = {"versions-TOTAL_FORMS": 0, "versions-INITIAL_FORMS": 0}
    send(
        billing,
        "/admin/tariffs/tariff/add/",
        name="Muster Fix",
        code="muster-fix",
        supplier=supplier,
        **no_versions,
    )
    tariff = Tariff.objects.get(code="muster-fix")
    prices = {"valid_from": "2025-01-01", "rule": "fixed", "energy_price": "12", "base_price": "6"}
    send(billing, f"/admin/tariffs/priceversion/add/?tariff={tariff.pk}", **prices)
    year_of_supply("muster-fix", grid="separate")
    bill("2026-01-05")
    assert Invoice.objects.get().gross == Decimal("492.00")  # 3,500 x 12 ct + 12 x 6
