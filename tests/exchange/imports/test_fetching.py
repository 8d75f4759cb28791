from datetime import date
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from time import sleep
from urllib.parse import parse_qsl, urlsplit

import pytest

from contracts.agreements.models import Contract
from contracts.tariffs.models import SeriesValue
from exchange.imports import fetching, tasks
from exchange.imports.models import FileImport, SeriesConflict, WeatherStation
from tests.exchange.imports.files import awattar, contract, geosphere, table
from tests.factories import add_series

pytestmark = pytest.mark.django_db

ON = date(2025, 3, 14)
SILENCE = (0, b"")


class Service(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        self.server.asked.append((url.path, dict(parse_qsl(url.query))))
        status, body = self.server.replies.pop(0)
        if not status:
            sleep(1.2)
            return
        self.send_response(status)
        if status == 301:
            self.send_header("Location", body.decode())
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


@pytest.fixture
def service(settings, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Service) as server:
        server.asked, server.replies = [], []
        settings.AWATTAR_URL = settings.GEOSPHERE_URL = f"http://127.0.0.1:{server.server_port}"
        settings.FETCH_TIMEOUT_SECONDS = 1
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(fetching, "PAUSES", (0, 0))
        monkeypatch.setattr(fetching, "LOOK_BACK", ON - date(2025, 3, 12))
        Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_it_is_off_by_default(service):
    tasks.fetch_market_data()
    assert service.asked == []


def test_only_missing_days_are_asked_for_and_failures_are_tried_again(service):
    add_series("epex_at", dict.fromkeys(["2025-03-12", "2025-03-13", "2025-03-14"], "80"))
    WeatherStation.objects.create(number="56", name="linz")
    weather = geosphere("2025-03-12T00:00+00:00,56,4.5", "2025-03-13T00:00+00:00,56,5")
    service.replies = [SILENCE, (503, b""), (200, awattar(date(2025, 3, 15), -2)), (200, weather)]
    fetching.fetch_all(on=ON)
    fetching.fetch_all(on=ON)
    *_, prices, (_, station) = service.asked
    assert len(service.asked) == 4
    assert prices == ("/v1/marketdata", {"start": "1741993200000", "end": "1742079600000"})
    assert (station["station_ids"], station["start"], station["end"]) == ("56", "2025-03-12", "2025-03-13")
    assert SeriesValue.objects.get(series__code="epex_at", start=date(2025, 3, 15)).value == -2
    assert SeriesValue.objects.filter(series__code="temperature:linz").count() == 2


@pytest.mark.parametrize("replies", [[(500, b"")] * 3, [(404, b"")], [(200, table(contract()))]])
def test_a_failing_service_leaves_a_record_and_stops_no_other(service, replies):
    WeatherStation.objects.create(number="56", name="linz")
    service.replies = [*replies, (200, geosphere("2025-03-12T00:00+00:00,56,4.5"))]
    fetching.fetch_all(on=ON)
    assert list(FileImport.objects.order_by("pk").values_list("status", flat=True)) == ["failed", "done"]
    assert not Contract.objects.exists()


def test_an_empty_list_of_prices_is_no_success(service):
    service.replies = [(200, b'{"data": []}')]
    fetching.fetch_all(on=ON)
    assert FileImport.objects.get().status == "failed"


def test_recent_temperatures_are_read_again_and_a_day_that_is_still_empty_is_no_failure(service):
    add_series("epex_at", {f"2025-03-{day}": "80" for day in range(12, 16)})
    add_series("temperature:linz", {"2025-03-12": "4.5"})
    WeatherStation.objects.create(number="56", name="linz")
    service.replies = [(200, geosphere("2025-03-12T00:00+00:00,56,4.7", "2025-03-13T00:00+00:00,56,"))]
    fetching.fetch_all(on=ON)
    assert (service.asked[0][1]["start"], FileImport.objects.get().status) == ("2025-03-12", "done")
    assert SeriesConflict.objects.get().offered == Decimal("4.7")


def test_a_redirect_is_followed_within_the_service_only(service):
    prices = (200, awattar(date(2025, 3, 15), -2))
    by_another_name = f"http://localhost:{service.server_port}/v2".encode()
    service.replies = [(301, by_another_name), (301, b"/v2"), prices]
    fetching.fetch_all(on=ON)
    fetching.fetch_all(on=ON)
    assert [path for path, _ in service.asked] == ["/v1/marketdata", "/v1/marketdata", "/v2"]
    assert list(FileImport.objects.order_by("pk").values_list("status", flat=True)) == ["failed", "done"]
