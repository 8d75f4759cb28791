import pytest
from django.contrib.auth.models import Permission
from django.urls import reverse
from django.utils import timezone

from common.framework.admin import admin_url
from contracts.document_store.models import Document
from contracts.tariffs.models import SalesPartner
from contracts.users.models import User
from exchange.correspondence import tasks
from exchange.correspondence.dispatch import queue_new_documents
from exchange.correspondence.models import Letter, Mail, PrintBatch

pytestmark = pytest.mark.django_db


@pytest.fixture
def clerk(client):
    user = User.objects.create(email="clerk@example.org", is_staff=True)
    user.user_permissions.set(
        Permission.objects.filter(content_type__app_label__in=["documents", "correspondence"])
    )
    client.force_login(user)
    return user


@pytest.fixture
def post_room(note):
    """A failed mail and a printed letter."""
    note(tariff="avia-strom"), note(tariff="avia-strom", dispatch="post")
    queue_new_documents(now=timezone.now())
    tasks.print_letters()
    Mail.objects.update(state="failed", error="550 <b>no such user</b>")


def url(name, *args):
    return reverse(f"admin:{name}", args=args)


def test_every_page_opens(client, clerk, post_room):
    for model in (Document, Mail, Letter, PrintBatch):
        listed = url(f"{model._meta.app_label}_{model._meta.model_name}_changelist")
        assert client.get(listed, {"q": "Notiz"}).context["cl"].result_count >= 1
        assert client.get(admin_url(model.objects.first())).status_code == 200
    assert "550 &lt;b&gt;no such user" in client.get(url("correspondence_mail_changelist")).text
    letters = client.get(
        url("correspondence_letter_changelist"), {"batch__id__exact": PrintBatch.objects.get().pk}
    )
    assert letters.context["cl"].result_count == 1


def test_pdfs_are_served_but_not_to_another_partners_staff(client, clerk, post_room):
    pdfs = [
        url("documents_document_pdf", Document.objects.first().pk),
        url("correspondence_printbatch_pdf", PrintBatch.objects.get().pk),
    ]
    assert [client.get(pdf).getvalue()[:4] for pdf in pdfs] == [b"%PDF", b"%PDF"]
    SalesPartner.objects.get(code="hoffelner").logins.add(clerk)
    assert [client.get(pdf).status_code for pdf in pdfs] == [404, 404]
    client.post(url("correspondence_mail_retry-all"))
    assert Mail.objects.get().state == "failed"


def test_a_damaged_file_is_reported_on_the_documents_page(client, clerk, post_room):
    document = Letter.objects.get().document
    Document.objects.filter(pk=document.pk).update(sha256="0" * 64)
    assert (
        "fehlt oder ist beschädigt"
        in client.get(url("documents_document_pdf", document.pk), follow=True).text
    )


@pytest.mark.parametrize(("step", "state", "letters"), [("retry", "waiting", 1), ("print", "printed", 2)])
def test_a_failed_mail_is_retried_or_printed(client, clerk, post_room, step, state, letters):
    client.post(url(f"correspondence_mail_{step}", Mail.objects.get().pk))
    assert (Mail.objects.get().state, Letter.objects.count()) == (state, letters)


def test_a_copy_is_gathered_and_marked_as_posted(client, clerk, post_room):
    client.post(url("documents_document_send", Document.objects.first().pk), {"way": "post"})
    client.post(url("correspondence_printbatch_make"))
    _, batch = PrintBatch.objects.order_by("pk")
    client.post(url("correspondence_printbatch_posted", batch.pk))
    assert PrintBatch.objects.get(posted_on__isnull=False) == batch
