import re
from dataclasses import replace
from datetime import timedelta

import pytest
from django.utils import timezone

from billing.invoicing import ledger
from billing.invoicing.models import LedgerEntry
from billing.payments.account_status import status_of
from billing.payments.decisions import decide_all
from common.messages import RefusedError
from contracts.agreements.models import Contract
from contracts.users.models import User
from exchange.correspondence.models import Mail
from tests.factories import make_contract
from tests.web.storefront.visitors import apply, in_days
from web.storefront import accepting, limits
from web.storefront.models import Withdrawal
from web.storefront.operations import delete_stale
from web.storefront.withdrawals import operations

pytestmark = pytest.mark.usefixtures("shop_db")


def later(days):
    return timezone.now() + timedelta(days)


def signed(days_ago):
    day = in_days(-days_ago).isoformat()
    return make_contract(signed=day, start=day)


def declare(about, email, **options):
    return operations.declare(
        Withdrawal(name="Maxi Muster", about=about, email=email), now=later(0), **options
    )


def post(client, about, email):
    return client.post("/withdraw/", {"name": "Maxi Muster", "about": about, "email": email}, follow=True)


def test_the_receipt_has_content_and_time_and_its_link_ends_the_contract(client):
    contract = signed(3)
    assert "Widerruf bestätigen" in client.get("/withdraw/").text
    for _ in range(2):
        page = post(client, f"Vertrag {contract.number.lower()}", contract.customer.email.upper())

    receipt, withdrawal = Mail.objects.get(), Withdrawal.objects.get()
    moment = f"16. Dezember 2026 um {timezone.localtime(withdrawal.sent_at):%H:%M} Uhr"
    assert all(part in receipt.body for part in (moment, "Maxi Muster", contract.number.lower(), "widerrufe"))
    assert "16. Dezember 2026 um" in page.text
    assert withdrawal.link in receipt.body
    client.get(withdrawal.link)
    assert Contract.objects.get().end is None

    for _ in range(2):
        assert "Endabrechnung" in client.post(withdrawal.link, follow=True).text
    assert Contract.objects.values_list("end", "end_reason").get() == (in_days(0), "withdrawal")
    assert Mail.objects.count() == 2


def test_a_stranger_learns_nothing_and_ends_nothing(client):
    contract = signed(3)
    answers = []
    for number in (contract.number, "V999999"):
        page = post(client, number, "stranger@example.org")
        texts = page.text + Mail.objects.latest("pk").body
        answers.append(re.sub(r'value="\w{64}"|\d\d:\d\d', "", texts.replace(number, "")))
    assert answers[0] == answers[1]
    operations.verify(Withdrawal.objects.earliest("pk"), now=later(0))
    assert Contract.objects.get().end is None
    assert Withdrawal.objects.filter(state="waiting").count() == 2


def test_a_signed_in_customer_needs_no_link():
    contract, user = signed(3), User.objects.create_user("maxi@example.org", "x")
    assert declare(contract.number, "other@example.org", user=user).state == "waiting"
    contract.customer.user = user
    contract.customer.save()
    assert declare(contract.number, user.email, user=user).state == "done"
    assert Contract.objects.get().end == in_days(0)


def test_a_clerk_matches_it_later_and_it_counts_from_when_it_was_sent(clerk):
    contract, withdrawal = signed(40), declare("Musterweg 7", "maxi@example.org")
    Withdrawal.objects.update(sent_at=later(-30))
    url = f"/admin/storefront/withdrawal/{withdrawal.pk}/carry-out/"
    assert "keine bekannte Nummer" in clerk.get(url).text
    clerk.post(url, {"subject": contract.number, "is_checked": "on"})
    assert Contract.objects.get().end == in_days(-30)
    assert Withdrawal.objects.values_list("state", "contract").get() == ("done", contract.pk)


def test_a_late_one_waits_for_a_clerk_and_is_deleted_only_after_the_decision():
    contract = signed(40)
    late, unknown = declare(contract.number, contract.customer.email), declare("?", "maxi@example.org")
    operations.verify(late, now=later(0))
    assert (late.state, Mail.objects.filter(body__contains=late.link).count()) == ("waiting", 0)
    operations.reject(unknown, reason="Wir finden nichts.", by=None, now=later(0))
    assert "Wir finden nichts." in Mail.objects.latest("pk").body
    delete_stale(now=later(500))
    assert (Withdrawal.objects.get(), Mail.objects.count()) == (late, 1)
    with pytest.raises(RefusedError, match="only within"):
        operations.carry_out(late, contract, by=None, now=later(2))
    operations.carry_out(late, contract, by=None, now=later(2), accept_late=True)
    assert Contract.objects.get().end == in_days(0)


def test_an_application_is_not_accepted_while_its_withdrawal_waits():
    application = apply()
    withdrawal = declare(application.reference, application.email)
    with pytest.raises(RefusedError, match="withdrawal names"):
        accepting.accept(application, accepting.Decision(start=application.start), by=None, now=later(0))
    operations.verify(withdrawal, now=later(1))
    application.refresh_from_db()
    assert (application.state, application.withdrawn_at) == ("withdrawn", withdrawal.sent_at)


def test_a_flood_is_limited_and_a_link_is_not_passed_on(client, monkeypatch):
    monkeypatch.setattr(limits, "WITHDRAWALS", replace(limits.WITHDRAWALS, most=12))
    assert "ohne Link" in post(client, "https://example.org", "maxi@example.org").text
    pages = [post(client, f"V{n}", f"maxi{max(n, 5)}@example.org") for n in range(13)]
    assert [page.status_code for page in pages] == [200] * 12 + [429]
    assert (Withdrawal.objects.count(), Mail.objects.count()) == (12, 9)
    assert [n for n, page in enumerate(pages) if "keine weitere E-Mail" in page.text] == [5, 10, 11]


def test_no_money_is_collected_while_the_customers_withdrawal_waits():
    contract = signed(3)
    ledger.post(
        [LedgerEntry(key="fee", contract=contract, kind="fee", amount=9, day=in_days(0), due_on=in_days(0))]
    )

    def waits():
        return decide_all(status_of(contract, on=in_days(0)))[0].waits_for

    declare(contract.number, "stranger@example.org")
    assert waits() is None
    first = declare(contract.number, contract.customer.email)
    assert waits() == "block"
    operations.reject(first, reason="Ein Versehen", by=None, now=later(0))
    assert waits() is None
    second = declare(f"Vertrag {contract.number}", contract.customer.email)
    assert waits() == "block"
    operations.verify(second, now=later(0))
    assert waits() is None
