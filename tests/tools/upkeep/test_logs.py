import logging
import smtplib
from io import StringIO

import pytest
from celery.app import trace
from celery.worker.consumer import consumer
from django.db import IntegrityError, transaction
from django.test import Client
from django.urls import path

from contracts.users.models import User

# Put together here, because a traceback quotes the source.
NAME, ADDRESS = "Maria" + " Musterfrau", "musterfrau" + "@example.org"


def failing(request, token):
    raise ValueError(request.GET["q"])


urlpatterns = [path("invitation/<slug:token>/", failing)]


@pytest.fixture
def log():
    """What the product's own handler would write. No test may leave the name in it."""
    [handler] = (handler for handler in logging.getLogger().handlers if handler.name == "stderr")
    before = handler.setStream(written := StringIO())
    yield written.getvalue
    handler.setStream(before)
    assert "musterfrau" not in written.getvalue().lower()


logger = logging.getLogger("tests.logs")


def test_an_exception_leaves_its_class_place_and_cause_but_not_its_text(log):
    try:
        try:
            int(NAME)
        except ValueError as error:
            raise smtplib.SMTPRecipientsRefused({ADDRESS: (550, NAME.encode())}) from error
    except OSError as error:
        logger.exception("Mail %s: %r", 7, error)
    assert "Mail 7: 'smtplib.SMTPRecipientsRefused'" in log()
    assert "int(NAME)\nValueError\n" in log()


@pytest.mark.django_db
def test_a_database_error_does_not_quote_the_row(log):
    user = User.objects.create_user(ADDRESS, name=NAME)
    try:
        with transaction.atomic():
            User.objects.create_user(ADDRESS)
    except IntegrityError:
        logger.exception("Login %s", user)
    assert "django.db.utils.IntegrityError" in log()


def test_a_fault_of_the_machine_is_named(log, tmp_path):
    try:
        (tmp_path / NAME).read_text()
    except OSError:
        logger.exception("Reading")
    assert "FileNotFoundError: No such file or directory" in log()


@pytest.mark.django_db
def test_a_request_leaves_its_route_but_no_token_or_search_text(log, settings):
    settings.ROOT_URLCONF = __name__
    settings.TEMPLATES = []
    client = Client(raise_request_exception=False, enforce_csrf_checks=True)
    client.get("/invitation/musterfrau-token/", {"q": NAME})
    client.post("/invitation/musterfrau-token/")
    client.get(f"/{NAME}/")
    client.get("/", headers={"host": "musterfrau.example.org"})
    assert "500 GET /invitation/<slug:token>/" in log()
    assert "django.security.csrf 403 POST /invitation/<slug:token>/" in log()
    assert "404 GET (no route)" in log()
    assert "django.security.DisallowedHost 400" in log()


def test_celery_leaves_neither_arguments_nor_errors(log):
    celery = logging.getLogger("celery.worker")
    context = {"name": "bill", "id": "1", "description": "raised", "exc": repr(ValueError(NAME))}
    celery.error(trace.LOG_FAILURE, context)
    for template in (consumer.UNKNOWN_TASK_ERROR, consumer.INVALID_TASK_ERROR, consumer.MESSAGE_DECODE_ERROR):
        celery.error(template, *[NAME] * template.count("%"))
    assert "Task bill[1] raised" in log()
    assert "Received unregistered task" in log()


def test_addresses_and_accounts_are_caught_in_any_text(log):
    logger.warning(f"{ADDRESS}, AT61 1904 3002 3457 3201, AT0031000000000000000000000000001, AV-2026-000001")
    logger.error("Error handling request %s %s", "GET", f"/?q={NAME}")
    assert "[withheld], [withheld], [withheld], AV-2026-000001" in log()
