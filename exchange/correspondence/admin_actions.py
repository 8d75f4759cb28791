"""What staff can do with documents, mails and print batches."""

from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Final, Undo
from common.messages import Message, message
from contracts.agreements.addressing import addressee_of
from contracts.document_store.letters import mailbox_of
from contracts.document_store.models import Document
from exchange.correspondence import free_letters, outbox, queries, tasks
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
    intro = _("The copy is the stored PDF. It goes to today's address, with a covering letter if need be.")
    form_class = SendAgainForm
    way_back = Undo("stop", model="documents.document")

    def details(self) -> str:
        addressee, printed = addressee_of(self.target.contract), self.target.data.get("recipient", {})
        name, email = mailbox_of(self.target, addressee)
        place = f"{printed['street']}, {printed['city']}" if printed.get("is_payer") else addressee.address
        values = {"name": name, "address": " / ".join(filter(None, [place, email]))}
        return format_html("<p>{}</p>", gettext("It goes to %(name)s, %(address)s.") % values)

    def perform(self, data: dict[str, Any]) -> str:
        self.remember(free_letters.send_copy(self.target, by_post=data["way"] == "post", on=self.today))
        return gettext("The copy is queued.")


class StopSending(Step[Document]):
    slug = "stop"
    title = _("Do not send")
    permission = "correspondence.change_mail"
    intro = _("Takes a copy, a personal letter or a statement out of the post. The document is kept.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return free_letters.can_be_stopped(self.target)

    def why_not(self) -> Message:
        return message("Nothing waits to be sent. If it has left, write to the customer to put it right.")

    def perform(self, data: dict[str, Any]) -> str:
        free_letters.stop(self.target)
        return gettext("It is not sent.")


class FailedMailStep(Step[Mail | None]):
    """On a mail's page it is for that mail, above the list for all that have failed."""

    permission = "correspondence.change_mail"
    way_back = Final(_("What has been sent cannot be called back. Write to the customer if it was wrong."))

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
    way_back = Final(
        _("A batch only gathers letters. Nothing leaves until you print it."), is_worth_a_warning=False
    )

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
    way_back = Undo("not-posted")

    def applies(self) -> bool:
        return self.target.posted_on is None

    def perform(self, data: dict[str, Any]) -> str:
        PrintBatch.objects.filter(pk=self.target.pk, posted_on=None).update(posted_on=self.today)
        return gettext("The batch is marked as posted.")


class MarkNotPosted(Step[PrintBatch]):
    slug = "not-posted"
    title = _("Not posted after all")
    permission = "correspondence.change_printbatch"
    intro = _("The batch is to be printed again, and the deadlines of its reminders wait until it is posted.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.target.posted_on is not None

    def perform(self, data: dict[str, Any]) -> str:
        PrintBatch.objects.filter(pk=self.target.pk).update(posted_on=None)
        return gettext("The batch is to be printed.")
