"""Steps that mend a contract that was entered wrongly. Each previews every contract that it reaches."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.http import HttpResponseRedirect
from django.template.loader import render_to_string
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import taken_over
from common.framework import formats
from common.framework.admin import admin_url
from common.framework.admin_actions import Step
from common.framework.models import TakenStep
from common.framework.ways_back import TAKES_BACK, Undo
from common.messages import Message, message
from contracts.agreements import handover
from contracts.agreements.models import Contract
from contracts.agreements.promises import promised_on
from contracts.metering.doubts import reading_doubts
from contracts.metering.models import MeteringPoint
from web.office.admin_actions import contract_fields as shared
from web.office.admin_actions import ending, mending_forms, promises
from web.office.admin_actions.preview import taken_back
from web.office.admin_actions.reverting import Revert
from web.office.admin_actions.side_effects import preview_for_all
from web.office.admin_actions.two_pages import TwoPages
from web.operations.mending import customers, placing, voiding
from web.operations.mending.neighbours import Facts, contracts_around, take_back_first_readings

_USUAL_SLIP = timedelta(days=92)


class _MendingStep(Step[Contract]):
    permission = "contracts.change_contract"
    has_preview = True

    def form_options(self) -> dict[str, Any]:
        return {"contract": self.target}

    def further_points(self, data: dict[str, Any]) -> list[MeteringPoint]:
        return []

    def mend(self, data: dict[str, Any]) -> str:
        raise NotImplementedError

    def preview(self, data: dict[str, Any]) -> str:
        def act() -> Contract:
            self.mend(data)
            return self.shown_first()

        html = preview_for_all(self._reached(data), act, on=self.today)
        self.target.refresh_from_db()
        return html

    def shown_first(self) -> Contract:
        return self.target

    def perform(self, data: dict[str, Any]) -> Any:
        ends = {contract: contract.end for contract in self._reached(data)}
        result = self.mend(data)
        after = Contract.including_void.in_bulk([contract.pk for contract in ends])
        self.concerns(*(contract for contract, end in ends.items() if after[contract.pk].end != end))
        return result

    def _reached(self, data: dict[str, Any]) -> list[Contract]:
        around = contracts_around(self.target.metering_point, *self.further_points(data))
        return [self.target, *(contract for contract in around if contract != self.target)]


class _WayBack(_MendingStep):
    """Only the history leads here."""

    way_back = TAKES_BACK

    @property
    def facts(self) -> Facts:
        return dict(self.taking_back.facts) if self.taking_back else {}

    def applies(self) -> bool:
        return self.taking_back is not None

    def form_options(self) -> dict[str, Any]:
        return {}


class MadeInError(_MendingStep):
    slug = "made-in-error"
    title = _("Made in error")
    intro = _(
        "The contract becomes void. Its invoices are cancelled, its first reading is taken back, what was "
        "paid is paid back, and the customer gets a letter."
    )
    button = _("Void the contract")
    form_class = mending_forms.FormerForm
    way_back = Undo("revive")

    def mend(self, data: dict[str, Any]) -> str:
        revive_former = data.get("former_follows", False)
        self.remember(**voiding.void_made_in_error(self.target, revive_former=revive_former, on=self.today))
        return gettext("The contract is void.")


class Revive(_WayBack):
    slug = "revive"
    title = _("The contract was right after all")
    intro = _("It is in force again, the tenant before it leaves again, and its days are billed.")
    is_for_void_contracts = True

    def applies(self) -> bool:
        return self.target.is_made_in_error

    def mend(self, data: dict[str, Any]) -> str:
        voidings = TakenStep.objects.filter(
            slug=MadeInError.slug, undo_row=self.target.pk, taken_back_by=None
        )
        self.taking_back = voidings.order_by("pk").last()
        voiding.revive(self.target, self.facts, on=self.today)
        return gettext("The contract is in force again.")


class ChangeStart(_MendingStep):
    slug = "start"
    title = _("Change the start")
    intro = _(
        "The first reading, the first terms, the contract year and the instalments follow. Invoices that "
        "differ are corrected at once, and the customer gets a letter."
    )
    form_class = mending_forms.StartForm
    way_back = Undo("undo-start")

    def applies(self) -> bool:
        return not self.target.billed_until

    def why_not(self) -> Message:
        return message("This contract was taken over. Its start is among the figures of the take-over.")

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        contract = self.target
        if abs(data["start"] - contract.start) > _USUAL_SLIP:
            yield message(
                "That is %(days)s days from the start so far.", days=abs(data["start"] - contract.start).days
            )
        with taken_back():  # the reading that is being moved is no yardstick
            take_back_first_readings(contract, with_formers=True, on=self.today)
            doubts = list(_reading_doubts(contract, contract.metering_point, data))
        yield from doubts

    def mend(self, data: dict[str, Any]) -> str:
        facts = placing.change_start_or_point(
            self.target,
            start=data["start"],
            reading=mending_forms.reading_in(data),
            former_follows=data.get("former_follows", False),
            on=self.today,
        )
        self.remember(**facts)
        return _begins(self.target)


class ChangePoint(TwoPages[Contract], _MendingStep):
    slug = "metering-point"
    title = _("Change the metering point")
    intro = _(
        "For a contract that was entered at the wrong one. Whoever has the right one leaves on the day "
        "before the start. The invoices are issued anew, and payments stay."
    )
    first_form = mending_forms.WhichPointForm
    form_class = mending_forms.PointForm
    way_back = Undo("undo-metering-point")

    def _point(self, data: dict[str, Any] | None = None) -> MeteringPoint:
        tariff = promised_on(self.target, self.target.start).tariff
        return shared.point_numbered(self.first["point"], tariff, data)

    def form_options(self) -> dict[str, Any]:
        return {"contract": self.target, "point": self._point(), "initial": dict(self.first)}

    def details(self) -> str:
        context = {"point": self._point(), "again": self.request.path}
        return render_to_string("web/office/first_entries.html", context)

    def further_points(self, data: dict[str, Any]) -> list[MeteringPoint]:
        return [self._point(data)]

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        return _reading_doubts(self.target, self._point(data), data)

    def mend(self, data: dict[str, Any]) -> str:
        facts = placing.change_start_or_point(
            self.target,
            point=self._point(data),
            reading=mending_forms.reading_in(data),
            former_follows=data.get("former_follows", False),
            forwarding=shared.forwarding_in(data),
            on=self.today,
        )
        self.remember(**facts)
        return _begins(self.target)


class RestoreStart(_WayBack):
    slug = "undo-start"
    title = _("Restore the start")

    def further_points(self, data: dict[str, Any]) -> list[MeteringPoint]:
        return list(MeteringPoint.objects.filter(pk=self.facts["before"]["point"]))

    def mend(self, data: dict[str, Any]) -> str:
        placing.take_back_start_or_point(self.target, self.facts, on=self.today)
        return _begins(self.target)


class RestorePoint(RestoreStart):
    slug = "undo-metering-point"
    title = _("Restore the metering point")


class ChangeCustomer(_MendingStep):
    slug = "customer"
    title = _("Change the customer")
    intro = _(
        "For a contract that was entered for the wrong person. It becomes void, and keeps its documents and "
        "mandate. The right customer gets a new contract on the same terms and days, with its own invoices."
    )
    form_class = mending_forms.CustomerForm
    way_back = Undo("undo-customer")

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        return shared.doubts_about_customer(data)

    def mend(self, data: dict[str, Any]) -> str:
        self.new, facts = customers.change_customer(
            self.target,
            shared.customer_at(self.target.metering_point, data),
            was_used_by_them=data.get("was_used_by_them", False),
            iban=data["iban"],
            bic=data["bic"],
            on=self.today,
        )
        self.remember(**facts)
        return gettext("Contract %s is created.") % self.new.number

    def shown_first(self) -> Contract:
        return self.new

    def perform(self, data: dict[str, Any]) -> HttpResponseRedirect:
        messages.success(self.request, super().perform(data))
        self.concerns(self.new)
        return HttpResponseRedirect(admin_url(self.new))


class RestoreCustomer(_WayBack):
    slug = "undo-customer"
    title = _("Restore the customer")
    is_for_void_contracts = True

    def mend(self, data: dict[str, Any]) -> str:
        customers.take_back_customer(self.target, self.facts, on=self.today)
        return gettext("The contract is in force again.")


class MendTakeOver(_MendingStep):
    slug = "take-over-figures"
    title = _("Mend the figures from the former system")
    intro = _("New entries post the differences, and invoices that differ are corrected at once.")
    permission = "billing.add_billrun"
    form_class = mending_forms.TakeOverForm
    way_back = Undo("undo-take-over-figures")

    def applies(self) -> bool:
        is_imported = self.target.changes.filter(valid_from=self.target.start, prices_of=None)
        return bool(self.target.billed_until) or is_imported.exists()

    def why_not(self) -> Message:
        return message("This contract was not taken over from another system.")

    def mend(self, data: dict[str, Any]) -> str:
        figures = taken_over.Figures(data["opening_balance"], data["instalments_so_far"])
        days = {name: data[name] for name in ("start", "billed_until")}
        self.remember(**placing.mend_take_over(self.target, **days, figures=figures, on=self.today))
        return gettext("The figures are mended.")


class RestoreTakeOver(_WayBack):
    slug = "undo-take-over-figures"
    title = _("Restore the figures from the former system")
    permission = MendTakeOver.permission

    def mend(self, data: dict[str, Any]) -> str:
        placing.take_back_take_over(self.target, self.facts, on=self.today)
        return gettext("The change was taken back.")


def _begins(contract: Contract) -> str:
    shown = {"day": formats.short_date(contract.start), "point": contract.metering_point.number}
    return gettext("The contract begins on %(day)s, at %(point)s.") % shown


def _reading_doubts(contract: Contract, point: MeteringPoint, data: dict[str, Any]) -> Iterator[Message]:
    start = data.get("start", contract.start)
    before = handover.leaving_contract(point.number, start) or contract
    given = {name: data.get(name) for name in ("value", "meter_number", "factor")}
    reading: dict[str, Any] = {"day": start, "reason": "start", **given}
    return reading_doubts(point, annual_kwh=before.annual_kwh, **reading)


STEPS: list[type[Step[Any]]] = [
    *(ChangeStart, ChangeCustomer, ChangePoint, MendTakeOver, MadeInError, Revive),
    *(RestoreStart, RestoreCustomer, RestorePoint, RestoreTakeOver, Revert, ending.RestoreEnd),
    *(promises.RestorePromise, promises.RestorePackage),
]
