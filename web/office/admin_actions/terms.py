"""Steps that change what a contract costs."""

import uuid
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db.models import Q
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import instalments
from billing.invoicing.models import InstalmentPlan
from billing.invoicing.outlook import ContractOutlook
from billing.payments import goodwill, keys
from billing.payments.access import staff_member
from billing.payments.admin_actions.base import fact
from common.framework import formats
from common.framework.forms import DayField, NumberField
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import Message, RefusedError, message
from common.periods import DAY, contract_year_number, month_start
from contracts.agreements import amendments
from contracts.agreements.operations import bound_until
from contracts.agreements.terms import terms_on
from contracts.tariffs.models import BillingInterval, Direction, Tariff
from web.office.admin_actions import dated_values, social
from web.office.admin_actions.preview import ContractStep, SupplyStep
from web.office.admin_actions.reverting import REVERT, revertibly

_FAR = 2  # times the proposal, or that much less


class TermsForm(forms.Form):
    valid_from = DayField(label=_("Valid from"))
    tariff = forms.ModelChoiceField(Tariff.objects.none(), label=_("Tariff"), empty_label=None)
    billing = forms.ChoiceField(label=_("Billing interval"), choices=BillingInterval.choices)
    e_communication = forms.BooleanField(label=_("E-communication"), required=False)
    direct_debit = forms.BooleanField(label=_("Direct debit"), required=False)
    kombi = forms.BooleanField(label=_("Kombi bonus"), required=False)
    override_binding = forms.BooleanField(
        label=_("Change the tariff in spite of the binding"), required=False
    )

    def __init__(self, *args: Any, current: Tariff, bound: date | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if bound:
            until = gettext("The binding lasts until %s.") % formats.short_date(bound)
            self.fields["override_binding"].help_text = until
        else:
            del self.fields["override_binding"]
        alike = Tariff.objects.filter(
            supplier=current.supplier_id, commodity=current.commodity, direction=current.direction
        )
        self.fields["tariff"] = forms.ModelChoiceField(alike, label=_("Tariff"), empty_label=None)
        if not alike.filter(Q(kombi_percent__gt=0) | Q(promises__kombi_percent__gt=0)).exists():
            del self.fields["kombi"]


class ChangeTerms(ContractStep):
    slug = "terms"
    title = _("Change tariff, options or billing")
    intro = _("The billing interval changes only on the first of a month, and closes the open period.")
    form_class = TermsForm
    way_back = REVERT

    def form_options(self) -> dict[str, Any]:
        day = max(month_start(self.today, 1), self.target.start)
        terms = terms_on(self.target, day)
        initial = terms._asdict() | {"valid_from": day, "tariff": terms.tariff_id}
        current = Tariff.objects.get(pk=terms.tariff_id)
        return {"initial": initial, "current": current, "bound": bound_until(self.target)}

    def perform(self, data: dict[str, Any]) -> str:
        # Only what the clerk touched, so that an earlier day does not bring later terms forward.
        shown = self.form_options()
        before = shown["initial"] | {"tariff": shown["current"]}
        terms = data.keys() - {"valid_from", "override_binding"}
        changed = {name: data[name] for name in terms if data[name] != before[name]}
        if not changed:
            raise RefusedError(message("Nothing was changed"))
        override = data.get("override_binding", False)
        with revertibly(self):
            amendments.amend_terms(
                self.target, valid_from=data["valid_from"], override_binding=override, **changed
            )
        return gettext("The terms change on %s.") % formats.short_date(data["valid_from"])


class FreeDaysForm(forms.Form):
    year = forms.IntegerField(label=_("Contract year"), min_value=1, max_value=99)
    days = forms.IntegerField(
        label=_("Free days"), min_value=0, max_value=365, help_text=_("0 takes a grant back.")
    )
    deferred = forms.BooleanField(label=_("Credit them at the end of that year"), required=False)


class GrantFreeDays(SupplyStep):
    slug = "free-days"
    title = _("Grant free days")
    form_class = FreeDaysForm
    way_back = REVERT

    def form_options(self) -> dict[str, Any]:
        start = self.target.start
        return {"initial": {"year": contract_year_number(start, max(self.today, start)) + 1}}

    def perform(self, data: dict[str, Any]) -> str:
        with revertibly(self):
            amendments.grant_free_days(self.target, **data)
        return (
            gettext("The free days are granted.") if data["days"] else gettext("The change was taken back.")
        )


class GoodwillForm(forms.Form):
    amount = NumberField(
        label=_("Amount in EUR, gross"), min_value=Decimal("0.01"), max_value=10_000, decimal_places=2
    )
    text = forms.CharField(label=_("Reason, as the customer will see it"), max_length=200)
    key = forms.UUIDField(widget=forms.HiddenInput, initial=uuid.uuid4)


class CreditGoodwill(ContractStep):
    slug = "goodwill"
    title = _("Goodwill credit")
    permission = "billing.add_ledgerentry"
    form_class = GoodwillForm
    way_back = Undo("cancel-entry")

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if not goodwill.needs_approval(self.target, data["amount"], on=self.today):
            return
        yield message(
            "This brings the contract's goodwill credits of twelve months to %(sum)s, above the limit of "
            "%(limit)s. It is credited only once a second person approves it.",
            sum=formats.euro(goodwill.unapproved(self.target, on=self.today) + data["amount"]),
            limit=formats.euro(settings.GOODWILL_APPROVAL_LIMIT),
        )

    def perform(self, data: dict[str, Any]) -> str:
        if (clerk := staff_member(self.request)) is None:
            raise PermissionDenied
        key = data["key"].hex
        request = goodwill.enter(self.target, **data | {"key": key}, on=self.today, by=clerk)
        self.remember(key=f"{keys.GOODWILL}{key}")
        if request:
            self.concerns(request)
            return gettext("The credit of %s waits for a second person.") % formats.euro(request.amount)
        return gettext("%s was credited.") % formats.euro(data["amount"])


class InstalmentForm(forms.Form):
    kwh = NumberField(
        label=_("Expected kWh a year"), required=False, min_value=0, max_value=1_000_000, decimal_places=3
    )
    amount = NumberField(label=_("Or a monthly amount in whole EUR"), required=False, decimal_places=2)

    def __init__(self, *args: Any, current: InstalmentPlan | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if current:
            self.fields["kwh"].help_text = gettext("Until now: %s") % f"{formats.number(current.kwh, 0)} kWh"
            self.fields["amount"].help_text = gettext("Until now: %s") % formats.euro(current.amount)


class AdjustInstalment(ContractStep):
    slug = "instalment"
    title = _("Adjust the instalment")
    intro = _("With both fields empty it is worked out anew, from the same kWh at today's prices.")
    permission = "billing.add_instalmentplan"
    form_class = InstalmentForm
    way_back = Undo("undo-instalment")

    def applies(self) -> bool:
        is_annual = terms_on(self.target, self.today).billing == BillingInterval.ANNUAL
        is_running = self.target.period.stop > self.today + DAY
        return is_annual and is_running and self.target.metering_point.direction == Direction.SUPPLY

    def form_options(self) -> dict[str, Any]:
        return {"current": instalments.current_plan(self.target)}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        outlook = ContractOutlook(self.target, on=self.today)
        proposal = outlook.suggested if data["kwh"] is None else outlook.plan_for(data["kwh"])
        if not (proposal and outlook.suggested):
            return
        if data["amount"] and (warning := instalments.warning_about(data["amount"], proposal.amount)):
            yield warning
        elif not outlook.suggested.amount / _FAR <= proposal.amount <= outlook.suggested.amount * _FAR:
            yield message(
                "These kWh make %(amount)s a month, where we suggest %(proposal)s. Please check them.",
                amount=formats.euro(proposal.amount),
                proposal=formats.euro(outlook.suggested.amount),
            )

    def perform(self, data: dict[str, Any]) -> str:
        plan = instalments.adjust(self.target, on=self.today, **data)
        self.remember(plan=plan.pk)
        return gettext("The instalment is now %s.") % formats.euro(plan.amount)


class RefuseRise(ContractStep):
    slug = "refuse-rise"
    title = _("Keep the old instalment")
    way_back = Undo("undo-instalment")
    permission = "billing.add_instalmentplan"

    def applies(self) -> bool:
        plan = instalments.current_plan(self.target)
        return plan is not None and plan.can_be_refused

    def perform(self, data: dict[str, Any]) -> str:
        plan = instalments.refuse_rise(self.target, on=self.today)
        self.remember(plan=plan.pk)
        return gettext("The instalment is now %s.") % formats.euro(plan.amount)


class _RestoreInstalment(ContractStep):
    """Only the history leads here."""

    slug = "undo-instalment"
    title = _("Restore the instalment")
    intro = _(
        "The amount from before holds again, also for what was requested since. The customer gets a letter."
    )
    permission = "billing.add_instalmentplan"
    way_back = TAKES_BACK

    def applies(self) -> bool:
        plans = instalments.standing_plans(self.target) if self.taking_back else []
        return bool(plans) and plans[-1].pk == fact(self, "plan")

    def perform(self, data: dict[str, Any]) -> str:
        plan = instalments.take_back(self.target.plans.get(pk=fact(self, "plan")), on=self.today)
        return gettext("The instalment is now %s.") % formats.euro(plan.amount)


WAYS_BACK: list[type[ContractStep]] = [_RestoreInstalment]

# Released names
ChangeChoiceForm = dated_values.ChangeChoiceForm
TakeBackChange = dated_values.TakeBackChange
SetSocialTariff, SocialForm = social.SetSocialTariff, social.SocialForm
