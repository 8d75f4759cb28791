"""Steps for a customer who was entered twice."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.ways_back import Undo
from common.messages import Message, message
from contracts.agreements.models import Customer, Merger
from web.office.admin_actions.customers import base
from web.office.admin_actions.preview import taken_back
from web.operations import merging


class _DuplicateForm(forms.Form):
    duplicate = forms.ModelChoiceField(
        Customer.objects.all(),
        to_field_name="number",
        widget=forms.TextInput,
        label=_("Customer number of the duplicate"),
        error_messages={"invalid_choice": _("There is no customer with this number.")},
    )


class Merge(base.CustomerStep):
    slug = "merge"
    title = _("Merge with a duplicate")
    intro = _(
        "This customer stays, with their name and address, and gets all that the duplicate has. The "
        "duplicate's number leads here from then on."
    )
    form_class = _DuplicateForm
    way_back = Undo("separate")

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        duplicate, kept = data["duplicate"], self.target
        if not base.is_a_typo_apart(duplicate.name, kept.name):
            yield message("The names differ: %(one)s and %(other)s.", one=duplicate.name, other=kept.name)
        if duplicate.born_on and kept.born_on and duplicate.born_on != kept.born_on:
            yield message("The dates of birth differ.")
        if duplicate.user and kept.user and duplicate.user != kept.user:
            yield message(
                "Both have a login. %(kept)s will see all contracts, and %(other)s none.",
                kept=kept.user.email,
                other=duplicate.user.email,
            )

    def preview(self, data: dict[str, Any]) -> str:
        duplicate, before = data["duplicate"], _belongings(self.target)
        with taken_back():
            self.perform(data)
            rows = _side_by_side(before, self.target)
        for customer in (duplicate, self.target):
            customer.refresh_from_db()
        values = {"duplicate": duplicate, "address": duplicate.address, "kept": self.target.address}
        return base.shown(
            gettext("%(duplicate)s, %(address)s, is merged into this customer.") % values,
            gettext("Letters go to %(kept)s, unless a contract has an invoice address.") % values,
            rows=rows,
        )

    def perform(self, data: dict[str, Any]) -> str:
        merger = merging.merge(data["duplicate"], into=self.target, on=self.today)
        self.remember(merger=merger.pk)
        return gettext("Customer %s is merged into this one.") % merger.duplicate.number


class Separate(base.Restoring[Customer]):
    slug = "separate"
    title = _("Separate the customers again")
    permission = Merge.permission

    def _merger(self) -> Merger:
        return self.target.mergers.get(pk=self.facts["merger"])

    def applies(self) -> bool:
        return super().applies() and self.target.mergers.filter(pk=self.facts["merger"]).exists()

    def preview(self, data: dict[str, Any]) -> str:
        duplicate, before = self._merger().duplicate, _belongings(self.target)
        with taken_back():
            self.perform(data)
            rows = _side_by_side(before, self.target)
        self.target.refresh_from_db()
        return base.shown(
            gettext("%s is a customer of their own again.") % duplicate,
            gettext("Invoices that were issued in the wrong name can be reissued from their pages."),
            rows=rows,
        )

    def perform(self, data: dict[str, Any]) -> str:
        merging.take_back(self._merger(), on=self.today)
        return gettext("The change was taken back.")


def _belongings(customer: Customer) -> dict[str, object]:
    return {
        gettext("Contracts"): ", ".join(customer.contracts.order_by("pk").values_list("number", flat=True)),
        gettext("mandates"): ", ".join(customer.mandates.order_by("pk").values_list("reference", flat=True)),
        gettext("Notes"): customer.notes.count(),
        gettext("E-mail address"): customer.email,
        gettext("Phone"): customer.phone,
        gettext("Date of birth"): customer.born_on,
        gettext("VAT number"): customer.vat_number,
        gettext("login"): customer.user.email if customer.user else "",
    }


def _side_by_side(before: dict[str, object], customer: Customer) -> list[base.Row]:
    return [(name, before[name], value) for name, value in _belongings(customer).items()]
