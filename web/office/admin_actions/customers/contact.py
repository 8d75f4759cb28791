"""Steps for a customer's name and contact details."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.forms import DayField
from common.framework.ways_back import Undo
from common.messages import Message, RefusedError, message
from contracts.agreements import names
from contracts.agreements.contact import change_contact, take_back_edit
from contracts.agreements.models import Customer, NameChange
from contracts.agreements.parties import load_parties
from web.office.admin_actions.customers import base
from web.office.admin_actions.preview import taken_back

_ContactFields = forms.fields_for_model(
    Customer,
    ["name", "born_on", "care_of", "street", "postcode", "city", "email", "phone", "language", "vat_number"],
    field_classes={"born_on": DayField},
)
_ContactFields["care_of"].label = _("c/o")
_ContactFields["name"].help_text = _(
    "Change it here only to mend a typo: it is then mended for the past too."
)
_ContactForm: type[forms.Form] = type("_ContactForm", (forms.Form,), dict(_ContactFields))


class ChangeContact(base.CustomerStep):
    slug = "contact"
    title = _("Change contact details")
    form_class = _ContactForm
    way_back = Undo("restore-contact")

    def form_options(self) -> dict[str, Any]:
        return {"initial": base.values_of(self.target, _ContactForm)}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if not base.is_a_typo_apart(self.target.name, data["name"]):
            yield message(
                "That is more than a typo. Use “Change of name” for a new name, and “Another person takes "
                "over” on the contract for somebody else."
            )
        if data["born_on"] != self.target.born_on:
            yield from base.doubts_about_birth(data["born_on"], on=self.today)

    def preview(self, data: dict[str, Any]) -> str:
        before = base.values_of(self.target, _ContactForm)
        if data == before:
            raise RefusedError(message("Nothing was changed"))
        with taken_back():
            change_contact(Customer(pk=self.target.pk), **data)
        return base.shown(*self._consequences(data), rows=base.compared(_ContactForm, before, data))

    def _consequences(self, data: dict[str, Any]) -> Iterator[str]:
        customer = self.target
        yield gettext("Documents that are issued already stay as they are.")
        if data["street"] != customer.street:
            numbers = dict(customer.contracts.values_list("pk", "number"))
            for pk, parties in load_parties(numbers).items():
                if parties.addressee:
                    text = gettext("Contract %(contract)s keeps its invoice address, %(address)s.")
                    yield text % {"contract": numbers[pk], "address": parties.addressee}
        if customer.email and not data["email"]:
            yield gettext("Without an e-mail address, everything goes by post.")
        if customer.user and data["email"] != customer.email:
            yield gettext("The login to the portal stays %(address)s.") % {"address": customer.user.email}

    def perform(self, data: dict[str, Any]) -> str:
        change_contact(self.target, **data)
        self.remember(record=self.target.history.latest().pk)
        return gettext("The details are saved.")


class RestoreContact(base.Restoring[Customer]):
    slug = "restore-contact"
    title = _("Restore the contact details")
    permission = ChangeContact.permission

    def preview(self, data: dict[str, Any]) -> str:
        before = base.values_of(self.target, _ContactForm)
        with taken_back():
            self.perform(data)
            after = base.values_of(self.target, _ContactForm)
        self.target.refresh_from_db()
        return base.shown(rows=base.compared(_ContactForm, before, after))

    def perform(self, data: dict[str, Any]) -> str:
        take_back_edit(self.target, self.facts["record"])
        return gettext("The change was taken back.")


class _NameForm(forms.Form):
    name = forms.CharField(label=_("New name"), max_length=200)
    valid_from = DayField(label=_("Valid from"))


class ChangeName(base.CustomerStep):
    slug = "name"
    title = _("Change of name")
    intro = _(
        "The same person has a new name, as after a wedding. What lies before that day keeps the old one."
    )
    form_class = _NameForm
    way_back = Undo("restore-name")

    def applies(self) -> bool:
        return super().applies() and not self.target.died_on

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"name": self.target.name, "valid_from": self.today}}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if not set(self.target.name.casefold().split()) & set(data["name"].casefold().split()):
            yield message("Nothing of the name stays. For somebody else, use “Another person takes over”.")

    def preview(self, data: dict[str, Any]) -> str:
        customer = self.target
        with taken_back():
            names.change_name(
                Customer(pk=customer.pk), data["name"], valid_from=data["valid_from"], on=self.today
            )
        since = customer.contracts.filter(invoices__issued_on__gte=data["valid_from"], invoices__cancels=None)
        numbers = ", ".join(since.order_by("invoices").values_list("invoices__number", flat=True))
        return base.shown(
            gettext(
                "What is dated before %(day)s keeps the former name, and payments in it are still matched."
            )
            % {"day": formats.short_date(data["valid_from"])},
            numbers and gettext("Issued since then, and can be reissued from their pages: %s.") % numbers,
            rows=[
                (gettext("Name"), customer.name, data["name"]),
                *(
                    (gettext("Account holder") + f", {mandate}", mandate.holder, data["name"])
                    for mandate in customer.mandates.filter(holder=customer.name, ended=None)
                ),
            ],
        )

    def perform(self, data: dict[str, Any]) -> str:
        change = names.change_name(self.target, data["name"], valid_from=data["valid_from"], on=self.today)
        self.remember(change=change.pk)
        return gettext("The name is changed.")


class RestoreName(base.Restoring[Customer]):
    slug = "restore-name"
    title = _("Restore the name")
    permission = ChangeName.permission

    def _change(self) -> NameChange:
        return NameChange.including_taken_back.get(pk=self.facts["change"])

    def applies(self) -> bool:
        return super().applies() and self.target.name_changes.filter(pk=self.facts["change"]).exists()

    def preview(self, data: dict[str, Any]) -> str:
        return base.shown(
            gettext("Invoices that were issued in the wrong name can be reissued from their pages."),
            rows=[(gettext("Name"), self.target.name, self._change().former_name)],
        )

    def perform(self, data: dict[str, Any]) -> str:
        names.take_back_name(self._change(), on=self.today)
        return gettext("The change was taken back.")
