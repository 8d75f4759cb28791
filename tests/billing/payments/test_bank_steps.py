"""The clerk's pages for reversals, gaps and blocked accounts."""

import pytest
from django.urls import reverse

from billing.invoicing.ledger import balance
from billing.payments.models import BankTransaction, Statement
from contracts.agreements.models import Mandate
from contracts.users.models import User
from tests.billing.payments.bank import book, collect, entry, owe, send_back
from tests.factories import make_contract

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def signed_in(client):
    client.force_login(User.objects.create_superuser(email="clerk@example.org", password="secret"))
    client.defaults["HTTP_ACCEPT_LANGUAGE"] = "en"


def url(name, *args):
    return reverse(f"admin:payments_{name}", args=args)


def test_a_clerk_picks_the_credit_that_was_reversed(client):
    contract = make_contract("avia-strom")
    book(entry("80", "2026-01-15", text=contract.number), entry("-80", "2026-01-16", text="Storno"))
    credit, waiting = BankTransaction.objects.order_by("pk")
    step = url("banktransaction_reversal", waiting.pk)
    assert contract.number in client.get(step).text
    token = client.post(step, {"original": credit.pk}).context["previewed"]
    client.post(step, {"original": credit.pk, "previewed": token})
    assert balance(contract) == 0
    assert (
        url("banktransaction_change", waiting.pk) in client.get(url("banktransaction_change", credit.pk)).text
    )


def test_a_gap_is_on_the_start_page_until_it_is_explained(client):
    book(entry("5", "2026-01-05"), number="1", balances=("5", "10"))
    book(entry("5", "2026-01-07"), number="3", balances=("500", "505"))
    later, gaps = Statement.objects.get(identifier="3"), f"{url('statement_changelist')}?gap=open"
    step = url("statement_explain-gap", later.pk)
    assert gaps in client.get(reverse("admin:index")).text
    assert list(client.get(gaps).context["cl"].result_list) == [later]
    assert step in client.get(url("statement_change", later.pk)).text
    assert "500" in client.get(step).text
    client.post(step, {"note": "Another account's statement"})
    assert gaps not in client.get(reverse("admin:index")).text


def test_a_death_is_on_the_start_page_and_a_block_can_be_lifted(client):
    dead, blocking = make_contract("avia-strom"), make_contract("avia-strom")
    owe(dead, "80", "2026-01-15"), owe(blocking, "80", "2026-01-15")
    collect("2026-01-15")
    send_back(dead.orders.get(), "2026-01-19", reason="MD07")
    send_back(blocking.orders.get(), "2026-01-19", reason="SL01")
    orders = url("order_changelist")
    assert f"{orders}?attention=died" in client.get(reverse("admin:index")).text
    for choice, contract in [("died", dead), ("blocked", blocking)]:
        listed = client.get(orders, {"attention": choice}).context["cl"].result_list
        assert list(listed) == [contract.orders.get()]
    client.post(url("order_resume", blocking.orders.get().pk))
    assert not Mandate.objects.exclude(suspended_on=None).exists()
