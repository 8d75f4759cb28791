"""Steps for a customer's rights to their data."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.utils import translation
from django.utils.http import content_disposition_header
from django.utils.text import slugify
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.ways_back import CHANGES_NOTHING, TAKES_BACK, Undo
from contracts.agreements.models import Customer
from web.operations import anonymising
from web.portal.archive import archive_of


class ExportData(Step[Customer]):
    slug = "export-data"
    title = _("Export all data")
    intro = _(
        "A ZIP file with all that is stored about this customer, and the information that the GDPR asks for. "
        "It holds the staff's notes too. Hand it only to someone whose identity you have checked."
    )
    permission = "contracts.change_customer"
    button = _("Download")
    way_back = CHANGES_NOTHING

    def perform(self, data: dict[str, Any]) -> HttpResponse:
        with translation.override(self.target.language):
            content = archive_of([self.target])
        self._log(str(self.title))
        name = f"{slugify(self.target.number).upper()}-{self.today}.zip"
        headers = {"Content-Disposition": str(content_disposition_header(True, name))}
        return HttpResponse(content, content_type="application/zip", headers=headers)


class SureForm(forms.Form):
    sure = forms.BooleanField(label=_("I know that this cannot be undone."))


class Anonymise(Step[Customer]):
    slug = "anonymise"
    title = _("Anonymise")
    intro = _(
        "Removes name, address, contact and bank details, notes, mails, the login and their history. "
        "While a debit can still be refunded, the request is noted and carried out afterwards. "
        "Letters stay for as long as the tax law requires, and invoices and the ledger stay as issued."
    )
    permission = "contracts.delete_customer"
    form_class = SureForm
    way_back = Undo("keep")  # while it waits

    def applies(self) -> bool:
        running = self.target.contracts.exclude(end__lt=self.today)
        return self.target.anonymised_on is None and not running.exists()

    def perform(self, data: dict[str, Any]) -> str:
        if day := anonymising.request_erasure(self.target, on=self.today):
            text = gettext("A debit can still be refunded. The customer will be anonymised on %(day)s.")
            return text % {"day": formats.short_date(day)}
        return gettext("The customer is anonymised.")


class KeepAfterAll(Step[Customer]):
    slug = "keep"
    title = _("Take back the request to anonymise")
    permission = "contracts.delete_customer"
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return hasattr(self.target, "erasure_request")

    def perform(self, data: dict[str, Any]) -> str:
        anonymising.take_back_request(self.target)
        return gettext("The request is taken back.")
