import re
import smtplib
import time
from datetime import timedelta

import pytest
from allauth.mfa.totp.internal.auth import TOTP, format_hotp_value, generate_totp_secret, hotp_value
from django.core.mail import EmailMessage
from django.test import Client
from django.utils import timezone

from common.messages import RefusedError
from contracts.users.models import User
from exchange.correspondence.models import Mail
from tests.factories import make_contract
from web.portal import logins

pytestmark = pytest.mark.django_db

PASSWORD = "drei grüne Zähler"
NEW = {"password1": "vier rote Zähler", "password2": "vier rote Zähler"}


@pytest.fixture
def user():
    return User.objects.create_user("muster@example.org", PASSWORD)


@pytest.fixture
def clerk(settings):
    settings.STAFF_NEED_SECOND_FACTOR = True
    return User.objects.create_superuser("clerk@example.org", PASSWORD)


def sign_in(client, address, password=PASSWORD, **headers):
    return client.post("/portal/login/", {"login": address, "password": password}, **headers)


def is_signed_in(client):
    return "_auth_user_id" in client.session


def link_in(text):
    return re.search(r"http://[^/]+(\S+)", text)[1]


def code_for(secret):
    return format_hotp_value(hotp_value(secret, int(time.time()) // 30))


def invited(customer, days_ago=0):
    logins.invite(customer, on=timezone.localdate() - timedelta(days_ago))
    return link_in(Mail.objects.latest("pk").body)


def test_signs_in_by_address_in_any_case(client, user):
    assert sign_in(client, " Muster@Example.org").url == "/portal/"
    assert is_signed_in(client)


def test_nobody_can_register(client):
    assert client.post("/portal/signup/", {"email": "new@example.org", **NEW}).url == "/"
    assert not User.objects.exists()


def test_five_wrong_passwords_block_the_address_from_anywhere(user):
    for n in range(5):
        assert "ist falsch" in sign_in(Client(), user.email, "wrong", REMOTE_ADDR=f"192.0.2.{n}").text
    assert "Zu viele Versuche" in sign_in(Client(), user.email, HTTP_HOST="localhost:81").text


def test_behind_a_proxy_each_client_has_its_own_count(client, user, settings):
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = 1
    for n in range(10):
        sign_in(client, f"{n}@example.org", HTTP_X_FORWARDED_FOR=f"198.51.100.{n}, 192.0.2.1")
    assert "Zu viele Versuche" in sign_in(client, user.email, HTTP_X_FORWARDED_FOR="192.0.2.1").text
    assert sign_in(client, user.email, HTTP_X_FORWARDED_FOR="192.0.2.2").status_code == 302


def test_demo_logins_are_refused_in_production(client, settings):
    demo = User.objects.create_user("demo@example.org", PASSWORD, is_demo=True)
    assert sign_in(client, demo.email).status_code == 302
    settings.HTTPS = True
    assert client.get("/portal/").url.startswith("/portal/login/")
    assert "ist falsch" in sign_in(Client(), demo.email).text


def test_an_invitation_makes_a_login_once(client):
    customer = make_contract().customer
    link = invited(customer)
    assert "Ziffern" in client.post(link, {"password1": "12345678", "password2": "12345678"}).text
    assert "verschieden" in client.post(link, NEW | {"password2": "other"}).text
    assert client.post(link, NEW).url == "/portal/"
    customer.refresh_from_db()
    assert customer.user.check_password(NEW["password1"])
    assert is_signed_in(client)
    assert Client().post(link, NEW).status_code == 404


def test_an_invitation_ends_with_time_a_newer_one_or_a_new_address(client):
    customer = make_contract().customer
    assert client.get(invited(customer, days_ago=15)).status_code == 404
    older, newer = invited(customer), invited(customer, days_ago=14)
    assert (client.get(older).status_code, client.get(newer).status_code) == (404, 200)
    customer.email = "other@example.org"
    customer.save()
    assert client.get(newer).status_code == 404


def test_an_invitation_adds_to_an_existing_login_without_opening_it(client, user):
    customer = make_contract().customer
    customer.email = user.email.upper()
    customer.save()
    client.post(invited(customer), NEW)
    assert list(user.customers.all()) == [customer]
    assert User.objects.get(pk=user.pk).check_password(PASSWORD)
    assert not is_signed_in(client)


def test_staff_addresses_are_not_invited(clerk):
    customer = make_contract().customer
    customer.email = clerk.email
    with pytest.raises(RefusedError, match="staff login"):
        invited(customer)


def test_a_reset_link_works_once_and_stays_out_of_the_outbox(client, user, mailoutbox):
    client.post("/portal/password/reset/", {"email": user.email})
    link = link_in(mailoutbox[0].body)
    assert "Sie" in mailoutbox[0].body
    assert client.post(client.get(link).url, NEW, follow=True).status_code == 200
    assert sign_in(client, user.email, NEW["password1"]).status_code == 302
    assert "zu alt" in Client().get(link, follow=True).text
    [news] = Mail.objects.all()
    assert "Passwort wurde geändert" in news.body
    assert link not in news.body


def test_a_former_address_cannot_reset_the_password(client, user, mailoutbox):
    client.post("/portal/password/reset/", {"email": user.email})
    user.email = "new@example.org"
    user.save()
    client.post("/portal/password/reset/", {"email": "muster@example.org"})
    assert ["/password/reset/" in mail.body for mail in mailoutbox] == [True, False]


def test_a_mail_server_that_is_down_gives_no_error_page(client, user, monkeypatch, caplog):
    def refuse(self):
        raise smtplib.SMTPServerDisconnected

    monkeypatch.setattr(EmailMessage, "send", refuse)
    for address in (user.email, "nobody@example.org"):
        assert "Posteingang" in client.post("/portal/password/reset/", {"email": address}, follow=True).text
    assert "was not sent" in caplog.text


def test_the_admin_has_no_login_form_of_its_own(client, clerk):
    response = client.post("/admin/login/?next=/admin/", {"username": clerk.email, "password": PASSWORD})
    assert response.url.startswith("/portal/login/")
    assert not is_signed_in(client)


def test_staff_must_set_up_a_second_factor_and_keep_it(client, clerk, time_machine):
    sign_in(client, clerk.email)
    time_machine.move_to(time.time() + 600)  # the password is asked for again only after a while
    asked = client.get("/admin/", follow=True).wsgi_request.get_full_path()
    assert "totp" not in asked.partition("?")[0]
    setup = client.post(asked, {"password": PASSWORD}, follow=True)
    assert setup.request["PATH_INFO"] == "/portal/second-factor/totp/activate/"
    codes = client.post(
        setup.request["PATH_INFO"], {"code": code_for(setup.context["form"].secret)}, follow=True
    )
    assert codes.text.count("<li><code>") == 10
    assert client.get("/admin/").status_code == 200
    assert "müssen ihren zweiten Faktor" in client.post("/portal/second-factor/totp/deactivate/").text


def test_a_first_login_leads_to_the_recovery_codes_on_one_password(client, clerk):
    sign_in(client, clerk.email)
    setup = client.get("/admin/", follow=True)
    code = code_for(setup.context["form"].secret)
    assert client.post(setup.request["PATH_INFO"], {"code": code}, follow=True).text.count("<li><code>") == 10


def test_the_demos_staff_need_no_second_factor(client, clerk):
    User.objects.update(is_demo=True)
    assert sign_in(client, clerk.email).url == "/admin/"
    assert client.get("/admin/").status_code == 200


def test_with_a_second_factor_the_password_is_not_enough(client, user):
    TOTP.activate(user, secret := generate_totp_secret())
    challenge = sign_in(client, user.email).url
    assert "falsch oder zu alt" in client.post(challenge, {"code": "abcdef"}).text
    assert not is_signed_in(client)
    client.post(challenge, {"code": code_for(secret)})
    assert is_signed_in(client)


def test_a_customer_cannot_open_the_admin(client, user):
    sign_in(client, user.email)
    assert client.get("/admin/", follow=True).status_code == 403


@pytest.mark.parametrize("cache", ["database", pytest.param("redis", marks=pytest.mark.redis)])
def test_throttling_holds_across_processes(installation, cache, request):
    if cache == "redis":
        installation.env |= request.getfixturevalue("broker").env
    attempts = """
from django.test import Client
client, entries = Client(headers={"host": "localhost"}), {"login": "muster@example.org", "password": "wrong"}
print(["Zu viele" in client.post("/portal/login/", entries).text for _ in range(3)])
"""
    printed = [installation.python(attempts).strip() for _ in range(2)]
    assert printed == ["[False, False, False]", "[False, False, True]"]
