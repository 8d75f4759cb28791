from decimal import Decimal
from importlib import import_module
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection
from django.template.loader import render_to_string
from django.test.utils import CaptureQueriesContext
from django.utils import timezone, translation
from kombu.exceptions import OperationalError

from billing.invoicing import corrections
from billing.invoicing.loading import load_contracts
from billing.invoicing.outlook import ContractOutlook
from common.messages import RefusedError
from common.periods import DAY, Period
from contracts.agreements import ending, operations
from contracts.agreements.models import Contract, PriceNotice
from contracts.document_store.models import Document
from contracts.tariffs.facts import Catalogue
from contracts.tariffs.models import PriceVersion, Tariff
from engine.prices import agreements
from exchange.correspondence.dispatch import queue_new_documents
from exchange.correspondence.models import Letter, Mail, PrintBatch
from exchange.price_notices import price_changes, tasks
from exchange.price_notices.late_letters import postpone_for_late_letters
from tests.factories import add_days, add_series, bill, day, flat_epex, make_contract, noon

pytestmark = pytest.mark.django_db

TODAY = day("2026-12-16")
MONTHLY = {"smart": True, "billing": "monthly", "grid": "separate"}


def copied(code, since, **figures):
    version = PriceVersion.objects.filter(tariff__code=code).last()
    version.pk, version._state.adding, version.valid_from = None, True, day(since)
    vars(version).update(figures)
    version.save()
    return version


def announce(version, on=TODAY, **said):
    tasks.start_announcing_prices(version, on=on, **{"reason": "Beschaffung", "sphere": "outside"} | said)


def version_on(contract, on):
    [account] = load_contracts([contract.pk], Catalogue())
    return str(agreements(account.facts, Period(day(on), day(on) + DAY))[0].version.valid_from)


def effective():
    return {pk: str(on) for pk, on in PriceNotice.objects.values_list("contract", "effective")}


def untold(on=TODAY):
    return price_changes.untold_versions(on=on)


def text(document, template):
    with translation.override("de"):
        context = {"date": document.date, **document.data}
        return " ".join(render_to_string(f"exchange/price_notices/{template}.html", context).split())


def test_a_backdated_rise_is_neither_billed_nor_forecast_until_its_notice_takes_effect():
    contract = make_contract("avia-naturstrom", billed_until=day("2026-05-31"), **MONTHLY)
    PriceVersion.objects.update(agreed_indexation=True)  # as after an upgrade
    rise = copied("avia-naturstrom", "2026-06-01", energy_price=30)
    add_days(contract, "2026-06-01", "2026-06-30", "10")
    bill("2026-07-01")
    assert contract.invoices.get().lines.get(kind="energy").unit_price == Decimal("6.825")
    assert ContractOutlook(contract, on=TODAY).year_from(TODAY).prices[-1].price.value == Decimal("6.825")
    assert untold() == [rise]

    announce(rise)

    assert effective() == {contract.pk: "2027-01-18"}  # the month is over on a Saturday
    assert [version_on(contract, on) for on in ("2027-01-17", "2027-01-18")] == ["2021-02-08", "2026-06-01"]
    assert ContractOutlook(contract, on=TODAY).year_from(TODAY).prices[-1].price.value == 25
    assert (untold(), corrections.open_flags().count()) == ([], 0)
    add_days(contract, "2026-07-01", "2026-07-31", "10")
    bill("2026-08-01")
    [repeated] = contract.invoices.latest("pk").snapshot["outlook"]
    assert (repeated["day"], Decimal(repeated["energy_price"])) == ("2027-01-18", 25)


def test_each_contract_is_told_its_own_day():
    def signed(start, on, **more):
        return make_contract("energieag-fairteiler", start=start, signed=day(on), smart=True, **more)

    by_mail = signed("2025-05-01", "2025-04-10")
    by_post = signed("2025-05-01", "2025-04-10", e_communication=False)
    young, not_begun = signed("2026-12-01", "2026-11-02"), signed("2027-02-01", "2026-12-06")
    late_start = signed("2026-11-01", "2025-10-01")
    leaving = signed("2026-12-01", "2026-11-02", end="2027-06-30")
    newcomer = signed("2027-02-01", "2027-01-10")
    rise = copied("energieag-fairteiler", "2027-01-10", energy_price=25)
    assert [version_on(c, "2027-02-01") for c in (not_begun, newcomer)] == ["2025-04-01", "2027-01-10"]

    announce(rise)

    assert effective() == {
        by_mail.pk: "2027-01-18",
        by_post.pk: "2027-01-21",  # delivered on Monday 21 December
        young.pk: "2027-11-02",
        not_begun.pk: "2027-12-06",
        late_start.pk: "2027-05-01",
    }
    assert [str(c.price_notices.get().last_day_to_object) for c in (by_mail, by_post)] == [
        "2027-01-13",
        "2027-01-18",
    ]
    assert (Document.objects.count(), untold()) == (5, [])

    ending.take_back_end(leaving)
    assert (version_on(leaving, "2028-01-01"), untold()) == ("2025-04-01", [rise])
    price_changes.look_for_untold(on=TODAY)
    tasks.resume_announcements()
    assert (effective()[leaving.pk], untold()) == ("2027-11-02", [])


def test_a_change_of_tariff_keeps_the_prices_that_were_shown_and_a_cut_needs_no_notice():
    contract = make_contract("avia-naturstrom")
    operations.change_terms(
        contract, valid_from=day("2027-03-01"), tariff=Tariff.objects.get(code="avia-strom")
    )
    rise = copied("avia-strom", "2027-02-01", energy_price=12)
    cut = copied("avia-naturstrom", "2027-01-01", energy_price=8)
    assert [version_on(contract, on) for on in ("2027-01-01", "2027-03-01")] == ["2027-01-01", "2021-02-08"]
    assert untold() == [rise]
    announce(rise), announce(cut)
    days = dict(contract.price_notices.values_list("version", "effective"))
    assert days == {rise.pk: day("2027-09-01"), cut.pk: day("2027-01-01")}


def test_the_letters_for_a_floater_gas_and_feed_in_name_their_figures_and_basis():
    flat_epex(years=[2026])
    add_series("cegh_month_ahead", {f"2026-10-{n:02}": "30" for n in (1, 8, 15, 22)})
    add_series("market_price", {"2026-Q4": "9"})
    floater, producer = make_contract(), make_contract("avia-pv", annual_kwh=1000)
    gas = make_contract("avia-erdgas-floater", start="2025-08-01")
    announce(copied("hoffelner-natur-floater", "2027-02-01", fee=3, direct_debit_reduction=0), sphere="own")
    announce(copied("avia-erdgas-floater", "2027-02-01", fee=2), basis="Punkt 7 der AGB.")
    announce(copied("avia-pv", "2027-02-01", rule="fixed", energy_price=4))
    letters = {c: text(c.documents.get(), "_price_change") for c in (floater, gas, producer)}
    for words in ("× 1,07 + 3,00 =", "Lastschrift", "in unserer eigenen Sphäre", "§ 21", "Bindung"):
        assert words in letters[floater]
    assert "Lieferbedingungen. Punkt 7 der AGB." in letters[gas]
    assert "§ 21" not in letters[gas]
    assert [producer.documents.get().data[side]["year"] for side in ("old", "new")] == ["90.00", "40.00"]


def test_an_announcement_outlives_the_broker_and_a_crash_and_takes_fixed_queries(settings, monkeypatch):
    def no_broker(*args):
        raise OperationalError

    contracts = [make_contract("avia-strom") for _ in range(6)]
    rise = copied("avia-strom", "2027-02-01", energy_price=12)
    with monkeypatch.context() as patch:
        patch.setattr(tasks.write_price_letters, "delay", no_broker)
        announce(rise)
    counts = []
    for size in (1, 3):
        settings.BILLING_BATCH_SIZE = size
        with CaptureQueriesContext(connection) as captured:
            assert price_changes.write_batch(rise.announcements.get().pk, on=TODAY - 7 * DAY)
        counts.append(len(captured))
    assert (counts[0], len(effective()), untold()) == (counts[1], 4, [rise])

    tasks.resume_announcements(), tasks.resume_announcements()

    assert (Document.objects.count(), untold()) == (6, [])
    last = contracts[-1].documents.get()
    assert (last.date, last.data["reason"]) == (TODAY, "Beschaffung")


def test_an_announced_version_is_locked_until_it_is_withdrawn_with_a_letter():
    staying, objecting = make_contract("avia-strom"), make_contract("avia-strom")
    rise = copied("avia-strom", "2027-02-01", energy_price=Decimal("12.90"))
    announce(rise)
    lapsing = staying.price_notices.get()
    ending.object_to_prices(objecting.price_notices.get(), on=TODAY)
    rise.energy_price = Decimal("19.90")
    with pytest.raises(RefusedError, match="is announced"):
        rise.save()

    tasks.start_withdrawing_prices(rise, on=TODAY, reason="Irrtum")

    assert (version_on(staying, "2027-03-01"), effective(), untold()) == ("2021-02-08", {}, [rise])
    letters = [
        text(c.documents.get(kind="price_change_withdrawn"), "_withdrawal") for c in (staying, objecting)
    ]
    assert ["endet Ihr Vertrag am 30. April 2027" in letter for letter in letters] == [False, True]
    with pytest.raises(RefusedError, match="withdrawn"):
        ending.object_to_prices(lapsing, on=TODAY)
    rise.energy_price = Decimal("19.90")
    rise.save()
    announce(rise, on=day("2027-01-11"))
    assert effective() == {staying.pk: "2027-02-11"}
    assert staying.documents.latest("pk").data["new"]["energy"] == "16.5833"


def test_withdrawing_flags_what_was_billed_at_the_new_prices():
    contract = make_contract("avia-strom", billed_until=day("2026-05-31"), **MONTHLY)
    rise = copied("avia-strom", "2026-06-01", energy_price=12, agreed_indexation=True)
    PriceNotice.objects.create(
        contract=contract, version=rise, sent=day("2026-04-01"), effective=rise.valid_from
    )
    add_days(contract, "2026-06-01", "2026-06-30", "10")
    bill("2026-07-01")
    rise.energy_price = 13
    with pytest.raises(RefusedError, match="is announced"):
        rise.save()
    assert not corrections.open_flags().exists()
    tasks.start_withdrawing_prices(rise, on=TODAY, reason="Irrtum")
    assert corrections.open_flags().exists()
    assert corrections.propose(contract, on=TODAY).difference == Decimal("-12.33")  # 300 x (12 - 7.89) ct


def test_no_edit_makes_dearer_what_a_contract_has():
    make_contract("avia-strom")
    cut = copied("avia-strom", "2026-06-01", energy_price=7)
    for figures in ({"energy_price": "7.01"}, {"quoted_gross": False}, {"valid_from": "2026-07-01"}):
        for version in PriceVersion.objects.filter(pk=cut.pk):
            vars(version).update(figures)
            with pytest.raises(RefusedError, match="Contracts have"):
                version.save()
    cut.energy_price = 6
    cut.save()
    plan = copied("avia-strom", "2026-09-01", energy_price=12)
    plan.energy_price = 13
    plan.save()
    plan.delete()
    with pytest.raises(RefusedError, match="worse off"):
        cut.delete()


def test_an_objection_gets_its_letter_and_reason_and_staff_can_accept_a_late_one():
    contract = make_contract("avia-strom", e_communication=False)
    announce(copied("avia-strom", "2027-02-01", energy_price=12), on=day("2026-12-18"))
    notice = contract.price_notices.get()
    with pytest.raises(RefusedError, match="to 2027-01-20"):  # four weeks from Wednesday 23 December
        ending.object_to_prices(notice, on=day("2027-01-21"))
    ended = ending.object_to_prices(notice, on=day("2027-01-21"), accept_late=True)
    assert (ended.end, ended.end_reason) == (day("2027-04-30"), "objection")
    assert version_on(contract, "2027-04-30") == "2021-02-08"
    letter = text(contract.documents.get(kind="price_objection"), "objection_letter")
    for words in (
        "bis zum 30. April 2027",
        "Grundversorgung",
        "Wechsel",
        "Beratungsstelle",
        "Schlichtungsstelle",
    ):
        assert words in letter


def test_an_upgrade_marks_the_versions_and_completes_the_notices():
    rise = copied("avia-strom", "2026-06-01", energy_price=12)
    by_post = make_contract("avia-strom", e_communication=False, end="2026-08-31")
    by_mail = make_contract("avia-strom", end="2026-07-15")
    days = {"sent": "2026-04-01", "effective": "2026-06-01", "objected": "2026-04-10"}
    for contract in (by_post, by_mail):
        contract.price_notices.create(version=rise, **days)
        contract.documents.create(
            key=f"price_change:{rise.pk}:{contract.pk}", kind="price_change", date=TODAY
        )
    queue_new_documents(now=timezone.now())

    editor = SimpleNamespace(connection=connection)
    import_module("contracts.tariffs.migrations.0008_price_notices").mark_stored_versions(apps, editor)
    import_module("contracts.agreements.migrations.0008_price_notices").complete_notices(apps, editor)

    assert not PriceVersion.objects.filter(agreed_indexation=False).exists()
    stored = Contract.objects.order_by("pk").values_list("end_reason", "price_notices__by_post")
    assert list(stored) == [("objection", True), ("customer", False)]


def test_a_rise_for_new_customers_only_stops_warning_and_can_still_be_announced():
    contract = make_contract("avia-naturstrom", **MONTHLY)
    rise = copied("avia-naturstrom", "2026-12-01", energy_price=30)
    assert price_changes.can_be_kept_for_new_customers(rise, on=TODAY)
    for _ in range(2):
        price_changes.keep_for_new_customers(rise, on=TODAY)
    assert (untold(), version_on(contract, "2027-06-01")) == ([], "2021-02-08")
    assert not price_changes.can_be_kept_for_new_customers(rise, on=TODAY)

    announce(rise)
    assert version_on(contract, "2027-06-01") == "2026-12-01"
    with pytest.raises(RefusedError, match="announced already"):
        price_changes.keep_for_new_customers(rise, on=TODAY)


def test_a_notice_counts_from_the_day_on_which_its_letter_leaves():
    prompt, stuck, printed = (make_contract("avia-naturstrom", e_communication=True) for _ in range(3))
    announce(copied("avia-naturstrom", "2027-01-01", energy_price=30))
    queue_new_documents(now=noon("2026-12-16"))
    Mail.objects.update(state="waiting", sent_at=None)
    Mail.objects.filter(contract=prompt).update(state="sent", sent_at=noon("2026-12-16"))
    batch = PrintBatch.objects.create(registered=False, letter_count=1, page_count=1, posted_on="2027-01-11")
    Letter.objects.create(key="instead", document=printed.documents.get(), batch=batch)

    for _ in range(2):
        postpone_for_late_letters(on=day("2027-01-19"))
    # Posted on Monday the 11th, it arrives on Thursday the 14th; 14 February is a Sunday.
    assert effective() == {prompt.pk: "2027-01-18", stuck.pk: "2027-02-19", printed.pk: "2027-02-15"}
    assert printed.price_notices.get().last_day_to_object == day("2027-02-11")
    assert version_on(stuck, "2027-02-18") == "2021-02-08"
