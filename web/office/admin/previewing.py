from typing import Any

from django.db.models import Max
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import InvoiceFlag
from common.framework.admin import M
from contracts.document_store.store import pdf_response
from contracts.tariffs.models import PriceVersion, Tariff
from exchange.price_notices.price_changes import book_effect
from exchange.product_sheets.rendering import tariff_sheet_pdf
from web.office.admin.locking import LockingAdmin
from web.office.admin_actions.preview import side_by_side, taken_back
from web.office.samples import Sample


class _Saved(HttpResponse):
    def __init__(self, row: Any) -> None:
        super().__init__()
        self.row = row


class PreviewingAdmin(LockingAdmin[M]):
    """A form with buttons that save it, show what follows from it, and take the saving back."""

    previews = [("bill", _("Preview a sample bill")), ("sheet", _("Preview the product sheet"))]

    def sample(self, row: M) -> Sample:
        raise NotImplementedError

    def changeform_view(
        self,
        request: HttpRequest,
        object_id: str | None = None,
        form_url: str = "",
        extra_context: Any = None,
    ) -> Any:
        context = {"previews": self.previews, **(extra_context or {})}
        if "_preview" not in request.POST:
            return super().changeform_view(request, object_id, form_url, context)
        last_flag = InvoiceFlag.objects.aggregate(last=Max("pk", default=0))["last"]
        with taken_back():
            saved: Any = super().changeform_view(request, object_id, form_url, context)
            if not isinstance(saved, _Saved):
                return saved.render() if hasattr(saved, "render") else saved
            shown: dict[str, Any] = {"title": gettext("Preview: %s") % saved.row}
            try:
                sample = self.sample(saved.row)
            except Tariff.DoesNotExist:
                return self._preview_page(request, shown)
            if request.POST["_preview"] == "sheet":
                on = max(sample.on, timezone.localdate())
                return pdf_response(
                    tariff_sheet_pdf(sample.tariff, on=on, language=request.LANGUAGE_CODE, draft=True),
                    f"{sample.tariff.code}.pdf",
                )
            after = sample.figures()
            shown |= {
                "sample": sample,
                "book": book_effect(saved.row) if isinstance(saved.row, PriceVersion) else None,
                "flagged": InvoiceFlag.objects.filter(pk__gt=last_flag).values("invoice").distinct().count(),
            }
        return self._preview_page(request, shown | {"rows": side_by_side(sample.figures(), after)})

    def _preview_page(self, request: HttpRequest, shown: dict[str, Any]) -> HttpResponse:
        context = shown | self.admin_site.each_context(request)
        return render(request, "web/office/catalogue_preview.html", context)

    def response_add(
        self, request: HttpRequest, obj: M, post_url_continue: str | None = None
    ) -> HttpResponse:
        return (
            _Saved(obj)
            if "_preview" in request.POST
            else super().response_add(request, obj, post_url_continue)
        )

    def response_change(self, request: HttpRequest, obj: M) -> HttpResponse:
        return _Saved(obj) if "_preview" in request.POST else super().response_change(request, obj)
