"""How a step is taken back. Each step names one of these as its `way_back`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from django.utils.translation import gettext_lazy as _

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


@dataclass(frozen=True)
class Undo:
    """The step with this slug. It is one of the same row's, or of the row of `model` that is remembered."""

    slug: str
    model: str = ""
    of_list: bool = False  # it is offered above that model's list, and has no row


@dataclass(frozen=True)
class Final:
    """It cannot be taken back. The reason says why, and what to do after a mistake."""

    reason: "StrOrPromise"
    is_worth_a_warning: bool = True


WayBack = Undo | Final

CHANGES_NOTHING = Final(_("It changes nothing."), is_worth_a_warning=False)
TAKES_BACK = Final(
    _("It takes another step back. Take that step again if it was right after all."), is_worth_a_warning=False
)
