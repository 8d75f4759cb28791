"""What staff can do with documents, mails and print batches."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin_actions import Step
from contracts.document_store.models import Document
from exchange.correspondence import dispatch, outbox, queries, tasks
from exchange.correspondence.models import Letter, Mail, PrintBatch


class SendAgainForm(forms.Form):
    way = forms.ChoiceField(
        label=_("Send it"),
        choices=[("mail", _("by e-mail")), ("post", _("by post"))],
        widget=forms.RadioSelect,
    )


class SendAgain(Step[Document]):
    slug = "send"
    title = _("Send a copy")
    permission = "correspondence.change_mail"
    intro = _("The copy is the stored PDF. By post it goes to the address that is printed on it.")
    form_class = SendAgainForm

    def perform(self, data: dict[str, Any]) -> str:
        dispatch.send_again(self.target, by_post=data["way"] == "post")
        return gettext("The copy is queued.")


class FailedMailStep(Step[Mail | None]):
    """On a mail's page it is for that mail, above the list for all that have failed."""

    permission = "correspondence.change_mail"

    def failed(self) -> QuerySet[Mail]:
        mails = queries.visible_mails(self.request.user).filter(state=Mail.State.FAILED)
        return mails.filter(pk=self.target.pk) if self.target else mails

    def applies(self) -> bool:
        return self.failed().exists()


class Retry(FailedMailStep):
    slug = "retry"
    title = _("Try again")
    intro = _("A document goes to the e-mail address that the customer has now.")

    def perform(self, data: dict[str, Any]) -> str:
        count = outbox.retry(self.failed(), now=timezone.now())
        return gettext("E-mails queued again: %(count)s") % {"count": count}


class RetryAll(Retry):
    slug = "retry-all"
    title = _("Try all failed e-mails again")


class PrintInstead(FailedMailStep):
    slug = "print"
    title = _("Send by post instead")
    intro = _("The document goes into the next print batch.")

    def failed(self) -> QuerySet[Mail]:
        return super().failed().exclude(document=None)

    def perform(self, data: dict[str, Any]) -> str:
        count = outbox.print_instead(self.failed())
        return gettext("Letters queued: %(count)s") % {"count": count}


class PrintAllInstead(PrintInstead):
    slug = "print-all"
    title = _("Send all failed documents by post")


class MakeBatches(Step[None]):
    slug = "make"
    title = _("Gather the waiting letters now")
    permission = "correspondence.change_printbatch"
    intro = _("This also happens by itself every morning.")

    def applies(self) -> bool:
        return queries.sees_everyone(self.request.user) and Letter.objects.filter(batch=None).exists()

    def perform(self, data: dict[str, Any]) -> str:
        tasks.print_letters.delay()
        return gettext("The print batches appear here as soon as they are ready.")


class MarkPosted(Step[PrintBatch]):
    slug = "posted"
    title = _("Mark as posted")
    permission = "correspondence.change_printbatch"
    intro = _("Confirm that these letters were printed and went into the post today.")

    def applies(self) -> bool:
        return self.target.posted_on is None

    def perform(self, data: dict[str, Any]) -> str:
        PrintBatch.objects.filter(pk=self.target.pk, posted_on=None).update(posted_on=self.today)
        return gettext("The batch is marked as posted.")
