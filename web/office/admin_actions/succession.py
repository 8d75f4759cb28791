"""The step in which another person takes a contract over."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponseRedirect
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin import admin_url
from common.framework.admin_actions import Step
from common.framework.forms import DayField
from common.framework.ways_back import Undo
from common.messages import Message, message
from common.periods import DAY
from contracts.agreements.models import Contract
from contracts.metering.doubts import reading_doubts
from web.office.admin_actions import contract_fields as shared
from web.office.admin_actions.customers.base import is_open
from web.office.admin_actions.side_effects import preview_for_all
from web.operations.succession import take_over

_READING = ("value", "meter_number", "factor")


class _TakeOverForm(shared.CustomerFields, shared.ReadingFields, shared.ForwardingFields):
    e_communication = forms.BooleanField(label=_("E-communication"), required=False)
    quarter_hour_consent = forms.BooleanField(label=_("Consent to quarter-hour values"), required=False)
    signed = DayField(label=_("Signed on"))
    first_day = DayField(label=_("First day"))

    field_order = [
        *("customer", "name", "email", "known", "iban", "bic", "e_communication", "quarter_hour_consent"),
        *("signed", "first_day", *_READING),
    ]
    sections = {"customer": _("Who"), "signed": _("When"), shared.FORWARDING[0]: _("The customer so far")}

    def __init__(self, *args: Any, contract: Contract, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        point = contract.metering_point
        self.offer_lookalikes(street=point.street, postcode=point.postcode)
        self.fit_reading(point)
        if not point.smart_meter:
            self.leave_out("quarter_hour_consent")
        if contract.customer.died_on:
            self.leave_out(*shared.FORWARDING)

    def clean(self) -> None:
        self.check_customer()
        self.check_forwarding()


class TakeOver(Step[Contract]):
    slug = "succession"
    title = _("Another person takes over")
    intro = _(
        "This contract ends on the day before, with a final invoice. The other person gets a contract of "
        "their own, with this tariff, these prices, the rest of the guarantee and any agreed end. Free days, "
        "binding, Kombi, reliefs, saved bonuses and sharing groups do not pass on, and the contract year "
        "begins anew."
    )
    permission = "contracts.add_contract"
    button = _("Create the contract")
    form_class = _TakeOverForm
    has_preview = True
    way_back = Undo("made-in-error", model="contracts.contract")

    def applies(self) -> bool:
        return is_open(self.target.customer) and not self.target.successions.filter(new__void=False)

    def form_options(self) -> dict[str, Any]:
        first_day = min(self.today, self.target.end or self.today) + DAY
        return {"contract": self.target, "initial": {"signed": self.today, "first_day": first_day}}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        old = self.target
        reading: dict[str, Any] = {name: data.get(name) for name in _READING}
        yield from shared.doubts_about_customer(data)
        yield from reading_doubts(
            old.metering_point, day=data["first_day"], annual_kwh=old.annual_kwh, reason="start", **reading
        )
        if old.end and old.end >= data["first_day"]:
            yield message("The new contract ends on %(day)s too, as agreed for this one.", day=old.end)

    def preview(self, data: dict[str, Any]) -> str:
        html = preview_for_all([self.target], lambda: self._take_over(data), on=self.today)
        self.target.refresh_from_db()
        return html

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        new = self._take_over(data)
        self.remember(new)
        self.concerns(new)
        messages.success(self.request, gettext("Contract %s is created.") % new.number)
        return HttpResponseRedirect(admin_url(new))

    def _take_over(self, data: dict[str, Any]) -> Contract:
        given = ("first_day", "signed", "iban", "bic", "e_communication", "quarter_hour_consent")
        return take_over(
            self.target,
            shared.customer_at(self.target.metering_point, data),
            reading=None if data["value"] is None else {name: data.get(name) for name in _READING},
            forwarding=shared.forwarding_in(data),
            on=self.today,
            **{name: data[name] for name in given if name in data},
        )


STEPS: list[type[Step[Any]]] = [TakeOver]
