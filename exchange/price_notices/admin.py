from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from common.framework.admin import BaseAdmin, ReadOnly, badge, column
from common.framework.admin_actions import Step
from common.framework.ways_back import Final
from contracts.agreements.models import Contract
from exchange.price_notices import queries, sms
from exchange.price_notices.models import TextMessage

_TONES = {"waiting": "neutral", "sent": "good", "failed": "bad"}


class RetryTexts(Step[None]):
    slug = "retry"
    title = _("Send failed text messages again")
    intro = _("Each goes to the mobile number that the customer has now.")
    permission = "notices.change_textmessage"
    way_back = Final(_("A text message that has gone out cannot be recalled."))

    def applies(self) -> bool:
        return self._failed().exists()

    def perform(self, data: dict[str, Any]) -> str:
        count = sms.retry(self._failed(), now=timezone.now())
        text = ngettext("%(count)s text message is queued.", "%(count)s text messages are queued.", count)
        return text % {"count": count}

    def _failed(self) -> QuerySet[TextMessage]:
        return queries.failed_texts().filter(contract__in=Contract.objects.visible_to(self.request.user))


@admin.register(TextMessage)
class TextMessageAdmin(ReadOnly, BaseAdmin[TextMessage]):
    list_display = ["to", "contract_number", "queued_at", "state_badge", "attempts", "error"]
    list_filter = ["state"]
    list_select_related = ["contract"]
    search_fields = ["to", "contract__number__exact"]
    ordering = ["-pk"]
    fields = ["to", "contract_number", "text", "state_badge", "queued_at", "sent_at", "attempts", "error"]
    list_steps = [RetryTexts]

    contract_number = column("contract", _("contract"), str)
    state_badge = column("state", _("state"), lambda s: badge(TextMessage.State(s).label, _TONES[s]))

    def get_queryset(self, request: HttpRequest) -> QuerySet[TextMessage]:
        visible = Contract.including_void.visible_to(request.user)
        return super().get_queryset(request).filter(contract__in=visible)
