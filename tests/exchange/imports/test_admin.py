from datetime import date

import pytest
from django.contrib.auth.models import Permission
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from common.framework.admin import admin_url
from contracts.agreements.models import Contract
from contracts.metering.models import IntervalDay
from contracts.tariffs.models import SalesPartner
from contracts.users.models import User
from exchange.imports import tasks
from exchange.imports.models import FileImport, SeriesConflict
from tests.exchange.imports.files import awattar, contract, load, point, series, table
from tests.factories import make_contract

pytestmark = pytest.mark.django_db

UPLOAD = "admin:imports_fileimport_upload"


@pytest.fixture
def sign_in(client):
    def with_permissions(*names):
        user = User.objects.create_user(f"clerk{User.objects.count()}@example.org", is_staff=True)
        user.user_permissions.set(Permission.objects.filter(codename__in=names))
        client.force_login(user)
        client.defaults["HTTP_ACCEPT_LANGUAGE"] = "en"
        return user

    return with_permissions


@pytest.fixture
def clerk(sign_in):
    return sign_in("add_fileimport", "view_fileimport", "change_seriesconflict", "view_seriesconflict")


def upload(client, content):
    page = client.post(reverse(UPLOAD), {"file": SimpleUploadedFile("Bestand.csv", content)}, follow=True)
    return page.text, admin_url(FileImport.objects.latest("pk"))


def test_a_file_is_previewed_and_imported_once(client, clerk):
    page, url = upload(client, content := table(contract()))
    assert "1 new, 0 corrected, 0 unchanged" in page
    assert not Contract.objects.exists()
    client.post(url, {"confirm": "1"})
    assert "under way or done" in client.post(url, {"confirm": "1"}, follow=True).text
    assert Contract.history.get().history_user == clerk
    assert b"".join(client.get(url.replace("change", "original")).streaming_content) == content
    assert "Bestand.csv" in client.get(reverse("admin:imports_fileimport_changelist")).text


def test_it_asks_for_metering_point_and_direction(client, clerk, monkeypatch):
    monkeypatch.setattr("exchange.imports.kinds.meter_values.OWN_FILE", "")
    make_contract(smart=True)
    page, url = upload(client, table("start,kwh", "2025-01-01,8.5"))
    assert all(text in page for text in ("8.500 kWh", "Which metering point", "consumption or feed-in"))
    assert "Import now" not in page

    answers = {"metering_point": point(), "direction": "consumption", "confirm": "1"}
    assert "This metering point is unknown" in client.post(url, answers | {"metering_point": point(9)}).text
    assert "measures consumption" in client.post(url, answers | {"direction": "feed_in"}, follow=True).text
    assert "Import now" in client.post(url, answers, follow=True).text
    assert not IntervalDay.objects.exists()
    client.post(url, answers)
    assert IntervalDay.objects.count() == 1


def test_faults_are_shown_as_text_and_can_all_be_downloaded(client, clerk):
    page, url = upload(client, table(*(contract(n, start="<b>soon") for n in range(150))))
    assert page.count("&lt;b&gt;soon") == 100
    assert client.get(url.replace("change", "report")).text.count("<b>soon") == 150


def test_a_large_file_goes_to_a_worker_and_shows_progress(client, clerk, monkeypatch):
    queued = []
    monkeypatch.setattr(tasks, "SMALL_FILE_BYTES", 10)
    monkeypatch.setattr(tasks.work_on, "delay", queued.append)
    page, url = upload(client, table(contract()))
    assert "<progress" in page
    tasks.work_on(*queued)
    assert "Import now" in client.get(url).text


def test_who_may_only_look_cannot_import(client, clerk, sign_in):
    _, url = upload(client, table(contract()))
    sign_in("view_fileimport")
    assert "Import now" not in client.get(url).text
    assert client.post(url, {"confirm": "1"}).status_code == 403
    assert client.get(reverse(UPLOAD)).status_code == 403
    sign_in()
    assert client.get(url.replace("change", "original")).status_code == 403


def test_a_partners_staff_import_only_purchases_and_see_only_their_own_files(client, clerk, sign_in):
    _, url = upload(client, table(contract()))
    SalesPartner.objects.first().logins.add(sign_in("add_fileimport", "view_fileimport"))
    assert client.get(url.replace("change", "original")).status_code == 404
    assert "only purchases" in upload(client, table(contract()))[0]


def test_a_conflict_is_decided_from_the_list(client, clerk):
    load(series("epex_at,2025-03-14,80"))
    load(awattar(date(2025, 3, 14), 81))
    chosen = {"action": "accept", "_selected_action": SeriesConflict.objects.get().pk}
    page = client.post(reverse("admin:imports_seriesconflict_changelist"), chosen, follow=True)
    assert "1 conflict is decided" in page.text
    assert SeriesConflict.objects.get().stored.value == 81
