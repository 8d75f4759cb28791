import pytest

from exchange.correspondence.models import Mail
from tests.web.storefront.visitors import apply, fill_in, known_prices, order

pytestmark = pytest.mark.usefixtures("shop_db")


@pytest.fixture(autouse=True)
def _without_redis(settings):
    settings.SEND_MAILS_AFTER_REQUEST = True


def test_the_link_is_sent_at_once_and_older_mails_stay(client, mailoutbox):
    older = Mail.objects.create(key="older", to="older@example.org", subject="Older")
    order(client, fill_in(client))
    assert [(mail.to, "/application/" in mail.body) for mail in mailoutbox] == [(["maxi@example.org"], True)]
    assert list(Mail.objects.filter(state=Mail.State.WAITING)) == [older]


def test_acceptance_sends_the_confirmation_and_the_invitation_in_one_mail(clerk, mailoutbox):
    known_prices()
    application = apply(package={"package": "free_days"})
    entries = {"start": application.start, "grid": "calculated", "grid_area": application.grid_area_id}
    url, entries = f"/admin/storefront/application/{application.pk}/accept/", entries | {"profile": "H0"}
    preview = clerk.post(url, entries)
    assert not mailoutbox
    clerk.post(url, entries | {"previewed": preview.context["previewed"]})
    assert [(len(mail.attachments), "/invitation/" in mail.body) for mail in mailoutbox] == [(1, True)]


def test_a_mail_server_that_is_down_costs_neither_page_nor_mail(client, monkeypatch):
    def refuse(self):
        raise ConnectionRefusedError

    monkeypatch.setattr("django.core.mail.backends.locmem.EmailBackend.open", refuse)
    assert "Posteingang" in order(client, fill_in(client)).text
    assert Mail.objects.values_list("state", "attempts").get() == (Mail.State.WAITING, 1)
