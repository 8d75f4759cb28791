"""Steps that end a contract."""

from datetime import date
from typing import Any

from django import forms
from django.utils.html import format_html
from django.utils.text import format_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.forms import DayField
from common.legal_periods import OLD_PRICES_AFTER_OBJECTION, WITHDRAWAL, WITHDRAWAL_UNINSTRUCTED
from common.messages import RefusedError, message
from contracts.agreements import ending
from contracts.agreements.models import Contract, PriceNotice
from contracts.agreements.moving_out import Address, move_out
from web.office.admin_actions.metering import MeterForm, MeterStep, register_field
from web.office.admin_actions.preview import ContractStep

Reason = Contract.EndReason


def _ends(contract: Contract) -> str:
    return gettext("The contract ends on %s.") % formats.short_date(contract.period.last)


def _in_time_until(last_day: date) -> str:
    return format_html("<p>{}</p>", gettext("It is in time if sent by %s.") % formats.short_date(last_day))


class NoticeForm(forms.Form):
    reason = forms.ChoiceField(
        label=_("Kind of notice"), choices=[(r, r.label) for r in (Reason.CUSTOMER, Reason.SUPPLIER)]
    )
    notice_on = DayField(
        label=_("Notice received on"),
        help_text=_("The supplier's notice goes out today as a letter, and counts from its delivery."),
    )
    last_day = DayField(label=_("Last day"), required=False, help_text=_("Empty for the earliest possible."))


class GiveNotice(ContractStep):
    slug = "notice"
    title = _("Give notice")
    form_class = NoticeForm

    def applies(self) -> bool:
        return self.target.period.last > self.today

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"notice_on": self.today}}

    def details(self) -> str:
        earliest = {
            reason.value: formats.short_date(
                ending.earliest_end(self.target, reason=reason, notice_on=self.today)
            )
            for reason in (Reason.CUSTOMER, Reason.SUPPLIER)
        }
        text = gettext(
            "With notice today, the customer can leave on %(customer)s, the supplier on %(supplier)s."
        )
        return format_html("<p>{}</p>", text % earliest)

    def perform(self, data: dict[str, Any]) -> str:
        if data["reason"] == Reason.SUPPLIER and data["notice_on"] != self.today:
            raise RefusedError(message("The supplier's notice cannot bear another day than today"))
        return _ends(ending.give_notice(self.target, **data))


class MoveOutForm(MeterForm):
    day = DayField(label=_("Last day"))
    value = register_field(_("Register"), required=False, help_text=_("It can follow later."))
    street = forms.CharField(label=_("New address: street"), max_length=200, required=False)
    postcode = forms.CharField(label=_("Postcode"), max_length=10, required=False)
    city = forms.CharField(label=_("City"), max_length=100, required=False)

    def clean(self) -> None:
        address = {name: self.cleaned_data.get(name) for name in ("street", "postcode", "city")}
        for name, value in address.items():
            if any(address.values()) and value == "":
                self.add_error(name, gettext("An address needs street, postcode and city."))


class MoveOut(MeterStep):
    slug = "move-out"
    title = _("Move out")
    intro = _("If the next tenant is known, use “Move in” instead: it ends this contract as well.")
    permission = "contracts.change_contract"
    form_class = MoveOutForm

    def applies(self) -> bool:
        return self.target.period.last >= self.today

    def form_options(self) -> dict[str, Any]:
        return {"point": self.point, "initial": {"day": self.today}}

    def perform(self, data: dict[str, Any]) -> str:
        move_out(
            self.target,
            last_day=data["day"],
            on=self.today,
            new_address=Address(data["street"], data["postcode"], data["city"]) if data["street"] else None,
            register=data["value"],
            factor=data.get("factor"),
            waive_notice=True,
        )
        return _ends(self.target)


class ReceivedForm(forms.Form):
    on = DayField(label=_("Sent by the customer on"))
    accept_late = forms.BooleanField(label=_("Accept it although it is late"), required=False)


class _WithdrawalForm(ReceivedForm):
    uninstructed = forms.BooleanField(
        label=_("The instruction or the model form was missing at signing"),
        required=False,
        help_text=format_lazy(
            _("The period is then up to {months} months longer."), months=WITHDRAWAL_UNINSTRUCTED.months
        ),
    )
    instructed_on = DayField(
        label=_("They reached the customer later, on"),
        required=False,
        help_text=_("Empty if they never did."),
    )


class Withdraw(ContractStep):
    slug = "withdraw"
    title = _("Withdrawal")
    intro = format_lazy(
        _("Within {days} days of signing. Days that were supplied already are billed."), days=WITHDRAWAL.days
    )
    form_class = _WithdrawalForm

    def applies(self) -> bool:
        # Sending in time is enough, so a letter may arrive after the period. One that was sent before
        # supply began counts however late it turns up.
        contract = self.target
        could_be_void = contract.signed < contract.start and not contract.billed_until
        longest = ending.last_day_to_withdraw(contract.signed, uninstructed=True)
        is_open = could_be_void or self.today <= WITHDRAWAL.after(longest)
        return is_open and contract.end_reason != Reason.WITHDRAWAL

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"on": self.today}}

    def details(self) -> str:
        return _in_time_until(ending.last_day_to_withdraw(self.target.signed))

    def perform(self, data: dict[str, Any]) -> str:
        contract = ending.withdraw(self.target, **data)
        return gettext("The contract is void.") if contract.void else _ends(contract)


class TakeBackEnd(ContractStep):
    slug = "undo-end"
    title = _("Take back the end")

    def applies(self) -> bool:
        return self.target.end is not None

    def perform(self, data: dict[str, Any]) -> str:
        ending.take_back_end(self.target)
        return gettext("The contract runs on.")


class ObjectToPrices(Step[PriceNotice]):
    slug = "object"
    title = _("Record an objection")
    intro = format_lazy(
        _(
            "The old prices then hold for {months} more months, to a month's end, and the contract ends with "
            "them. The customer gets a letter."
        ),
        months=OLD_PRICES_AFTER_OBJECTION.months,
    )
    permission = "contracts.change_contract"
    form_class = ReceivedForm

    def applies(self) -> bool:
        return self.target.objected is None

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"on": self.today}}

    def details(self) -> str:
        return _in_time_until(self.target.last_day_to_object)

    def perform(self, data: dict[str, Any]) -> str:
        return _ends(ending.object_to_prices(self.target, **data))


NOTICE_STEPS: list[type[Step[Any]]] = [ObjectToPrices]
