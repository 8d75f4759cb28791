"""The way back from a step that edits a contract's dated values."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Undo
from contracts.agreements import edits
from contracts.agreements.models import Contract
from web.office.admin_actions.preview import ContractStep

REVERT = Undo("revert")


@contextmanager
def revertibly(step: Step[Contract]) -> Iterator[None]:
    """For the `perform` of a step whose way back is `REVERT`."""
    with edits.noting_edits(step.target) as made:
        yield
    step.remember(edits=made)


class Revert(ContractStep):
    """Only the history leads here."""

    slug = "revert"
    title = _("Take back a step")
    intro = _("The values that it has changed are again as they were before it.")
    way_back = TAKES_BACK

    def applies(self) -> bool:
        return bool(self.taking_back and self.taking_back.facts.get("edits"))

    def perform(self, data: dict[str, object]) -> str:
        edits.revert(self.target, self.taking_back.facts["edits"] if self.taking_back else [])
        return gettext("The change was taken back.")
