"""The whole admin over the demo's book."""

from pprint import pformat

import pytest
from django.contrib import admin
from django.db import connection, transaction
from django.db.models import Sum
from django.test.utils import CaptureQueriesContext
from django.urls import resolve, reverse

from billing.invoicing.models import Hold, Invoice, LedgerEntry, OpenItem
from billing.payments.models import DunningCase, PaymentPlan
from bonuses.models import BonusAccount
from contracts.agreements.models import Contract, Customer, TermsChange
from contracts.document_store.models import Document
from contracts.tariffs.models import BonusPackage, Tariff
from tests.factories import bill
from tests.web.office import rights
from tests.web.office.conftest import words
from tests.web.office.crawling import Crawl
from tools.demo import story
from tools.demo.households import with_story
from web.office.roles import ROLES

pytestmark = pytest.mark.django_db

ADMINS = sorted(admin.site._registry.values(), key=lambda each: each.opts.label)


@pytest.fixture(scope="module", autouse=True)
def _demo(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        story.play_two_years()
        bill("2027-01-02", dry_run=True)
        yield
        transaction.set_rollback(True)


@pytest.fixture(autouse=True)
def _on_the_demos_last_day(today):
    today(str(story.LAST_DAY))


def url(model_admin, page, *args):
    return reverse(f"admin:{model_admin.opts.app_label}_{model_admin.opts.model_name}_{page}", args=args)


def pages(model_admin, role, request, opened):
    """Each with the status that the role must get. One that a link has led to is not asked for again."""
    model = model_admin.opts.label_lower
    may_view = rights.may_view(role, model)
    row = (model_admin.get_queryset(request) if may_view else model_admin.model._default_manager).first()
    may = {"changelist": (may_view, ()), "add": (rights.may_add(role, model), ())}
    if row:
        may["change"] = (may_view, (row.pk,))
    if row and not may_view:
        may |= {"history": (False, (row.pk,)), "csv": (False, ())}
    for page, (is_allowed, args) in may.items():
        if not (is_allowed and resolve(url(model_admin, page, *args)).view_name in opened):
            yield url(model_admin, page, *args), 200 if is_allowed else 403
    for step in (*model_admin.list_steps, *model_admin.steps):
        target = row if step in model_admin.steps else None
        address = url(model_admin, step.slug, *([row.pk if row else 1] if step in model_admin.steps else []))
        if not rights.may_take(role, model, step.slug):
            yield address, 403  # the right is checked before the row is looked for
        elif step in model_admin.steps and not row:
            yield address, 404
        elif resolve(address).view_name not in opened:
            yield address, 200 if model_admin.offers(step(request, target)) else 302  # back, as things stand


def test_every_link_opens_in_german_and_no_page_without_the_right(clerk):
    crawl = Crawl(english=Document.objects.filter(language="en").values_list("title", flat=True))
    by_role = {}
    for role in ["Billing", "Administrator", *(role for role in ROLES if role != "Billing")]:
        client = clerk(role)
        known = by_role["Billing"] if role == "Administrator" else ()  # who may do all that Billing may
        opened = by_role[role] = crawl.as_role(client, role, skipping=known)
        assert len(opened) > (200 if role == "Administrator" else 15)
        request = client.get(reverse("admin:search")).wsgi_request
        for address, status in (page for each in ADMINS for page in pages(each, role, request, opened)):
            if (got := client.get(address).status_code) != status:
                crawl.faults[f"{role}: {address}"] = f"{got} instead of {status}"
    assert not crawl.faults, pformat(crawl.faults, width=200)


def test_no_lists_query_count_grows_with_its_rows(clerk, monkeypatch):
    client = clerk("Administrator")

    def queries(model_admin, rows):
        monkeypatch.setattr(model_admin, "list_per_page", rows)
        with CaptureQueriesContext(connection) as captured:
            client.get(url(model_admin, "changelist"))
        return len(captured)

    counts = {each.opts.label: (queries(each, 1), queries(each, 30)) for each in ADMINS}
    one, many = counts.pop("billing.OpenItem")
    assert many - one <= 6 < OpenItem.objects.count()  # plans, blocks and ends are read only if there are any
    assert {label: pair for label, pair in counts.items() if pair[1] > pair[0]} == {}


def test_the_read_only_role_is_offered_nothing_that_writes(clerk):
    request = clerk("Read-only").get(reverse("admin:index")).wsgi_request
    for each in (each for each in ADMINS if each.has_view_permission(request)):
        assert not each.has_add_permission(request), each
        assert not each.has_change_permission(request), each
        assert not each.has_delete_permission(request), each
        assert each.get_actions(request) == {}, each


def test_a_sales_partner_reaches_only_its_own_customers(clerk):
    client = clerk("Sales partner")
    own, other = (Contract.objects.get(number=with_story(name).contract) for name in ("portal", "reminded"))
    gas = own.customer.contracts.exclude(pk=own.pk).get()
    assert own.number in client.read("/admin/search/", q=own.customer.name)
    assert gas.number not in client.read("/admin/search/", q=own.customer.name)
    for text in (other.number, other.customer.name, other.metering_point.number, own.invoices.get().number):
        assert "Nothing was found" in client.read("/admin/search/", q=text)
    assert other.customer.name not in client.read("/admin/contracts/customer/")
    for page in (
        f"contract/{other.pk}/history",
        f"customer/{other.customer_id}/history",
        f"contract/{gas.pk}/change",
    ):
        assert client.get(f"/admin/contracts/{page}/").status_code in (302, 404)
    page = client.read(f"/admin/contracts/contract/{own.pk}/change/")
    assert "Balance" not in page
    assert own.customer.mandates.first().iban[-4:] not in page


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("muster anna", "K000001"),
        ("Demoplatz 3, 4020", "Bernd Beispiel"),
        ("k000003", "Bernd Beispiel"),
        ("V000004", "Clara Probe"),
        ("av 2026 000001", "AV-2026-000001"),
        ("AT 003100 04020 DEMO 0000 0000 0000 0003", "Bernd Beispiel"),
        ("at81 0000 0000 0000 0903", "Bernd Beispiel"),
        ("Probestraße", "Felix Platzhalter"),
    ],
)
def test_one_search_box(clerk, text, found):
    assert found in clerk("Customer service").read("/admin/search/", q=text)


def test_the_start_page_says_what_needs_doing(clerk):
    client = clerk("Administrator")
    start = client.get("/admin/")
    for task in (task for group in start.context["worklist"] for task in group["tasks"] if task.count):
        listed = client.get(task.url).context
        assert "cl" not in listed or listed["cl"].result_count >= task.count, task.url
    page = words(start)
    for text in [
        "Held: consumption is missing 2",
        "Contracts with invoices to correct 1",
        "Payments that are not matched 1",
        "Wash cards to send 1",
        "Past months that are not closed",
        "Applications to decide 2",
        "Rates and profile shares missing for 2027",
        "missing for the price of August 2026",
        "It has never run",
    ]:
        assert text in page


def test_the_demo_shows_every_tariff_package_and_state():
    billed = set(
        TermsChange.objects.filter(contract__invoices__isnull=False).values_list("tariff", flat=True)
    )
    assert billed >= set(Tariff.objects.filter(on_offer=True).values_list("pk", flat=True))
    assert not BonusPackage.objects.filter(contracts=None).exists()
    assert BonusAccount.objects.filter(entries__isnull=False).exists()
    assert set(Invoice.objects.values_list("occasion", flat=True)) == {"annual", "monthly", "final"}
    assert set(Hold.objects.values_list("reason", flat=True)) == {
        "missing_consumption",
        "implausible_consumption",
        "missing_price",
    }
    kinds = set(LedgerEntry.objects.values_list("kind", flat=True))
    assert kinds >= {"invoice", "cancellation", "instalment", "payment", "payout", "returned", "fee"}
    assert PaymentPlan.objects.get().state == "running"
    assert DunningCase.objects.filter(closed_on=None).values("stage").distinct().count() >= 2
    owed, still_open = (rows.objects.aggregate(sum=Sum("amount"))["sum"] for rows in (LedgerEntry, OpenItem))
    assert round(owed, 2) == round(still_open, 2)
    assert all(customer.email.endswith("@example.org") for customer in Customer.objects.all())
