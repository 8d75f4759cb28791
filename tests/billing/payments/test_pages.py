from copy import deepcopy
from decimal import Decimal

import pytest
from django.contrib import admin
from django.contrib.auth.models import Permission
from django.contrib.messages.storage.cookie import CookieStorage
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from time_machine import travel

from billing.invoicing.ledger import balance
from billing.payments import admin_actions, files, tasks
from billing.payments.models import Order, PaymentFile
from contracts.document_store.models import Document
from contracts.document_store.store import stored_pdf
from contracts.tariffs.models import SalesPartner
from contracts.users.models import User
from tests.billing.payments.bank import open_amounts, owe, pay
from tests.billing.payments.scene import TODAY, scene
from tests.factories import day, make_contract, noon
from tests.pdfs import text_of

pytestmark = pytest.mark.django_db

ADMINS = [page for page in admin.site._registry.values() if page.opts.app_label in ("payments", "accounting")]


@pytest.fixture(scope="module")
def stored_world(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic(), travel(noon(TODAY)):
        yield scene(name="<b>Muster</b> Müller")
        transaction.set_rollback(True)


@pytest.fixture
def world(stored_world):
    """What a test does to the rows is rolled back. What it does to the objects is done to copies."""
    return deepcopy(stored_world)


@pytest.fixture
def clerk(client):
    user = User.objects.create_superuser(email="clerk@example.org", password="secret")
    client.force_login(user)
    return user


@pytest.fixture
def take(rf, clerk):
    """Takes a step as the contract's page does; without data it only opens it."""

    def respond(step_class, contract, data=None):
        request = rf.get("/") if data is None else rf.post("/", data)
        request.user, request._messages = clerk, CookieStorage(request)
        step = step_class(request, contract)
        assert step.applies()
        response = step.respond(back="/", context={"opts": Order._meta})
        if token := data is not None and getattr(response, "context_data", {}).get("previewed"):
            assert "previewed" not in data
            return respond(step_class, contract, data | {"previewed": token, "is_meant": "yes"})
        return response.render() if response.status_code == 200 else response

    return respond


def confirmed(client, address, data=None):
    token = client.post(address, data).context["previewed"]
    return client.post(address, (data or {}) | {"previewed": token})


def url(name, *args):
    return reverse(f"admin:payments_{name}", args=args)


def test_every_page_opens_and_names_stay_text(world, clerk, client):
    for page in ADMINS:
        urls = [page.url("changelist"), *(page.url(step.slug) for step in page.list_steps)]
        for row in page.model.objects.all()[:3]:
            urls += [page.url("change", row.pk), *(page.url(step.slug, row.pk) for step in page.steps)]
        for address in urls:
            response = client.get(address, follow=True)
            assert (response.status_code, b"<b>Muster" in response.content) == (200, False), address


def test_lists_filter_by_what_needs_doing(world, clerk, client):
    files.fetch(PaymentFile.objects.earliest("pk"))
    waiting = client.get(url("paymentfile_changelist"), {"state": "waiting"}).context["cl"]
    exhausted = client.get(url("dunningcase_changelist"), {"stage": "exhausted"}).context["cl"]
    assert list(waiting.result_list) == [world.file]
    assert [case.contract for case in exhausted.result_list] == [world.late]


def test_lists_have_a_fixed_number_of_queries(world, clerk, client):
    def counts():
        for page in ADMINS:
            with CaptureQueriesContext(connection) as queries:
                client.get(page.url("changelist"))
            yield len(queries)

    before = list(counts())
    scene()
    assert list(counts()) == before


def test_steps_need_their_permission_and_a_partner_sees_no_bank_data(world, clerk, client):
    clerk.is_superuser = False
    clerk.save()
    clerk.user_permissions.set(Permission.objects.filter(codename__startswith="view_"))
    assert client.post(url("paymentfile_download", world.file.pk)).status_code == 403
    assert client.post(url("banktransaction_assign", world.waiting.pk)).status_code == 403
    clerk.partners.add(SalesPartner.objects.create(code="other", name="Other"))
    for page in ADMINS:
        if page.opts.app_label == "payments":
            assert client.get(page.url("changelist")).context["cl"].result_count == 0
    assert client.get(reverse("admin:accounting_account_journal")).status_code == 302
    known = {
        f"{app}.{code}" for app, code in Permission.objects.values_list("content_type__app_label", "codename")
    }
    every = [
        *admin_actions.CONTRACT_STEPS,
        *(step for page in ADMINS for step in (*page.steps, *page.list_steps)),
    ]
    assert {step.permission for step in every} <= known


def test_a_clerk_downloads_withdraws_and_collects_again(world, clerk, client):
    assert client.post(url("paymentfile_download", world.file.pk)).content == world.file.content
    client.post(url("paymentfile_withdraw", world.file.pk))
    confirmed(client, url("paymentfile_collect"), {"due_by": "2026-03-12"})
    assert PaymentFile.objects.latest("pk").total == world.file.total
    assert PaymentFile.objects.latest("pk") != world.file
    report = client.post(
        reverse("admin:accounting_account_open-items"), {"last_day": TODAY, "file_format": "csv"}
    )
    assert world.late.number in report.content.decode()


def test_a_clerk_assigns_takes_back_and_splits(world, clerk, client):
    confirmed(client, url("banktransaction_assign", world.waiting.pk), {"suggested": world.late.pk})
    assert balance(world.late) == 5
    confirmed(client, url("banktransaction_reopen", world.waiting.pk))
    shares = {
        "contract_1": world.late.number.lower(),
        "amount_1": "80,50",
        "contract_2": world.disputing.number,
    }
    assert (
        client.post(url("banktransaction_split", world.waiting.pk), shares | {"amount_2": "5"}).status_code
        == 200
    )
    confirmed(client, url("banktransaction_split", world.waiting.pk), shares | {"amount_2": "5,5"})
    assert (balance(world.late), balance(world.disputing)) == (Decimal("10.50"), Decimal("80.50"))


def test_the_steps_of_a_contract(world, take):
    late = world.late
    for step in (
        admin_actions.ChangeAccount,
        admin_actions.GrantPlan,
        admin_actions.Block,
        admin_actions.RecordCash,
        admin_actions.CancelEntry,
        admin_actions.EndForArrears,
    ):
        assert take(step, late).status_code == 200
    take(admin_actions.EndForArrears, late, {"posted_on": "2026-02-16", "last_day": "2026-03-16"})
    take(admin_actions.CancelEntry, late, {"entry": late.entries.get(kind="fee").pk, "reason": "Goodwill"})
    take(admin_actions.RecordCash, late, {"amount": "6", "receipt": "17", "day": TODAY})
    assert (late.end, open_amounts(late)) == (day("2026-03-16"), [80])
    take(admin_actions.Block, late, {"reason": "Meter"})
    take(admin_actions.LiftBlocks, late, {})
    wanted = {"months": 4, "first_due": "2026-04-01"}
    take(admin_actions.GrantPlan, late, wanted)
    assert [rate.amount for rate in late.payment_plans.get().rates.all()] == [20] * 4
    take(admin_actions.ChangeAccount, late, {"holder": "Muster", "iban": "at61 1904 3002 3457 3201"})
    pay(late, "100", str(TODAY))
    take(admin_actions.PayOutCredit, late, {})
    assert (late.orders.get().amount, late.orders.get().iban) == (-20, "AT611904300234573201")


def test_the_scheduled_tasks_collect_on_time(world, settings, tmp_path):
    settings.SEPA_OUTPUT_DIR = str(tmp_path / "bank")
    owe(contract := make_contract("avia-strom"), "50", "2026-03-12")
    for task in (tasks.expire_mandates, tasks.collect_due, tasks.pay_out_due, tasks.dun) * 2:
        task.delay()
    order = contract.orders.get()
    assert (order.day, contract.documents.count()) == (day("2026-03-12"), 0)
    assert (tmp_path / "bank" / order.file.filename).read_bytes() == order.file.content


def test_letters_are_german_and_say_what_they_must(world):
    expected = {
        "debit_notice": ["12.03.2026", "86,00", "M000001", world.debited.supplier.creditor_id],
        "debit_returned": ["AM04", "3,50", "89,50", "2. Februar 2026"],
        "payment_plan": ["498,37", "41,54", "29.01.2026", "M000003"],
        "plan_broken": ["43,00", "86,00", "Grundversorgung", "Vorauszahlungszähler", "Beratungsstelle"],
        "new_account": ["<b>Muster</b> Müller", "Mandatsreferenz"],
    }
    for kind, words in expected.items():
        text = text_of(stored_pdf(Document.objects.filter(kind=kind).earliest("pk")))
        assert [word for word in words if word not in text] == [], kind
