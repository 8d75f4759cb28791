"""Steps on a contract's bank account, its mandate and the way in which it pays."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from django.db.models import QuerySet
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import OpenItem
from billing.payments import (
    forms,
    mandates,
    operations,
    ordering,
    revoking,
)
from billing.payments.account_status import status_of
from billing.payments.admin_actions.base import AccountStep, fact, item_table
from billing.payments.admin_actions.runs import orders_preview
from billing.payments.decisions import decide
from billing.payments.models import Order, PaymentFile
from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import Message, RefusedError, message, refuse_if_any
from common.money import total
from contracts.agreements.models import Contract, Mandate
from contracts.agreements.parties import parties_of

T = TypeVar("T")


class ChangeAccount(Step[Contract]):
    slug = "bank-account"
    title = _("Change bank account")
    permission = "contracts.add_mandate"
    intro = _("The new account counts from today. The customer gets a confirmation.")
    form_class = forms.AccountForm
    way_back = Undo("undo-bank-account")
    is_for_void_contracts = True

    def form_options(self) -> dict[str, Any]:
        standing = status_of(self.target, on=self.today)
        holder = standing.mandate.holder if standing.mandate else self.target.customer.name
        initial = {"holder": holder, "direct_debit": standing.direct_debit}
        if (payer := parties_of(self.target).payer) and payer.name != holder:
            initial |= {"holder": payer.name, "iban": payer.iban}
        return {"initial": initial, "current": standing.mandate}

    def perform(self, data: dict[str, Any]) -> str:
        with revoking.recorded([self.target]) as record:
            mandate = mandates.change_account(self.target, on=self.today, **data)
        self.remember(record=record)
        if not mandate.allows_debit:
            return gettext("The account is changed. It takes credits only.")
        return gettext("The account is changed. Its mandate is %s.") % mandate.reference


class _Revoking(AccountStep[T]):
    slug = "revoke-mandate"
    title = _("Revoke the mandate")
    permission = "contracts.change_mandate"
    intro = _(
        "At the account holder's wish. From today nothing is debited under it, on any contract, and the "
        "direct-debit reduction ends. The account goes on taking credits."
    )
    way_back = Undo("undo-bank-account", model="contracts.contract")

    def mandate(self) -> Mandate | None:
        raise NotImplementedError

    def contracts(self, data: dict[str, Any]) -> Sequence[Contract]:
        mandate = self.mandate()
        return mandates.contracts_using(mandate, on=self.today) if mandate else []

    def perform(self, data: dict[str, Any]) -> str:
        mandate, contracts = self.mandate(), self.contracts(data)
        if not (mandate and contracts):
            raise RefusedError(message("This mandate allows no debits anyway."))
        with revoking.recorded(contracts) as record:
            revoking.revoke(mandate, on=self.today)
        self.remember(contracts[0], record=record)
        self.concerns(mandate, *contracts)
        return gettext("Mandate %s has ended.") % mandate.reference


class RevokeMandate(_Revoking[Contract]):
    def applies(self) -> bool:
        named = self.target.changes.filter(mandate__isnull=False).order_by("-valid_from")
        latest = named.select_related("mandate").first()
        return bool(latest and latest.mandate and revoking.can_revoke(latest.mandate, on=self.today))

    def mandate(self) -> Mandate | None:
        return status_of(self.target, on=max(self.today, self.target.start)).mandate


class RevokeThisMandate(_Revoking[Mandate]):
    def applies(self) -> bool:
        return revoking.can_revoke(self.target, on=self.today) and bool(self.contracts({}))

    def mandate(self) -> Mandate | None:
        return self.target


class RestoreAccount(AccountStep[Contract]):
    """Only the history leads here."""

    slug = "undo-bank-account"
    title = _("Restore the former account and mandate")
    permission = "contracts.add_mandate"
    intro = _("Only if the step was a mistake. A mandate that was really revoked must be given anew.")
    way_back = TAKES_BACK
    is_for_void_contracts = True

    def applies(self) -> bool:
        return bool(fact(self, "record"))

    def contracts(self, data: dict[str, Any]) -> Sequence[Contract]:
        return list(Contract.including_void.filter(pk__in=fact(self, "record")["terms"]).order_by("pk"))

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        added = [pk for pk, former in fact(self, "record")["mandates"].items() if former is None]
        orders = Order.objects.filter(
            mandate__in=added, state__in=[Order.State.SUBMITTED, Order.State.BOOKED]
        )
        if sent := total(abs(order.amount) for order in orders.exclude(file__fetched_at=None)):
            yield message(
                "Orders for %(amount)s have gone to the bank for the wrong account. They stand until it "
                "returns them.",
                amount=formats.euro(sent),
            )

    def perform(self, data: dict[str, Any]) -> str:
        revoking.take_back(fact(self, "record"), on=self.today)
        self.concerns(*self.contracts(data))
        return gettext("Account and mandate are as they were before.")


class DebitInstead(Step[Contract]):
    slug = "debit-instead"
    title = _("Debit what is open")
    permission = "contracts.change_mandate"
    intro = _("The customer was asked to transfer this. Debit it only at their wish. They get a notice.")
    way_back = Undo("transfer-instead")

    def applies(self) -> bool:
        may_have_a_mandate = self.target.open_items.filter(
            amount__gt=0, in_transit=False, contract__changes__direct_debit=True
        )
        return may_have_a_mandate.exists() and bool(
            operations.asked_for_by_transfer(self.target, on=self.today)
        )

    def details(self) -> str:
        return item_table(operations.asked_for_by_transfer(self.target, on=self.today))

    def perform(self, data: dict[str, Any]) -> str:
        self.remember(
            items=[item.pk for item in operations.asked_for_by_transfer(self.target, on=self.today)]
        )
        operations.debit_instead(self.target, on=self.today)
        return gettext("The next run debits it.")


class TransferInstead(AccountStep[Contract]):
    """Only the history leads here."""

    slug = "transfer-instead"
    title = _("Ask for a transfer again")
    permission = "contracts.change_mandate"
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return bool(fact(self, "items"))

    def perform(self, data: dict[str, Any]) -> str:
        operations.transfer_instead(self.target, fact(self, "items"), on=self.today)
        return gettext("It is not debited, and a letter asks for it.")


class PayOutCredit(Step[Contract]):
    slug = "pay-out"
    title = _("Pay out the credit")
    permission = "payments.add_paymentfile"
    intro = _("Makes a transfer file for this contract's whole credit now.")
    has_preview = True
    way_back = Undo("withdraw", model="payments.paymentfile")
    is_for_void_contracts = True

    def applies(self) -> bool:
        return self._credits().exists()

    def details(self) -> str:
        return item_table(list(self._credits().select_related("entry__invoice")))

    def _credits(self) -> QuerySet[OpenItem]:
        return self.target.open_items.filter(amount__lt=0, in_transit=False)

    def _run(self) -> dict[str, Any]:
        return {"due_by": ordering.usual_day(self.today), "today": self.today, "only": [self.target.pk]}

    def _refusal(self) -> RefusedError:
        status = status_of(self.target, on=self.today)
        waits = [decide(status, item, on_request=True).waits_for for item in status.items if item.amount < 0]
        cause = next((wait.label for wait in waits if wait), gettext("there is no credit"))
        return RefusedError(message("Nothing can be paid out now: %(cause)s.", cause=str(cause)))

    def preview(self, data: dict[str, Any]) -> str:
        forecast = ordering.foresee(PaymentFile.Kind.TRANSFER, **self._run())
        refuse_if_any(forecast.warnings)
        mandate = status_of(self.target, on=forecast.orders[0].day).mandate if forecast.orders else None
        if mandate is None:
            raise self._refusal()
        payee = {"holder": mandate.holder, "iban": formats.iban(mandate.iban)}
        account = gettext("It goes to %(holder)s, %(iban)s.") % payee
        return format_html("{}<p>{}</p>", orders_preview(forecast), account)

    def perform(self, data: dict[str, Any]) -> str:
        outcome = ordering.pay_out(**self._run())
        refuse_if_any(outcome.warnings)
        if not outcome.files:
            raise self._refusal()
        self.remember(outcome.files[0])
        self.concerns(outcome.files[0])
        return gettext("The SEPA file %s is ready for the bank.") % outcome.files[0]
