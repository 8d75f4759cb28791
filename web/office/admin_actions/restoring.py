"""The step that leads from a row's history back to earlier values."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import restoring
from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.changes import shown_value
from common.framework.ways_back import TAKES_BACK
from common.messages import Message, message
from contracts.agreements import price_locks
from web.office.admin_actions.preview import counting_flagged


class _VersionForm(forms.Form):
    def __init__(self, *args: Any, versions: dict[Any, str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        records = {str(record.history_id): record for record in versions}
        self.fields["version"] = forms.TypedChoiceField(
            label=_("Earlier values"),
            coerce=records.__getitem__,
            choices=[(record.history_id, text) for record, text in versions.items()],
        )


class Restore(Step[Any]):
    slug = "restore"
    title = _("Go back to earlier values")
    intro = _("The history keeps today's values too. Invoices that rest on them are flagged for correction.")
    form_class = _VersionForm
    has_preview = True
    way_back = TAKES_BACK

    def _earlier(self) -> list[Any]:
        records = self.target.history.order_by("-history_id")
        return [record for record in records if restoring.differing(self.target, record)]

    def applies(self) -> bool:
        return self.why_not() is None

    def why_not(self) -> Message | None:
        return None if self._earlier() else message("It has never had other values.")

    def _changes(self, record: Any) -> list[tuple[str, ...]]:
        return [
            (
                str(field.verbose_name),
                *(shown_value(field, getattr(r, field.attname)) for r in (self.target, record)),
            )
            for field in restoring.differing(self.target, record)
        ]

    def form_options(self) -> dict[str, Any]:
        def described(record: Any) -> str:
            values = "; ".join(f"{name} {earlier}" for name, _now, earlier in self._changes(record))
            return f"{formats.short_date(timezone.localdate(record.history_date))}: {values}"

        versions = {record: described(record) for record in self._earlier()}
        return {"versions": versions, "initial": self.request.GET.dict()}

    def preview(self, data: dict[str, Any]) -> str:
        with counting_flagged() as flagged:
            restoring.restore(self.target, data["version"])
        shown = {"rows": self._changes(data["version"]), "flagged": len(flagged)}
        return render_to_string("web/office/restore_preview.html", shown)

    def perform(self, data: dict[str, Any]) -> str:
        restoring.restore(self.target, data["version"])
        return gettext("The earlier values hold again.")


class RestoreRate(Restore):
    permission = "tariffs.change_rate"


class RestoreValue(Restore):
    permission = "tariffs.change_seriesvalue"


class RestoreReading(Restore):
    permission = "metering.change_reading"


class RestoreVersion(Restore):
    permission = "tariffs.change_priceversion"

    def why_not(self) -> Message | None:
        if price_locks.is_announced(self.target):
            return message("This price version is announced. Withdraw the announcement before you change it")
        return super().why_not()

    def doubts(self, data: dict[str, Any]) -> Iterator[Message]:
        if any(price_locks.reasons_against_change(restoring.as_it_was(self.target, data["version"]))):
            yield message(
                "Contracts have this price version, and get no notice. Go on only if today's figures are a "
                "typing mistake, and the customers agreed to the earlier ones."
            )
