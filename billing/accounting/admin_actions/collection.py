from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.accounting import collection
from billing.accounting.admin_actions.base import AccountStep, ChoosingForm, EntryForm, ItemsForm, choices_of
from billing.accounting.admin_actions.tables import table
from billing.invoicing.models import Handover, LedgerEntry
from billing.payments import keys
from billing.payments.access import sees_all
from billing.payments.models import DunningCase
from common.framework.admin_actions import Step
from common.framework.exports import FORMAT_CHOICES
from common.framework.formats import euro
from common.framework.forms import DayField, NumberField
from common.framework.ways_back import CHANGES_NOTHING, TAKES_BACK, Undo
from common.messages import Message, RefusedError, message
from common.money import total


class _HandOverForm(ItemsForm):
    agency = forms.CharField(label=_("Collection agency"), max_length=100)


class _CaseForm(ChoosingForm):
    chosen = forms.TypedChoiceField(label=_("Collection case"), coerce=int)


class _CollectedForm(_CaseForm):
    amount = NumberField(
        label=_("Amount in euros"),
        max_digits=9,
        decimal_places=2,
        min_value=Decimal("0.01"),
        help_text=_("What the customer paid towards your claim, before the agency's commission."),
    )
    day = DayField(label=_("Date"))
    receipt = forms.CharField(label=_("Number of the agency's statement"), max_length=50)


def _unpaid_table(amounts: Mapping[LedgerEntry, Decimal], title: str, notes: list[str]) -> str:
    rows = [(str(entry), entry.due_on, amount) for entry, amount in amounts.items()]
    headings = [gettext("Item"), gettext("Due on"), gettext("Unpaid")]
    return table(headings, rows, title=title, summed=(2,), notes=notes)


class HandOver(AccountStep):
    slug = "hand-over"
    title = _("Hand over to a collection agency")
    form_class = _HandOverForm
    way_back = Undo("end-hand-over")

    def _amounts(self) -> dict[LedgerEntry, Decimal]:
        return {item.entry: item.amount for item in collection.can_be_handed_over(self.target, on=self.today)}

    def applies(self) -> bool:
        return self.target.open_items.filter(amount__gt=0, due_on__lt=self.today).exists() and bool(
            self._amounts()
        )

    def form_options(self) -> dict[str, Any]:
        last = Handover.objects.order_by("pk").last()
        return {"choices": choices_of(self._amounts().items()), "initial": {"agency": last and last.agency}}

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if not self.target.dunning_cases.filter(stage=DunningCase.Stage.EXHAUSTED).exists():
            yield message("The customer has not missed the deadlines of both reminders.")

    def preview(self, data: dict[str, Any]) -> str:
        notes = [
            gettext("It is no longer debited or dunned, and no letter is sent."),
            gettext("It stays in the balance. The agency's file is under Money → Collection cases."),
        ]
        amounts = {entry: amount for entry, amount in self._amounts().items() if entry.pk in data["chosen"]}
        effect = self.effect([self.target], lambda: self._hand_over(data), notes)
        return _unpaid_table(amounts, gettext("Goes to the agency"), []) + effect

    def _hand_over(self, data: dict[str, Any]) -> Handover:
        return collection.hand_over(self.target, data["chosen"], agency=data["agency"], on=self.today)

    def perform(self, data: dict[str, Any]) -> str:
        handover = self._hand_over(data)
        self.remember(handover=handover.pk)
        shown = {"amount": euro(handover.amount), "agency": handover.agency}
        return gettext("%(amount)s handed over to %(agency)s.") % shown


class _OnACase(AccountStep):
    def cases(self) -> QuerySet[Handover]:
        return self.target.handovers.running().order_by("-pk")

    def applies(self) -> bool:
        return self.cases().exists()

    def form_options(self) -> dict[str, Any]:
        choices = [(case.pk, f"{case}: {euro(case.amount)}") for case in self.cases()]
        return {"choices": choices, "initial": {"day": self.today}}

    def case(self, data: dict[str, Any]) -> Handover:
        return self.target.handovers.get(pk=data["chosen"])

    def unpaid(self, data: dict[str, Any]) -> dict[LedgerEntry, Decimal]:
        return collection.unpaid([case := self.case(data)])[case]


class EndHandOver(_OnACase):
    slug = "end-hand-over"
    title = _("Take back from the agency")
    intro = _("Also when the agency has finished, or has given up.")
    form_class = _CaseForm
    way_back = TAKES_BACK

    def cases(self) -> QuerySet[Handover]:
        pk = self.remembered("handover")
        return super().cases().filter(pk=pk) if pk else super().cases()

    def preview(self, data: dict[str, Any]) -> str:
        notes = [
            gettext("Unless it is written off, it is debited or dunned again. Tell the agency yourself.")
        ]
        return _unpaid_table(self.unpaid(data), gettext("Comes back"), notes)

    def perform(self, data: dict[str, Any]) -> str:
        collection.end(case := self.case(data), on=self.today)
        return gettext("The case is no longer with %s.") % case.agency


class RecordCollected(_OnACase):
    slug = "agency-payment"
    title = _("Record money from the agency")
    intro = _(
        "From the agency's statement. Set its transfer on the bank statement aside, or it counts twice."
    )
    form_class = _CollectedForm
    way_back = Undo("undo-agency-payment")

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if data["amount"] > (unpaid := total(self.unpaid(data).values())):
            yield message("That is more than the %(amount)s € that are unpaid.", amount=unpaid)
        transfers = self.target.entries.filter(key__startswith=keys.TRANSFER, reversal=None, amount__lt=0)
        if last := transfers.filter(day__gte=self.case(data).handed_on).order_by("pk").last():
            yield message(
                "A transfer of %(amount)s € was booked on %(day)s. It may be the same money.",
                amount=-last.amount,
                day=last.day,
            )

    def _record(self, data: dict[str, Any]) -> LedgerEntry:
        if data["day"] > self.today:
            raise RefusedError(message("That day is still to come."))
        return collection.record_collected(
            self.case(data), amount=data["amount"], receipt=data["receipt"], on=data["day"]
        )

    def preview(self, data: dict[str, Any]) -> str:
        return self.effect([self.target], lambda: self._record(data))

    def perform(self, data: dict[str, Any]) -> str:
        self.remember(entry=self._record(data).pk)
        return self.recorded()


class UndoCollected(AccountStep):
    slug = "undo-agency-payment"
    title = _("Take back money from the agency")
    form_class = EntryForm
    way_back = TAKES_BACK

    def _entries(self) -> QuerySet[LedgerEntry]:
        entries, pk = collection.collected(self.target), self.remembered("entry")
        return entries.filter(pk=pk) if pk else entries

    def applies(self) -> bool:
        return self._entries().exists()

    def form_options(self) -> dict[str, Any]:
        return {"choices": choices_of((entry, -entry.amount) for entry in self._entries())}

    def preview(self, data: dict[str, Any]) -> str:
        entry = self.target.entries.get(pk=data["chosen"])
        return self.effect([self.target], lambda: collection.take_back_collected(entry, on=self.today))

    def perform(self, data: dict[str, Any]) -> str:
        collection.take_back_collected(self.target.entries.get(pk=data["chosen"]), on=self.today)
        return self.recorded()


class _FileForm(ChoosingForm):
    chosen = forms.ChoiceField(label=_("Collection agency"))
    since = DayField(
        label=_("Handed over since"), required=False, help_text=_("Leave it empty for all its cases.")
    )
    file_format = forms.ChoiceField(label=_("File format"), choices=FORMAT_CHOICES)


class AgencyFile(Step[None]):
    slug = "agency-file"
    title = _("File for the agency")
    intro = _(
        "Its running cases with debtor, address, and what is unpaid today. So it also reports payments."
    )
    permission = AccountStep.permission
    button = _("Download")
    form_class = _FileForm
    way_back = CHANGES_NOTHING

    def applies(self) -> bool:
        return sees_all(self.request) and Handover.objects.running().exists()

    def form_options(self) -> dict[str, Any]:
        agencies = Handover.objects.running().order_by("agency").values_list("agency", "agency").distinct()
        return {"choices": list(agencies)}

    def perform(self, data: dict[str, Any]) -> HttpResponse:
        cases = Handover.objects.running().filter(agency=data["chosen"])
        cases = cases.filter(handed_on__gte=data["since"]) if data["since"] else cases
        return collection.agency_file(cases, on=self.today).download(data["file_format"])
