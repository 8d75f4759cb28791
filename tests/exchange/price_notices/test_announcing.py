from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from common.periods import Period
from contracts.document_store.models import Document
from contracts.document_store.store import stored_pdf
from contracts.tariffs.models import Tariff
from exchange.correspondence.dispatch import queue_new_documents
from exchange.correspondence.models import Letter, Mail
from exchange.price_notices import announcing, queries, tasks
from exchange.price_notices.models import TextMessage
from tests.factories import add_series, day, flat_epex, make_contract
from tests.pdfs import text_of

pytestmark = pytest.mark.django_db


def announce(on):
    return announcing.announce(announcing.contracts_to_inform(on=day(on)), on=day(on))


def subjects():
    return [mail.subject.partition(" – ")[0] for mail in Mail.objects.order_by("pk")]


def float_cap(phone="0664 / 123 45 67", **options):
    contract = make_contract(
        "evn-optima-float-cap",
        start="2024-10-01",
        signed=day("2024-09-15"),
        area="niederoesterreich",
        **options,
    )
    contract.customer.phone = phone
    contract.customer.save()
    return contract


@pytest.fixture
def gateway_is_set(settings):
    settings.SMS_GATEWAY_URL = "http://127.0.0.1/never-called"


def test_a_first_run_tells_only_the_newest_month_and_only_once():
    make_contract()
    flat_epex(years=[2024])
    add_series("epex_at", {"2025-01": "130", "2025-02": "140", "2025-03": "100"})

    assert [announce("2025-04-02"), announce("2025-04-02"), announce("2025-04-30")] == [1, 0, 0]

    assert subjects() == ["Ihr Arbeitspreis für März 2025"]
    body = Mail.objects.get().body
    assert "15,66 ct/kWh inklusive USt. (13,05 ct/kWh netto)" in body  # 10 x 1.07 + 2.35
    assert "10,00 ct × 1,07 + 2,35 = 13,0500 ct" in body.replace("\xa0", " ")
    assert "Im Februar 2025 waren es 20,7960" in body  # (14 x 1.07 + 2.35) x 1.2


def test_nothing_is_told_until_the_price_is_known_nor_when_it_is_old():
    make_contract()
    add_series("epex_at", {"2025-01": "130"})
    assert announce("2025-04-02") == 0
    add_series("epex_at", {"2025-03": "100"})
    assert announce("2025-04-03") == 1


def test_a_floater_that_looks_back_hears_of_the_current_month_in_its_language():
    customer = make_contract("avia-strom-floater").customer
    customer.language, customer.name = "en", "Muster & Söhne"
    customer.save()
    add_series("epex_at", {"2025-02": "140", "2025-03": "100"})
    announce("2025-04-01")
    assert subjects() == ["Your energy price for April 2025"]
    assert "Dear Muster & Söhne," in Mail.objects.get().body
    assert "(12.10 ct/kWh net)" in Mail.objects.get().body


def test_the_first_month_takes_its_own_price():
    make_contract(start="2025-03-15")
    add_series("epex_at", {"2025-02": "140"})
    announce("2025-03-15")
    assert "(17,33 ct/kWh netto)" in Mail.objects.get().body


def test_gas_is_told_ahead_as_soon_as_its_last_quote_is_in():
    make_contract("avia-erdgas-floater", start="2025-08-01", profile="HE")
    add_series("cegh_month_ahead", {"2025-09-01": "30", "2025-09-08": "32", "2025-09-15": "34"})
    assert announce("2025-09-21") == 0
    assert queries.prices_awaited(on=day("2025-09-24")) == []
    assert queries.prices_awaited(on=day("2025-09-25")) == [Tariff.objects.get(code="avia-erdgas-floater")]

    add_series("cegh_month_ahead", {"2025-09-22": "36"})
    announce("2025-09-25")

    assert subjects() == ["Ihr Arbeitspreis für Oktober 2025"]
    assert "(4,65 ct/kWh netto)" in Mail.objects.get().body
    assert queries.prices_awaited(on=day("2025-09-25")) == []


def test_monthly_prices_go_to_running_floaters_outside_the_social_tariff_and_by_post_if_need_be():
    make_contract("avia-strom")
    make_contract(end="2025-03-31")
    make_contract("avia-pv")
    customer = make_contract(e_communication=False).customer
    customer.email = ""
    customer.save()
    make_contract().social.create(notified=day("2026-03-10"))
    add_series("epex_at", {"2026-04": "100"})
    assert announce("2026-05-02") == 1
    queue_new_documents(now=timezone.now())
    assert Letter.objects.get().document.title == "Ihr Arbeitspreis für April 2026"
    customer.email = "neu@example.org"
    customer.save()
    assert announce("2026-05-03") == 0


def test_an_index_chain_is_told_ahead_by_mail_and_sms(gateway_is_set):
    float_cap()
    float_cap(phone="0662 123456")
    add_series("oespi", {"2024-09": "100", "2024-10": "100", "2024-11": "110"})
    assert [announce("2024-10-25"), announce("2024-10-26")] == [3, 0]
    assert subjects() == ["Ihr Arbeitspreis für November 2024"] * 2
    text = TextMessage.objects.get()
    assert text.to == "+436641234567"
    assert "im November 2024 beträgt 16,3084 ct/kWh" in text.text  # 12.3548 x 1.1 = 13.5903 net


def test_no_sms_without_a_gateway():
    float_cap()
    add_series("oespi", {"2024-09": "100", "2024-10": "100"})
    assert announce("2024-10-02") == 1
    assert not TextMessage.objects.exists()


def test_the_yearly_adjustment_is_told_before_it_applies(gateway_is_set):
    float_cap()
    add_series("oespi_gruppe", {"2024-07": "200", "2025-07": "100"})
    add_series("vpi_2015", {"2024-04": "100", "2025-04": "110"})
    assert [announce(on) for on in ("2025-08-03", "2025-08-04", "2025-09-16")] == [0, 2, 0]
    text = text_of(stored_pdf(Document.objects.get()))
    assert "Ihre Preise ab 15. September 2025" in text
    assert "EVN Optima Flex Natur" in text
    assert "10,5745 (8,8121) 4,24 (3,53)" in text  # 16.8242 / 2 + 0.4, and 3.21 x 1.1
    assert "10,5745 ct/kWh" in TextMessage.objects.get().text


def test_the_end_of_a_guarantee_is_told_once_in_time_by_mail_or_post():
    by_mail, by_post = make_contract("avia-strom"), make_contract("avia-strom", e_communication=False)
    make_contract("avia-strom", end="2025-12-31")
    told = [on for on in list(Period(day("2025-11-12"), day("2026-01-10")))[::4] if announce(str(on))]
    assert len(told) == 1
    assert told[0] <= day("2025-12-31") - timedelta(weeks=4)
    assert {d.title for d in Document.objects.all()} == {"Ihre Preisgarantie endet am 31. Dezember 2025"}

    queue_new_documents(now=timezone.now())

    assert Mail.objects.get().contract == by_mail
    assert Letter.objects.get().document.contract == by_post


def test_a_binding_and_a_dated_guarantee_are_told():
    make_contract("energieag-fairteiler", start="2025-05-01", smart=True, binding=True)
    make_contract("energieag-fairteiler", start="2025-05-01", smart=True)
    assert announce("2026-03-25") == 1
    assert Document.objects.get().title == "Ihre Bindung endet am 30. April 2026"
    assert [announce("2027-01-01"), announce("2026-12-01")] == [0, 2]


def test_once_a_year_and_at_the_end_of_a_binding_the_cheapest_public_tariff_is_offered():
    flat_epex(years=[2025, 2026])  # at which the floaters are dearer than either fixed price
    dearer, cheapest = (make_contract(code, annual_kwh=1000) for code in ("avia-naturstrom", "avia-strom"))
    ids = [dearer.pk, cheapest.pk]

    def told(on):
        announcing.remind_yearly(ids, on=day(on))
        return {d.contract: d.data["paragraphs"][-1] for d in Document.objects.filter(date=on)}

    assert told("2025-12-01") == told("2026-11-01") == {}  # the guarantee's letter serves for the first year
    found = told("2026-12-01")
    # 1,000 kWh at 7.89 and at 8.19 ct, and twelve months at 3.59
    assert "AVIA Strom wäre für Sie günstiger" in found[dearer]
    assert "121,98 € statt 124,98 €" in found[dearer].replace("\xa0", " ")
    assert "tarifkalkulator" in found[cheapest]
    assert told("2026-12-02") == {}
    Tariff.objects.filter(code="avia-strom").update(is_public=False)
    assert "günstiger" not in told("2027-12-01")[dearer]

    Tariff.objects.filter(code="avia-strom").update(is_public=True)
    Tariff.objects.filter(code="avia-naturstrom").update(binding_months=6)
    bound = make_contract("avia-naturstrom", binding=True)
    announcing.announce([bound.pk], on=day("2025-06-01"))
    assert "AVIA Strom wäre" in bound.documents.get().data["paragraphs"][-1]


def test_queries_do_not_grow_with_the_batch():
    flat_epex()
    counts = []
    for contracts, on in ((1, "2025-12-01"), (9, "2025-12-02")):
        for _ in range(contracts):
            make_contract(), make_contract("avia-strom")
        with CaptureQueriesContext(connection) as captured:
            assert announce(on) == 2 * contracts
        counts.append(len(captured))
    assert counts[0] == counts[1]


def test_the_daily_task_reaches_every_batch(monkeypatch):
    monkeypatch.setattr(tasks, "CONTRACTS_PER_TASK", 2)
    flat_epex(years=range(2025, timezone.localdate().year + 1))
    for _ in range(3):
        make_contract()
    tasks.announce_today()
    assert Mail.objects.count() == 3
