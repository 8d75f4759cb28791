"""Guided steps. `Statement` and `Waive` serve a contract's page as well as a bonus account's."""

from collections.abc import Iterable
from typing import Any, ClassVar

from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http.response import HttpResponseBase
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from bonuses import forms, statements, wash
from bonuses.access import visible_accounts
from bonuses.holdings import contracts_with_benefits
from bonuses.importing import PURCHASES, import_purchases
from bonuses.models import BonusAccount, Purchase, WashCard
from bonuses.operations import waive_reclaim
from bonuses.partners import partner_export
from bonuses.purchases import Receipt, cancel_purchase, doubts_about, record_purchase
from bonuses.queries import can_waive
from common.framework.admin_actions import Step, T
from common.framework.formats import euro, short_date, translated
from common.framework.ways_back import CHANGES_NOTHING, Final, Undo, WayBack
from common.messages import Message
from common.money import total
from common.periods import Period
from common.tables import BadFileError, limits, read_tables, recognise
from contracts.agreements.models import Contract
from contracts.document_store.kinds import KINDS
from contracts.document_store.store import pdf_response
from contracts.users.models import User

MOST_WARNINGS = 20


class StaffStep(Step[T]):
    @property
    def user(self) -> User:
        if not isinstance(self.request.user, User):
            raise PermissionDenied
        return self.request.user


class EnterPurchase(StaffStep[None]):
    slug, title, permission = "enter", _("Enter a purchase"), "bonuses.add_purchase"
    form_class = forms.PurchaseForm
    way_back = Undo("cancel", model="bonuses.purchase")

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"day": self.today, "contract": self.request.GET.get("contract")}}

    def doubts(self, data: dict[str, Any]) -> Iterable[Message]:
        return doubts_about(Receipt(**data), on=self.today, by=self.user)

    def perform(self, data: dict[str, Any]) -> str:
        purchase = record_purchase(Receipt(**data), on=self.today, by=self.user)
        self.remember(purchase)
        self.concerns(purchase, purchase.contract)
        amount = euro(total(entry.amount for entry in purchase.entries.all()))
        return gettext("The purchase is stored and earns %(amount)s.") % {"amount": amount}


class ImportPurchases(StaffStep[None]):
    slug, title, permission = "import", _("Import purchases"), "bonuses.add_purchase"
    intro = _(
        "A CSV or Excel file with the columns date, goods, quantity, and card or contract. "
        "Purchases that are stored already are left out."
    )
    form_class = forms.UploadForm
    way_back = Undo("undo-import", of_list=True)

    def perform(self, data: dict[str, Any]) -> str:
        try:
            limits.check_size(data["file"].size)
            if not (found := recognise(read_tables(data["file"].read()), [PURCHASES])):
                raise ValidationError(gettext("This file is no list of purchases."))
            result = import_purchases(found[1], on=self.today, by=self.user)
        except BadFileError as refusal:
            raise ValidationError([translated(fault.text) for fault in refusal.faults]) from refusal
        self.remember(purchases=list(result.purchase_ids))
        self.concerns(*Purchase.objects.filter(pk__in=result.purchase_ids[:1]))
        for warning in result.warnings[:MOST_WARNINGS]:
            messages.warning(self.request, translated(warning))
        counts = {"added": result.added, "unchanged": result.unchanged, "warnings": len(result.warnings)}
        return gettext("New: %(added)s. Already stored: %(unchanged)s. Warnings: %(warnings)s.") % counts


class CancelPurchase(Step[Purchase]):
    slug, title, permission = "cancel", _("Cancel the purchase"), "bonuses.change_purchase"
    intro = _("Its discount is taken back, and importing it again will not restore it.")
    way_back = Undo("restore-purchase")

    def applies(self) -> bool:
        return not self.target.cancelled

    def perform(self, data: dict[str, Any]) -> str:
        cancel_purchase(self.target, on=self.today)
        return gettext("The purchase is cancelled.")


class SendForm(Step[WashCard]):
    slug, title, permission = "form", _("Send the form"), "bonuses.change_washcard"
    way_back: ClassVar[WayBack] = Final(
        _("The form is a letter, and binds nobody. One too many can be ignored.")
    )

    def applies(self) -> bool:
        return self.target.status in (WashCard.Status.NEW, WashCard.Status.FORM_SENT)

    def perform(self, data: dict[str, Any]) -> str:
        wash.send_form(self.target, on=self.today)
        return gettext("The form is on its way.")


class FormReturned(SendForm):
    slug, title = "returned", _("The form has come back")
    form_class = forms.ReturnForm
    way_back = Undo("not-returned")

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"day": self.today}}

    def perform(self, data: dict[str, Any]) -> str:
        wash.note_form_returned(self.target, day=data["day"], on=self.today)
        self.remember(form_returned_on=data["day"])
        return gettext("The card is to be sent by %(day)s.") % {
            "day": short_date(self.target.due_on or self.today)
        }


class CardSent(FormReturned):
    slug, title = "sent", _("The card has been sent")
    form_class = forms.DispatchForm
    way_back = Undo("not-sent")

    def applies(self) -> bool:
        return self.target.status in (WashCard.Status.NEW, WashCard.Status.TO_SEND)

    def perform(self, data: dict[str, Any]) -> str:
        wash.note_card_sent(self.target, number=data["number"], day=data["day"], on=self.today)
        self.remember(sent_on=data["day"], number=self.target.number)
        return gettext("The card is noted as sent.")


class ContractStep(StaffStep[Contract | BonusAccount]):
    @property
    def contract(self) -> Contract:
        return self.target if isinstance(self.target, Contract) else self.target.contract


class Statement(ContractStep):
    slug, title, permission = "bonus-statement", _("Bonus statement"), "bonuses.view_bonusaccount"
    button = _("Create")
    form_class = forms.StatementForm
    way_back = Final(_("It only tells how things stand. After a correction, send it again."), False)

    def applies(self) -> bool:
        return (
            bool(self.contract.bonus_package_id)
            or contracts_with_benefits().filter(pk=self.contract.pk).exists()
        )

    def form_options(self) -> dict[str, Any]:
        latest = statements.latest_year(self.contract, on=self.today)
        return {
            "initial": {"year": getattr(self.target, "year", latest)},
            "may_send": self.user.has_perm("bonuses.change_bonusaccount"),
        }

    def perform(self, data: dict[str, Any]) -> str | HttpResponseBase:
        if data.get("send"):
            statements.send_statement(self.contract, on=self.today, year=data["year"])
            return gettext("The statement is on its way.")
        document = statements.statement(self.contract, on=self.today, year=data["year"])
        return pdf_response(KINDS[document.kind].render(document), document.filename)


class Waive(ContractStep):
    slug, title, permission = "waive-reclaim", _("Waive the bonus reclaim"), "bonuses.add_waiver"
    intro = _("The customer keeps all benefits of the last contract year.")
    form_class = forms.WaiverForm
    way_back = Undo("reclaim", model="bonuses.bonusaccount")

    def applies(self) -> bool:
        return can_waive(self.contract)

    def perform(self, data: dict[str, Any]) -> str:
        waive_reclaim(self.contract, reason=data["reason"], on=self.today, by=self.user)
        self.remember(visible_accounts(self.user).filter(contract=self.contract).order_by("pk").last())
        return gettext("The reclaim is waived.")


class ExportForPartners(Step[None]):
    slug, title, permission = "export", _("Export for partners"), "bonuses.export_bonuses"
    intro = _("What each partner has given and reclaimed on these days, and still owes on the last.")
    button = _("Download")
    form_class = forms.ExportForm
    way_back = CHANGES_NOTHING

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"first": self.today.replace(month=1, day=1), "last": self.today}}

    def perform(self, data: dict[str, Any]) -> HttpResponseBase:
        accounts, period = visible_accounts(self.request.user), Period.inclusive(data["first"], data["last"])
        return partner_export(accounts, period, totals=data["totals"]).download(data["file_format"])
