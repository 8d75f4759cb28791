"""Steps for households on a low income."""

from typing import Any

from django import forms
from django.template.loader import render_to_string
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.forms import DayField
from common.periods import month_start
from contracts.agreements import reliefs
from contracts.agreements.models import Contract
from contracts.agreements.models.social import MOST_RESIDENTS, LevyRelief
from web.office.admin_actions.preview import SupplyStep, taken_back
from web.office.admin_actions.reverting import REVERT, revertibly
from web.office.reliefs import describe, summary


class _ReliefStep(SupplyStep):
    """Shows what is noted above the form, and in the preview what would be."""

    way_back = REVERT

    def applies(self) -> bool:
        return not any(reliefs.reasons_against_relief(self.target))

    def details(self) -> str:
        return self._summary(gettext("Noted so far"))

    def preview(self, data: dict[str, Any]) -> str:
        with taken_back():
            self.perform(data)
            noted = self._summary(gettext("Noted afterwards"))
        return noted + super().preview(data)

    def _summary(self, heading: str) -> str:
        contract = Contract.including_void.get(pk=self.target.pk)
        return render_to_string("web/office/reliefs.html", {"heading": heading, "lines": summary(contract)})


class SocialForm(forms.Form):
    notified = DayField(label=_("Notice received on"))
    last_day = DayField(label=_("Last day"), required=False, help_text=_("Empty while no end is known."))


class SetSocialTariff(_ReliefStep):
    slug = "social"
    title = _("Social tariff")
    intro = _(
        "It applies from the first of the month after the notice that the household is eligible. A right "
        "with no last day, or one with the same day of notice, is replaced by what you enter."
    )
    form_class = SocialForm

    def form_options(self) -> dict[str, Any]:
        right = reliefs.open_social_right(self.target)
        return {"initial": {"notified": right.notified if right else self.today}}

    def perform(self, data: dict[str, Any]) -> str:
        with revertibly(self):
            reliefs.note_social_right(self.target, **data)
        return gettext("The right to the social tariff is noted.")


class _ResidentsForm(forms.Form):
    valid_from = DayField(label=_("Valid from"))
    count = forms.IntegerField(
        label=_("People with their main residence here"), min_value=1, max_value=MOST_RESIDENTS
    )


class SetResidents(_ReliefStep):
    slug = "residents"
    title = _("Residents for the social tariff")
    intro = _(
        "Enter all residents. On days with the social tariff, each one beyond three gets a credit. A number "
        "for the same day is replaced."
    )
    form_class = _ResidentsForm

    def form_options(self) -> dict[str, Any]:
        right = self.target.social.last()
        since = month_start(right.notified, 1) if right and not self.target.residents.exists() else self.today
        return {"initial": {"valid_from": max(since, self.target.start)}}

    def perform(self, data: dict[str, Any]) -> str:
        with revertibly(self):
            reliefs.note_residents(self.target, **data)
        return gettext("The number of residents is noted.")


class _LevyForm(forms.Form):
    kind = forms.ChoiceField(
        label=_("The household is"),
        choices=[
            (LevyRelief.Kind.EXEMPT, _("exempt (§ 72 EAG)")),
            (LevyRelief.Kind.CAPPED, _("charged only up to the yearly cap (§ 72a EAG)")),
        ],
    )
    first_day = DayField(label=_("First day"))
    last_day = DayField(label=_("Last day"), required=False, help_text=_("Empty while no end is known."))


class SetLevyRelief(_ReliefStep):
    slug = "levy-relief"
    title = _("Relief from the renewables levies")
    intro = _(
        "Enter the days that the notice gives. It counts where grid fees are calculated here; an "
        "operator's own invoice has it already. A relief with the same first day is replaced."
    )
    form_class = _LevyForm

    def form_options(self) -> dict[str, Any]:
        if relief := self.target.levy_reliefs.filter(last_day=None).last():
            return {"initial": {"kind": relief.kind, "first_day": relief.first_day}}
        return {"initial": {"first_day": max(month_start(self.today, 1), self.target.start)}}

    def perform(self, data: dict[str, Any]) -> str:
        with revertibly(self):
            reliefs.note_levy_relief(self.target, **data)
        return gettext("The relief is noted.")


class _EntryForm(forms.Form):
    def __init__(self, *args: Any, contract: Contract, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        entries = {f"{entry._meta.model_name}:{entry.pk}": entry for entry in reliefs.entries_of(contract)}
        self.fields["entry"] = forms.TypedChoiceField(
            label=_("What to take back"),
            coerce=entries.__getitem__,
            choices=[(key, describe(entry)) for key, entry in entries.items()],
        )


class TakeBackRelief(_ReliefStep):
    slug = "undo-relief"
    title = _("Take back social tariff, residents or levy relief")
    intro = _("For what was entered by mistake. To end a right or a relief, give it a last day instead.")
    form_class = _EntryForm

    def applies(self) -> bool:
        return bool(reliefs.entries_of(self.target))

    def form_options(self) -> dict[str, Any]:
        return {"contract": self.target}

    def perform(self, data: dict[str, Any]) -> str:
        with revertibly(self):
            reliefs.take_back(self.target, data["entry"])
        return gettext("The change was taken back.")
