"""Steps that end a contract."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any, ClassVar

from django import forms
from django.utils.html import format_html
from django.utils.text import format_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.forms import DayField
from common.framework.ways_back import TAKES_BACK, Undo, WayBack
from common.legal_periods import OLD_PRICES_AFTER_OBJECTION, WITHDRAWAL, WITHDRAWAL_UNINSTRUCTED
from common.messages import Message, RefusedError, message
from contracts.agreements import edits, ending
from contracts.agreements.models import Contract, PriceNotice
from contracts.agreements.moving_out import Address
from contracts.metering.doubts import reading_doubts
from web.office.admin_actions.metering import MeterForm, MeterStep, register_field
from web.office.admin_actions.preview import ContractStep, taken_back
from web.office.admin_actions.side_effects import latest_letter, notes_about
from web.operations import ends

Reason = Contract.EndReason


def _ends(contract: Contract) -> str:
    return gettext("The contract ends on %s.") % formats.short_date(contract.period.last)


def _in_time_until(last_day: date) -> str:
    return format_html("<p>{}</p>", gettext("It is in time if sent by %s.") % formats.short_date(last_day))


class _EndingStep(ContractStep):
    way_back: ClassVar[WayBack | None] = Undo("undo-end")

    def preview(self, data: dict[str, Any]) -> str:
        with taken_back():
            latest = latest_letter()
            self.perform(data)
            notes = notes_about(self.target, after_letter=latest)
        self.target.refresh_from_db()
        return format_html("{}{}", super().preview(data), notes)

    @contextmanager
    def remembering_the_end(self) -> Iterator[None]:
        contract = self.target
        with edits.noting_edits(contract) as made:
            before, was_void = ending.end_of(contract), contract.void
            yield
        self.remember(before=before, after=ending.end_of(contract), was_void=was_void, edits=made)


class NoticeForm(forms.Form):
    reason = forms.ChoiceField(
        label=_("Kind of notice"), choices=[(r, r.label) for r in (Reason.CUSTOMER, Reason.SUPPLIER)]
    )
    notice_on = DayField(
        label=_("Notice received on"),
        help_text=_("The supplier's notice goes out today as a letter, and counts from its delivery."),
    )
    last_day = DayField(label=_("Last day"), required=False, help_text=_("Empty for the earliest possible."))


class GiveNotice(_EndingStep):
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
        with self.remembering_the_end():
            ends.give_notice(self.target, on=self.today, **data)
        return _ends(self.target)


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


class MoveOut(_EndingStep, MeterStep):
    slug = "move-out"
    title = _("Move out")
    intro = _("If the next tenant is known, use “Move in” instead: it ends this contract as well.")
    permission = "contracts.change_contract"
    form_class = MoveOutForm

    def applies(self) -> bool:
        return self.target.period.last >= self.today

    def form_options(self) -> dict[str, Any]:
        return {"point": self.point, "initial": {"day": self.today}}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        reading = {"day": data["day"], "value": data["value"], "factor": data.get("factor"), "reason": "end"}
        return reading_doubts(self.point, annual_kwh=self.target.annual_kwh, **reading)

    def perform(self, data: dict[str, Any]) -> str:
        with self.remembering_the_end():
            moved = ends.move_out(
                self.target,
                last_day=data["day"],
                on=self.today,
                new_address=Address(data["street"], data["postcode"], data["city"])
                if data["street"]
                else None,
                register=data["value"],
                factor=data.get("factor"),
            )
        self.remember(address=moved)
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


class Withdraw(_EndingStep):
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
        with self.remembering_the_end():
            contract = ends.withdraw(self.target, entered_on=self.today, **data)
        return gettext("The contract is void.") if contract.void else _ends(contract)


class TakeBackEnd(_EndingStep):
    slug = "undo-end"
    title = _("Take back the end")
    intro = _("The customer gets a letter.")
    way_back: ClassVar[WayBack | None] = Undo("restore-end", model="contracts.contract")
    is_for_void_contracts = True

    def applies(self) -> bool:
        return self.target.end is not None and not self.target.is_made_in_error

    def perform(self, data: dict[str, Any]) -> str:
        facts = self.taking_back.facts if self.taking_back else {}
        with self.remembering_the_end():
            ends.take_back_end(self.target, facts, on=self.today)
        if not self.taking_back:  # else the way back is to take that step again
            self.remember(self.target)
        return _ends(self.target) if self.target.end else gettext("The contract runs on.")


class RestoreEnd(TakeBackEnd):
    """Only the history leads here."""

    slug = "restore-end"
    title = _("Restore the end")
    way_back = TAKES_BACK
    is_for_void_contracts = False

    def applies(self) -> bool:
        return self.taking_back is not None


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
    way_back = Undo("undo-objection")

    def applies(self) -> bool:
        return self.target.objected is None

    def form_options(self) -> dict[str, Any]:
        return {"initial": {"on": self.today}}

    def details(self) -> str:
        return _in_time_until(self.target.last_day_to_object)

    def perform(self, data: dict[str, Any]) -> str:
        return _ends(ending.object_to_prices(self.target, **data))


class TakeBackObjection(Step[PriceNotice]):
    slug = "undo-objection"
    title = _("Take back the objection")
    intro = _(
        "The announced prices then apply, and the contract does not end because of them. "
        "The customer gets a letter."
    )
    permission = ObjectToPrices.permission
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.target.objected is not None

    def perform(self, data: dict[str, Any]) -> str:
        contract = ends.take_back_objection(self.target, on=self.today)
        return _ends(contract) if contract.end else gettext("The contract runs on.")


NOTICE_STEPS: list[type[Step[Any]]] = [ObjectToPrices, TakeBackObjection]
