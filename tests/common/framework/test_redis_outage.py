import os
import socket
import uuid

import pytest
from celery import Celery
from django.core.cache import cache
from kombu.exceptions import OperationalError

from billing.invoicing import tasks as billing_tasks
from billing.invoicing.models import BillRun
from common.framework.redis_outage import RedisOrDatabaseCache
from config import settings as configured
from tests.factories import make_contract

pytestmark = pytest.mark.django_db


def use_redis(settings, url):
    settings.REDIS_URL = url
    settings.CACHES = {"default": configured._REDIS_CACHE | {"LOCATION": url}}


@pytest.fixture
def outage(settings, monkeypatch):
    monkeypatch.setattr(RedisOrDatabaseCache, "next_try", 0.0)
    with socket.socket() as deaf:  # it has a port and takes no connection
        deaf.bind(("127.0.0.1", 0))
        use_redis(settings, f"redis://127.0.0.1:{deaf.getsockname()[1]}/0")
        yield


def test_pages_answer_and_healthz_says_so(client, outage):
    for page in (
        "/",
        "/portal/login/",
        "/calculator/?postcode=4020&kwh=3500",
        "/sign-up/",
        "/healthz?only=pages",
    ):
        assert client.get(page, follow=True).status_code == 200, page
    health = client.get("/healthz")
    assert (health.status_code, health.text) == (503, "redis unavailable\n")


def test_logins_are_still_throttled(client, outage):
    tries = [
        client.post("/portal/login/", {"login": "a@example.org", "password": "x"}).text for _ in range(6)
    ]
    assert ["Zu viele" in text for text in tries] == [False] * 5 + [True]


def test_handing_over_a_task_fails_and_does_not_wait(settings, outage):
    with Celery(set_as_current=False, fixups=[]) as app:
        app.config_from_object(configured, namespace="CELERY")
        app.conf.update(CELERY_TASK_ALWAYS_EAGER=False)
        with app.connection_for_write(settings.REDIS_URL) as connection, pytest.raises(OperationalError):
            app.send_task("anything", connection=connection, ignore_result=True)


def test_a_clerk_is_told_and_the_run_stays_to_be_resumed(admin_client, monkeypatch):
    def refuse(*args):
        raise OperationalError

    make_contract()
    monkeypatch.setattr(billing_tasks.bill_batch, "delay", refuse)
    answer = admin_client.post("/admin/billing/billrun/start/", {"day": "2026-12-16", "dry_run": "on"})
    assert (answer.status_code, "Redis" in answer.text) == (503, True)
    assert BillRun.objects.get().finished_at is None


@pytest.mark.redis
def test_with_redis_up_it_is_used(client, settings):
    use_redis(settings, os.environ["TEST_REDIS_URL"])
    cache.set(key := uuid.uuid4().hex, 1, 5)
    assert (cache.get(key), cache.fallback.get(key), client.get("/healthz").text) == (1, None, "ok\n")
