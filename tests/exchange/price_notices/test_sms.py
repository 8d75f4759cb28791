import json
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from django.utils import timezone

from contracts.users.models import User
from exchange.correspondence import retry_queue
from exchange.price_notices import queries, sms, tasks
from exchange.price_notices.models import TextMessage
from tests.factories import make_contract

SILENCE = 0


@pytest.fixture
def gateway(settings, db):
    """A mock on loopback that answers with `statuses`, and then with 200."""
    over = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.received.append((self.headers, body))
            status = server.statuses.pop(0) if server.statuses else 200
            if status == SILENCE:
                over.wait(10)
                return
            self.send_response(status)
            self.end_headers()
            self.wfile.write(b"<b>said the gateway</b>")

        def log_message(self, *args):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.statuses = [], []
        settings.SMS_GATEWAY_URL = f"http://127.0.0.1:{server.server_port}/send"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        over.set()
        server.shutdown()


def queue(count=1):
    contract = make_contract()
    for n in range(count):
        TextMessage.objects.create(key=f"k{n}", contract=contract, to="+436641234567", text="Grüße")
    return timezone.now()


def states():
    return list(TextMessage.objects.order_by("pk").values_list("state", "attempts"))


@pytest.mark.parametrize(
    ("typed", "number"),
    [
        *((typed, "+436641234567") for typed in ("0664/123 45-67", "+43 (0)664 1234567", "(0664) 1234567")),
        *((typed, "+436641234567") for typed in ("0043 664 1234567", "+43 0664 1234567")),
        ("+49 171 1234567", "+491711234567"),
        ("0664 1234567 Fax", ""),
        ("0677 61234567", "+4367761234567"),
        *((typed, "") for typed in ("+49 30 123456", "+999 123456789", "0900 123456", "01 5123456")),
        *((typed, "") for typed in ("0732 123456", "0662 123456", "06542 123456", "", "keine", "664")),
    ],
)
def test_mobile_numbers(typed, number):
    assert sms.mobile_number(typed) == number


def test_a_message_is_sent_once_in_the_gateways_own_words(gateway, settings):
    settings.SMS_GATEWAY_AUTHORIZATION, settings.SMS_SENDER = "Bearer sample", "Muster"
    settings.SMS_GATEWAY_FIELDS = {"text": "message"}
    now = queue()
    assert [sms.send_batch(now=now), sms.send_batch(now=now + timedelta(days=1))] == [True, False]
    [(headers, body)] = gateway.received
    assert body == {"to": "+436641234567", "from": "Muster", "message": "Grüße"}
    assert headers["Authorization"] == "Bearer sample"
    assert states() == [("sent", 1)]


def test_nothing_is_tried_while_it_is_off(db):
    assert not sms.send_batch(now=queue())
    assert states() == [("waiting", 0)]


@pytest.mark.parametrize("trouble", [503, 429, SILENCE])
def test_trouble_stops_the_batch_and_is_retried_under_the_same_key(gateway, settings, trouble):
    settings.SMS_GATEWAY_TIMEOUT = 0.3 if trouble == SILENCE else 10
    gateway.statuses, now = [trouble], queue(2)
    assert not sms.send_batch(now=now)
    assert states() == [("waiting", 1), ("waiting", 0)]
    settings.SMS_GATEWAY_TIMEOUT = 10
    sms.send_batch(now=now + timedelta(minutes=5))
    assert states() == [("sent", 2), ("sent", 1)]
    first, again, other = (headers["Idempotency-Key"] for headers, _body in gateway.received)
    assert first == again != other


def test_it_gives_up_after_six_attempts(gateway):
    gateway.statuses, now = [500] * 9, queue()
    for days in range(9):
        sms.send_batch(now=now + timedelta(days=days))
    assert states() == [("failed", 6)]


def test_a_refusal_holds_up_no_other_and_staff_can_send_again(gateway, client):
    gateway.statuses = [400]
    sms.send_batch(now=queue(2))
    assert states() == [("failed", 1), ("sent", 1)]
    client.force_login(User.objects.create_superuser("clerk@example.org", "x"))
    assert "HTTP 400 &lt;b&gt;said the gateway" in client.get("/admin/notices/textmessage/").text
    assert (
        client.get(f"/admin/notices/textmessage/{queries.failed_texts().get().pk}/change/").status_code == 200
    )
    client.post("/admin/notices/textmessage/retry/")
    sms.send_batch(now=timezone.now())
    assert states() == [("sent", 1), ("sent", 1)]


def test_the_scheduled_task_sends_batch_after_batch_and_nothing_twice(gateway, monkeypatch):
    monkeypatch.setattr(retry_queue, "BATCH_SIZE", 2)
    queue(5)
    tasks.send_texts()
    tasks.send_texts()
    assert states() == [("sent", 1)] * 5
    assert len(gateway.received) == 5


def test_the_scheduled_task_waits_for_the_back_off(gateway, time_machine):
    gateway.statuses = [503]
    time_machine.move_to(queue(), tick=False)
    for minutes, expected in ((0, ("waiting", 1)), (4, ("waiting", 1)), (1, ("sent", 2))):
        time_machine.shift(timedelta(minutes=minutes))
        tasks.send_texts()
        assert states() == [expected]
