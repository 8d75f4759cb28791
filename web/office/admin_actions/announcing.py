"""Steps on a price version's page."""

from typing import Any

from django import forms
from django.template.loader import render_to_string
from django.utils import translation
from django.utils.html import format_html
from django.utils.text import format_lazy
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common import legal_periods as law
from common.framework.admin_actions import Step
from common.framework.ways_back import TAKES_BACK, Undo
from contracts.agreements.models import PriceAnnouncement
from contracts.agreements.price_locks import is_announced
from contracts.document_store.models import Document
from contracts.tariffs.models import Commodity, Direction, PriceVersion
from exchange.price_notices import change_letters, effects, price_changes, tasks

_EXAMINED, _LISTED = 200, 20


def _text_field(label: Any, help_text: Any, *, required: bool = True) -> forms.CharField:
    widget = forms.Textarea({"rows": 3})
    return forms.CharField(
        label=label, max_length=2000, widget=widget, help_text=help_text, required=required
    )


class AnnouncementForm(forms.Form):
    reason = _text_field(_("Why the prices change"), _("It is printed in every letter."))
    sphere = forms.ChoiceField(
        label=_("These reasons lie"),
        choices=[("", "–"), *PriceAnnouncement.Sphere.choices],
        help_text=_(
            "Your own costs and decisions are within it; the wholesale market or a new law is outside."
        ),
    )
    basis = _text_field(
        _("Basis in the contract"),
        _(
            "A sentence that names the clause of your general terms. Needed for gas and feed-in; "
            "for electricity the letter names § 21 ElWG by itself."
        ),
        required=False,
    )

    def __init__(self, *args: Any, needs_basis: bool = False, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["basis"].required = needs_basis


class Announce(Step[PriceVersion]):
    slug = "announce"
    title = _("Announce to the customers")
    intro = format_lazy(
        _(
            "Each customer gets a letter, and the version is locked. A rise applies at the earliest {notice} "
            "month after delivery and {pause} months after the start or the last change. A fixed price holds "
            "for {fixed} months from signing."
        ),
        notice=law.PRICE_NOTICE.months,
        pause=law.BETWEEN_RISES.months,
        fixed=law.FIXED_PRICE.months,
    )
    permission = "contracts.add_pricenotice"
    button = _("Send the letters")
    form_class = AnnouncementForm
    way_back = Undo("withdraw")
    has_preview = True

    def applies(self) -> bool:
        return price_changes.can_be_announced(self.target)

    def form_options(self) -> dict[str, Any]:
        tariff = self.target.tariff
        return {"needs_basis": tariff.commodity == Commodity.GAS or tariff.direction == Direction.FEED_IN}

    def details(self) -> str:
        html = render_to_string("web/office/book_effect.html", {"book": effects.book_effect(self.target)})
        return format_html('<section class="preview">{}</section>', html)

    def preview(self, data: dict[str, Any]) -> str:
        draft = PriceAnnouncement(version=self.target, announced=self.today, **data)
        letters = price_changes.draft_letters(draft, on=self.today, most=_EXAMINED)
        contracts = price_changes.to_tell(self.target, on=self.today).count()
        context = {
            "recipients": [notice for notice, _letter in letters[:_LISTED]],
            "count": len(letters),
            "examined": min(contracts, _EXAMINED),
            "contracts": contracts,
            "letter": _as_html("_price_change.html", letters[0][1]) if letters else "",
        }
        return render_to_string("web/office/announcement_preview.html", context)

    def perform(self, data: dict[str, Any]) -> str:
        tasks.start_announcing_prices(self.target, on=self.today, **data)
        self.remember(announcement=self.target.announcements.get(withdrawn=None).pk)
        return gettext("The letters are being written.")


class _WithdrawalForm(forms.Form):
    reason = _text_field(_("Why it is withdrawn"), _("It is printed in every letter."))


class WithdrawAnnouncement(Step[PriceVersion]):
    slug = "withdraw"
    title = _("Withdraw the announcement")
    intro = _(
        "Everybody who was told gets a letter, and keeps the old prices. You can then change the version and "
        "announce it again, with all periods starting anew."
    )
    permission = "contracts.add_pricenotice"
    button = _("Withdraw and send the letters")
    form_class = _WithdrawalForm
    way_back = TAKES_BACK
    has_preview = True

    def applies(self) -> bool:
        if self.taking_back and (meant := self.taking_back.facts.get("announcement")):
            return self.target.announcements.filter(pk=meant, withdrawn=None).exists()
        return is_announced(self.target)

    def preview(self, data: dict[str, Any]) -> str:
        notices = self.target.notices.select_related("contract__customer").order_by("contract")
        draft = PriceAnnouncement(version=self.target, withdrawal_reason=data["reason"])
        first = notices.first()
        letter = change_letters.withdrawing(first, draft, on=self.today) if first else None
        context = {
            "recipients": notices[:_LISTED],
            "count": notices.count(),
            "letter": _as_html("_withdrawal.html", letter) if letter else "",
        }
        return render_to_string("web/office/announcement_preview.html", context)

    def perform(self, data: dict[str, Any]) -> str:
        tasks.start_withdrawing_prices(self.target, on=self.today, reason=data["reason"])
        return gettext("The announcement is withdrawn. You can change the version and announce it again.")


def _as_html(template: str, letter: Document) -> str:
    with translation.override(letter.language):
        context = {**letter.data, "letter": letter, "body": f"exchange/price_notices/{template}"}
        return render_to_string("web/office/letter_preview.html", context)
