from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.messages import RefusedError, message
from contracts.agreements.contact import change_contact
from contracts.agreements.models import Contract, Party
from contracts.agreements.parties import load_parties
from web.portal import forms, logins
from web.portal.archive import archive
from web.portal.views.base import Change, Data, Page


def _addressed_elsewhere(contracts: QuerySet[Contract]) -> list[tuple[Contract, Party]]:
    parties = load_parties([contract.pk for contract in contracts])
    return [(contract, party) for contract in contracts if (party := parties[contract.pk].addressee)]


def _still_going_to(contract: Contract, party: Party) -> str:
    text = gettext("Invoices and letters for %(number)s still go to %(address)s. Tell us to change that.")
    return text % {"number": contract.number, "address": party}


class Profile(Page):
    template = "web/portal/profile.html"
    title = _("Your details")

    def context(self) -> Data:
        contracts = Contract.objects.filter(customer__user=self.user).order_by("pk")
        return {
            "customers": self.user.customers.filter(merged_into=None).order_by("pk"),
            "addressed_elsewhere": _addressed_elsewhere(contracts),
        }


class Archive(Page):
    def get(self, request: HttpRequest) -> HttpResponseBase:
        disposition = content_disposition_header(True, gettext("my-data") + f"-{self.today}.zip")
        headers = {"Content-Disposition": str(disposition)}
        return HttpResponse(archive(self.user), content_type="application/zip", headers=headers)


class Contact(Change):
    title = _("Contact details")
    intro = _("This is the address for letters. If you are moving, please report the move under “Contract”.")
    matter = _("Your contact details")
    form_class = forms.ContactForm

    def load(self, **arguments: Any) -> None:
        self.customer = get_object_or_404(self.user.customers, merged_into=None, pk=arguments["customer"])

    def form_options(self) -> Data:
        return {"initial": {name: getattr(self.customer, name) for name in self.form_class.base_fields}}

    def perform(self, data: Data) -> str:
        change_contact(self.customer, **data)
        saved = gettext("Your contact details are saved.")
        contracts = self.customer.contracts.filter(void=False).order_by("pk")
        return " ".join([saved, *(_still_going_to(*each) for each in _addressed_elsewhere(contracts))])

    def confirm(self, result: str) -> None:
        self.record(
            self.customer, [result, "\n".join(filter(None, [self.customer.address, self.customer.phone]))]
        )


class Email(Change):
    title = _("Change your e-mail address")
    intro = _("You sign in with it, and our e-mails go there. We will send a link to confirm it.")
    button = _("Send the link")
    form_class = forms.EmailForm

    def form_options(self) -> Data:
        return {"user": self.user}

    def perform(self, data: Data) -> str:
        return gettext("Please open the link that we have sent to %(address)s.") % {"address": data["email"]}

    def prepare(self, data: Data) -> None:
        logins.ask_to_confirm_address(self.user, data["email"])


class ConfirmEmail(Change):
    template = "web/portal/confirm_email.html"
    title = _("Change your e-mail address")
    matter = _("Your e-mail address")
    button = _("Use this address")

    def load(self, **arguments: Any) -> None:
        self.address = logins.address_to_confirm(self.user, arguments["token"]) or ""

    def check(self) -> None:
        if not self.address:
            raise RefusedError(message("This link is no longer valid."))

    def perform(self, data: Data) -> str:
        result = gettext("Your e-mail address is now %(address)s.") % {"address": self.address}
        for customer in self.user.customers.all():  # while it still goes to the former address
            self.record(customer, [result])
        logins.change_address(self.user, self.address)
        return result
