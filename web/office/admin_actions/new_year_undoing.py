"""The step that takes back what the new year's table has stored."""

from typing import Any

from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import restoring
from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.models import TakenStep
from common.framework.ways_back import TAKES_BACK
from common.messages import Message, message
from web.office.admin_actions.meter_undoing import WhichForm
from web.office.admin_actions.preview import counting_flagged


class TakeBackNewYear(Step[None]):
    slug = "undo-new-year"
    title = _("Take back entries for the new year")
    intro = _(
        "All that the table stored at one time is as it was before: missing, or with its earlier value."
    )
    permission = "tariffs.change_rate"
    button = _("Take back")
    form_class = WhichForm
    has_preview = True
    way_back = TAKES_BACK

    def _entered(self) -> list[TakenStep]:
        steps = TakenStep.objects.filter(model="tariffs.rate", slug="new-year", taken_back_by=None)
        wanted = [self.taking_back] if self.taking_back else steps.order_by("-pk")
        return [taken for taken in wanted if taken.facts.get("entries")]

    def applies(self) -> bool:
        return bool(self._entered())

    def why_not(self) -> Message:
        return message("There is nothing of this kind left to take back.")

    def form_options(self) -> dict[str, Any]:
        def described(taken: TakenStep) -> str:
            entry = taken.entries.earliest("pk")
            day = formats.short_date(timezone.localdate(entry.action_time))
            return f"{day}, {entry.user}: {entry.change_message}"

        return {"choices": {taken: described(taken) for taken in self._entered()}, "label": _("Entry")}

    def preview(self, data: dict[str, Any]) -> str:
        entries = data["which"].facts["entries"]
        rows = restoring.before_and_after(entries)
        with counting_flagged() as flagged:
            restoring.take_back_entries(entries)
        return render_to_string("web/office/restore_preview.html", {"rows": rows, "flagged": len(flagged)})

    def perform(self, data: dict[str, Any]) -> str:
        self.taking_back = data["which"]
        restoring.take_back_entries(data["which"].facts["entries"])
        return gettext("The entries are taken back.")
