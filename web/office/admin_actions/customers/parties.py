"""Steps for a contract's invoice address, payer and second partner."""

from collections.abc import Iterator
from typing import Any, ClassVar

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.payments.account_status import status_of
from common.framework import validators
from common.framework.admin_actions import Step
from common.framework.fields import IdentifierFormField
from common.framework.forms import DayField
from common.framework.ways_back import Undo
from common.messages import Message, RefusedError, message
from contracts.agreements.addressing import addressee_of
from contracts.agreements.models import Contract, Party
from contracts.agreements.parties import parties_of, set_party, take_back_party
from web.office.admin_actions.customers import base
from web.office.admin_actions.preview import taken_back


class AddressForm(forms.Form):
    street = forms.CharField(label=_("Street"), max_length=200, required=False)
    postcode = forms.CharField(label=_("Postcode"), max_length=10, required=False)
    city = forms.CharField(label=_("City"), max_length=100, required=False)
    email = forms.EmailField(label=_("E-mail address"), required=False)


class _InvoiceAddressForm(AddressForm):
    name = forms.CharField(label=_("c/o"), max_length=200, required=False)
    field_order = ["name"]


class _PayerForm(AddressForm):
    name = forms.CharField(label=_("Name"), max_length=200, required=False)
    iban = IdentifierFormField(label=_("IBAN"), required=False, validators=[validators.validate_iban])
    field_order = ["name", "iban"]


class _PartnerForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=200, required=False)
    born_on = DayField(label=_("Date of birth"), required=False)


class _SetParty(Step[Contract]):
    role: ClassVar[Party.Role]
    form_class: ClassVar[type[forms.Form]]
    permission = "contracts.change_contract"
    has_preview = True
    way_back = Undo("restore-party")

    def applies(self) -> bool:
        return base.is_open(self.target.customer)

    def _current(self) -> dict[str, Any]:
        party = getattr(parties_of(self.target), self.role.value)
        return base.values_of(party or Party(), self.form_class)

    def form_options(self) -> dict[str, Any]:
        return {"initial": self._current()}

    def consequences(self, data: dict[str, Any]) -> Iterator[str]:
        """Asked once the step is done."""
        yield _where_post_goes(self.target)

    def preview(self, data: dict[str, Any]) -> str:
        if data == (before := self._current()):
            raise RefusedError(message("Nothing was changed"))
        with taken_back():
            self.perform(data)
            return base.shown(*self.consequences(data), rows=base.compared(self.form_class, before, data))

    def perform(self, data: dict[str, Any]) -> str:
        self.remember(party=set_party(self.target, self.role, on=self.today, **data).pk)
        return gettext("The details are saved.")


class SetInvoiceAddress(_SetParty):
    slug = "invoice-address"
    title = _("Invoice address")
    intro = _(
        "Where this contract's invoices, letters and reminders go. They still name the customer. Empty "
        "all fields to use the customer's address again."
    )
    role = Party.Role.ADDRESSEE
    form_class = _InvoiceAddressForm
    is_for_void_contracts = True

    def consequences(self, data: dict[str, Any]) -> Iterator[str]:
        yield from super().consequences(data)
        if data["email"] and self.target.customer.email:
            yield gettext("With e-communication, documents go to %(address)s.") % {"address": data["email"]}
        elif data["email"]:
            yield gettext("The customer has no e-mail address of their own, so documents go by post.")


class SetPayer(_SetParty):
    slug = "payer"
    title = _("Payer")
    intro = _(
        "Somebody else who pays for this contract. The customer stays the debtor, and gets the invoices "
        "and reminders. Empty all fields if the customer pays again."
    )
    role = Party.Role.PAYER
    form_class = _PayerForm

    def consequences(self, data: dict[str, Any]) -> Iterator[str]:
        mandate = status_of(self.target, on=self.today).mandate
        if data["name"]:
            yield gettext("Transfers in this name or from this account are recognised.")
        if not mandate or mandate.holder != (data["name"] or self.target.customer.name):
            yield gettext(
                "Debits and payouts do not change by this. To use another account, enter it with "
                "“Change bank account” once its holder has signed."
            )
        if data["street"]:
            yield gettext("Notices of debits from the payer's account go to the payer.")


class SetPartner(_SetParty):
    slug = "second-partner"
    title = _("Second contract partner")
    intro = _("Somebody who has signed the contract too. Empty all fields once they have left it.")
    role = Party.Role.PARTNER
    form_class = _PartnerForm

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        return base.doubts_about_birth(data["born_on"], on=self.today)


class RestoreParty(base.Restoring[Contract]):
    slug = "restore-party"
    title = _("Restore the former entry")
    permission = _SetParty.permission
    is_for_void_contracts = True

    def applies(self) -> bool:
        return super().applies() and self.target.parties.filter(pk=self.facts["party"]).exists()

    def preview(self, data: dict[str, Any]) -> str:
        role = Party.Role(self.target.parties.get(pk=self.facts["party"]).role)
        before = getattr(parties_of(self.target), role.value)
        with taken_back():
            self.perform(data)
            after = getattr(parties_of(self.target), role.value)
            return base.shown(_where_post_goes(self.target), rows=[(str(role.label), before, after)])

    def perform(self, data: dict[str, Any]) -> str:
        take_back_party(self.target.parties.get(pk=self.facts["party"]), on=self.today)
        return gettext("The change was taken back.")


def _where_post_goes(contract: Contract) -> str:
    addressee = addressee_of(contract)
    name = " / ".join(filter(None, [addressee.name, addressee.partner]))
    return gettext(
        "Invoices and letters go to %(name)s, %(address)s. Those issued already stay as they are."
    ) % {
        "name": name,
        "address": addressee.address,
    }
