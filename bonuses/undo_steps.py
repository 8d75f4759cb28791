"""The steps that take back those of `admin_actions`."""

from typing import Any

from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from bonuses import forms, undoing, wash
from bonuses.access import limited
from bonuses.admin_actions import ContractStep, StaffStep
from bonuses.models import FuelCard, Purchase, Waiver, WashCard
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import Message, message


class RestorePurchase(Step[Purchase]):
    slug, title, permission = "restore-purchase", _("Let it count again"), "bonuses.change_purchase"
    intro = _("The purchase earns its discount again.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.target.cancelled and undoing.can_restore(self.target)

    def perform(self, data: dict[str, Any]) -> str:
        undoing.restore_purchase(self.target, on=self.today)
        return gettext("The purchase counts again.")


class TakeBackImport(StaffStep[None]):
    """Only a history leads here."""

    slug, title, permission = "undo-import", _("Take back an import"), "bonuses.change_purchase"
    intro = _("The purchases that it added are cancelled. A corrected file can bring them again.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        """A partner's staff take back only what is all their own."""
        if not (ids := self._ids()):
            return False
        own = limited(Purchase.objects.filter(pk__range=(min(ids), max(ids))), self.user, contract="contract")
        return set(ids) <= set(own.values_list("pk", flat=True))

    def perform(self, data: dict[str, Any]) -> str:
        count = undoing.void_purchases(self._ids(), on=self.today, by=self.user)
        self.concerns(Purchase.objects.get(pk=self._ids()[0]))
        return ngettext("%s purchase is cancelled.", "%s purchases are cancelled.", count) % count

    def _ids(self) -> list[int]:
        return list(self.taking_back.facts.get("purchases", ())) if self.taking_back else []


class VoidFuelCard(StaffStep[FuelCard]):
    slug, title, permission = "void", _("Registered by mistake"), "bonuses.change_fuelcard"
    intro = _(
        "The card counts as never registered, and its purchases are cancelled. "
        "You can then register it for the right contract, and enter or import them again."
    )
    has_preview = True
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return not self.target.void

    def preview(self, data: dict[str, Any]) -> str:
        return (
            gettext("Purchases that will be cancelled: %s")
            % self.target.purchases.filter(cancelled=False).count()
        )

    def perform(self, data: dict[str, Any]) -> str:
        undoing.void_fuel_card(self.target, on=self.today, by=self.user)
        return gettext("The card counts as never registered.")


class _WashStep(Step[WashCard]):
    permission = "bonuses.change_washcard"

    def is_as_left(self, *fields: str) -> bool:
        """Whether the card still shows what the step that is taken back has entered."""
        facts = self.taking_back.facts if self.taking_back else {}
        return all(facts[name] == str(getattr(self.target, name)) for name in fields if name in facts)

    def why_not(self) -> Message:
        return message("The card has moved on since. Take the later step back first.")


class TakeBackReturn(_WashStep):
    slug, title = "not-returned", _("The form has not come back")
    intro = _("The card waits for its form again.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.target.status == WashCard.Status.TO_SEND and self.is_as_left("form_returned_on")

    def perform(self, data: dict[str, Any]) -> str:
        undoing.take_back_return(self.target)
        return gettext("The card waits for its form again.")


class TakeBackDispatch(_WashStep):
    slug, title = "not-sent", _("The card has not been sent")
    intro = _("Its number is free again, and its credit counts as not yet given.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return self.target.status == WashCard.Status.SENT and self.is_as_left("sent_on", "number")

    def perform(self, data: dict[str, Any]) -> str:
        undoing.take_back_dispatch(self.target, on=self.today)
        return gettext("The card is noted as not sent.")


class ChangeNumber(_WashStep):
    slug, title = "number", _("Change the card number")
    intro = _("For a mistyped number, or a card that was replaced. The credit stays as it is.")
    form_class = forms.NumberForm
    way_back = Undo("number")

    def applies(self) -> bool:
        return self.target.status == WashCard.Status.SENT and self.is_as_left("number")

    def form_options(self) -> dict[str, Any]:
        former = self.taking_back.facts["former"] if self.taking_back else None
        return {"initial": {"number": former or self.target.number}}

    def perform(self, data: dict[str, Any]) -> str:
        former = self.target.number
        wash.change_number(self.target, data["number"])
        self.remember(former=former, number=self.target.number)
        return gettext("The card has the number %s.") % self.target.number


class TakeBackWaiver(ContractStep):
    slug, title, permission = "reclaim", _("Take back the waiver"), "bonuses.add_waiver"
    intro = _("The partner reclaims the benefits for the days not supplied after all.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return Waiver.objects.standing().filter(contract=self.contract).exists()

    def perform(self, data: dict[str, Any]) -> str:
        undoing.take_back_waiver(self.contract, on=self.today, by=self.user)
        return gettext("The waiver is taken back.")
