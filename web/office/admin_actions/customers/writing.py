"""Steps that send a customer a letter of the clerk's own, or a statement of account."""

from collections.abc import Iterator
from datetime import date
from typing import Any, cast

from django import forms
from django.db.models import F
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin_actions import Step
from common.framework.forms import DayField
from common.framework.ways_back import Undo
from contracts.agreements.addressing import addressee_of
from contracts.agreements.models import Contract, Customer
from contracts.document_store.models import Document
from contracts.users.models import User
from exchange.correspondence import account_statements, free_letters
from exchange.correspondence.free_letters import Way
from web.office.admin_actions.customers import base
from web.office.admin_actions.preview import taken_back


class _SendingForm(forms.Form):
    contract = forms.ModelChoiceField(Contract.objects.none(), label=_("Contract"), empty_label=None)
    way = forms.ChoiceField(
        label=_("Send it"), choices=Way.choices, initial=Way.POST, widget=forms.RadioSelect
    )

    def __init__(self, *args: Any, target: Customer | Contract, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        own = Contract.including_void.filter(customer=base.customer_of(target)).select_related(
            "metering_point"
        )
        field: Any = self.fields["contract"]
        field.queryset = own.order_by(F("end").desc(nulls_first=True), "pk")
        field.label_from_instance = lambda contract: f"{contract}, {contract.metering_point.address}"
        if isinstance(target, Contract):
            field.initial, field.widget, field.disabled = target.pk, forms.HiddenInput(), True


class _LetterForm(_SendingForm):
    subject = forms.CharField(label=_("Subject"), max_length=150)
    text = forms.CharField(
        label=_("Text"),
        max_length=10_000,
        widget=forms.Textarea({"rows": 12}),
        help_text=_("Salutation and closing are added. An empty line begins a paragraph."),
    )
    field_order = ["contract", "subject", "text"]


class _StatementForm(_SendingForm):
    first_day = DayField(label=_("First day"))
    last_day = DayField(label=_("Last day"))
    field_order = ["contract", "first_day", "last_day"]


class _Sending(Step[Customer | Contract]):
    permission = "documents.add_document"
    has_preview = True
    way_back = Undo("stop", model="documents.document")
    is_for_void_contracts = True

    def applies(self) -> bool:
        return base.is_open(base.customer_of(self.target))

    def form_options(self) -> dict[str, Any]:
        return {"target": self.target}

    def issue(self, data: dict[str, Any]) -> Document:
        raise NotImplementedError

    def preview(self, data: dict[str, Any]) -> str:
        with taken_back():
            document = self.issue(data)
        with translation.override(document.language):
            letter = render_to_string("web/office/own_letter.html", {"document": document, **document.data})
        return letter + base.shown(*self._dispatch(data))

    def _dispatch(self, data: dict[str, Any]) -> Iterator[str]:
        if data["way"] == Way.MAIL:
            text = gettext("It goes to %s at once, and cannot be called back.")
            yield text % addressee_of(data["contract"]).email
        elif data["way"] != Way.NONE:
            yield gettext("It goes %s, with the next print batch.") % Way(data["way"]).label
        yield gettext("It is kept among the contract's documents.")

    def perform(self, data: dict[str, Any]) -> str:
        document = self.issue(data)
        if data["way"] != Way.NONE:
            self.remember(document)
        return gettext("“%s” is among the documents.") % document.title


class Write(_Sending):
    slug = "write"
    title = _("Write a letter or e-mail")
    form_class = _LetterForm

    def issue(self, data: dict[str, Any]) -> Document:
        return free_letters.write(**data, signer=cast(User, self.request.user).name, on=self.today)


class IssueStatement(_Sending):
    slug = "account-statement"
    title = _("Statement of account")
    form_class = _StatementForm

    def form_options(self) -> dict[str, Any]:
        days = {"first_day": date(self.today.year, 1, 1), "last_day": self.today}
        return super().form_options() | {"initial": days}

    def issue(self, data: dict[str, Any]) -> Document:
        return account_statements.issue(**data, on=self.today)
