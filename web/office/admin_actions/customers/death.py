"""Steps for a customer's death and estate."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.payments import recalling
from common.framework import formats
from common.framework.forms import DayField
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import Message, RefusedError, message
from contracts.agreements.addressing import load_addressees
from contracts.agreements.models import Customer
from web.office.admin_actions.customers import base
from web.office.admin_actions.customers.parties import AddressForm
from web.office.admin_actions.preview import taken_back
from web.operations import estates


class _EstateForm(AddressForm):
    died_on = DayField(label=_("Date of death"))
    contact = forms.CharField(
        label=_("Contact person"),
        max_length=200,
        required=False,
        help_text=_("The notary or an heir, once known."),
    )
    phone = forms.CharField(label=_("Phone"), max_length=40, required=False)
    field_order = ["died_on", "contact"]
    sections = {"contact": _("The estate")}


class _DeathForm(_EstateForm):
    tell = forms.BooleanField(label=_("Write to the estate"), required=False, initial=True)


class RecordDeath(base.CustomerStep):
    slug = "death"
    title = _("Record a death")
    intro = _(
        "The contracts go on with the estate. End each, or let another person take it over, on its page."
    )
    form_class = _DeathForm
    way_back = Undo("not-dead")

    def applies(self) -> bool:
        return super().applies() and not self.target.died_on

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        for contract in self.target.contracts.filter(signed__gt=data["died_on"]):
            yield message("Contract %(contract)s was signed after that day.", contract=contract.number)

    def preview(self, data: dict[str, Any]) -> str:
        customer = self.target
        sentences = list(self._stopped())
        with taken_back():
            estate = estates.record_death(customer, on=self.today, **data)
            sentences += _where_post_goes(customer)
        customer.refresh_from_db()
        if letters := len(estate.stopped["letters"]):
            sentences.append(gettext("Letters to the estate, with our condolences: %s.") % letters)
        return base.shown(*sentences)

    def _stopped(self) -> Iterator[str]:
        yield gettext("Reminders and e-mails stop, and so does the login to the portal.")
        for mandate in estates.own_mandates(self.target):
            text = gettext(
                "Mandate %s ends, with any reduction for it: nothing is debited or paid out under it."
            )
            yield text % mandate
        for contract in self.target.contracts.all():
            if sent := recalling.sent_debits(contract):
                yield gettext("A debit of %s is with the bank already.") % formats.euro(sent)

    def perform(self, data: dict[str, Any]) -> str:
        estates.record_death(self.target, on=self.today, **data)
        return gettext("The death is recorded.")


class ChangeEstate(base.CustomerStep):
    slug = "estate"
    title = _("Change the estate's details")
    form_class = _EstateForm
    way_back = Undo("restore-estate")

    def applies(self) -> bool:
        return super().applies() and bool(self.target.died_on)

    def form_options(self) -> dict[str, Any]:
        return {"initial": _details(self.target)}

    def preview(self, data: dict[str, Any]) -> str:
        if data == _details(self.target):
            raise RefusedError(message("Nothing was changed"))
        return _preview_of(self, data)

    def perform(self, data: dict[str, Any]) -> str:
        customer = self.target
        before, record = customer.history.latest().pk, customer.estates.get().history.latest().pk
        estates.change_estate(customer, on=self.today, **data)
        self.remember(customer=before, before=record, after=customer.estates.get().history.latest().pk)
        return gettext("The details are saved.")


class RestoreEstate(base.Restoring[Customer]):
    slug = "restore-estate"
    title = _("Restore the estate's details")
    permission = ChangeEstate.permission

    def applies(self) -> bool:
        estate = self.target.estates.first()
        record = estate.history.filter(pk=self.facts.get("after", 0)).first() if estate else None
        return bool(record) and base.values_of(record, _EstateForm) == base.values_of(estate, _EstateForm)

    def preview(self, data: dict[str, Any]) -> str:
        return _preview_of(self, data)

    def perform(self, data: dict[str, Any]) -> str:
        former = base.values_of(self.target.estates.get().history.get(pk=self.facts["before"]), _EstateForm)
        former["died_on"] = self.target.history.get(pk=self.facts["customer"]).died_on
        estates.change_estate(self.target, on=self.today, **former)
        return gettext("The change was taken back.")


class TakeBackDeath(base.CustomerStep):
    slug = "not-dead"
    title = _("The death was recorded in error")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return super().applies() and bool(self.target.died_on)

    def preview(self, data: dict[str, Any]) -> str:
        return base.shown(
            gettext("The e-mail address, the login and the mandates hold again, and dunning goes on."),
            gettext("If our letter to the estate has left, the customer gets an apology."),
            gettext("A contract that was ended or taken over stays so: take that back in its history."),
        )

    def perform(self, data: dict[str, Any]) -> str:
        estates.take_back_death(self.target, on=self.today)
        return gettext("The change was taken back.")


def _details(customer: Customer) -> dict[str, Any]:
    return base.values_of(customer.estates.get(), _EstateForm) | {"died_on": customer.died_on}


def _preview_of(step: ChangeEstate | RestoreEstate, data: dict[str, Any]) -> str:
    before = _details(step.target)
    with taken_back():
        step.perform(data)
        rows = base.compared(_EstateForm, before, _details(step.target))
        html = base.shown(*_where_post_goes(step.target), rows=rows)
    step.target.refresh_from_db()
    return html


def _where_post_goes(customer: Customer) -> list[str]:
    addresses = sorted({each.address for each in load_addressees(customer.contracts.all()).values()})
    text = gettext("Invoices and letters go by post to the estate of %(name)s, %(address)s.")
    return [text % {"name": customer.name, "address": address} for address in addresses]
