from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.template.loader import render_to_string
from django.urls import URLPattern, reverse
from django.utils import timezone
from django.utils.http import urlencode
from django.utils.translation import get_language, gettext
from django.utils.translation import gettext_lazy as _

from common.framework.admin import BaseAdmin, ReadOnly, badge
from common.framework.admin_actions import Step
from common.framework.ways_back import Undo
from contracts.document_store import charts
from contracts.document_store.letters import ISSUER
from contracts.document_store.pdf import render_pdf
from contracts.document_store.store import pdf_response
from contracts.retailer.brands import Brands, give_up_brand, own_brand, set_brand
from contracts.retailer.models import Brand
from contracts.tariffs.models import Supplier
from web.retailer.admin.base import NewVersion
from web.retailer.admin.brand_form import BrandForm
from web.retailer.admin.restoring import TakeBackBrand


class _SetBrand(NewVersion):
    title = _("Change name and look")
    permission = "retailer.add_brand"
    intro = _("Documents that are already made keep the look that they have.")
    button = _("Save")
    form_class = BrandForm
    way_back = Undo("take-back", model="retailer.brand")

    def form_options(self) -> dict[str, Any]:
        supplier = self.supplier
        start = own_brand(supplier) or Brand(name=supplier.name if supplier else "")
        return {"initial": start.entries | {"logo": start.logo_id}}

    def details(self) -> str:
        return render_to_string("web/retailer/admin/whose_look.html", {"supplier": self.supplier})

    def preview(self, data: dict[str, Any]) -> str:
        return render_to_string("web/retailer/admin/specimen.html", _specimen(self._brand(data)))

    def perform(self, data: dict[str, Any]) -> str:
        held = own_brand(self.supplier)
        if (brand := set_brand(self._brand(data))) != held:
            self.note_author(brand)
        return gettext("Name and look are saved.")

    def _brand(self, data: dict[str, Any]) -> Brand:
        return Brand(supplier=self.supplier, **{name: data[name] for name in BrandForm.Meta.fields})


class _GiveUp(Step[Brand]):
    slug = "give-up"
    title = _("Give up this look")
    permission = "retailer.add_brand"
    intro = _("The supplier's documents and mails then have the retailer's look.")
    way_back = Undo("take-back", model="retailer.brand")

    def applies(self) -> bool:
        return bool(self.target.supplier) and own_brand(self.target.supplier) == self.target

    def perform(self, data: dict[str, Any]) -> str:
        if self.target.supplier:
            give_up_brand(self.target.supplier)
            self.remember(Brand.objects.filter(supplier=self.target.supplier).latest("pk"))
        return gettext("Name and look are saved.")


@admin.register(Brand)
class BrandAdmin(ReadOnly, BaseAdmin[Brand]):
    steps = [_GiveUp, TakeBackBrand]
    list_steps = [_SetBrand]
    list_display = ["name", "supplier", "colour", "accent", "saved_at", "remark"]
    list_select_related = ["supplier"]
    fields = ["supplier", "colour", "accent", "letterhead", "letter_foot", "saved_at"]
    ordering = ["-pk"]
    actions = None
    change_list_template = "web/retailer/admin/brands.html"

    @admin.display(description="")
    def remark(self, brand: Brand) -> str:
        return badge(_("given up")) if brand.is_given_up else ""

    def get_urls(self) -> list[URLPattern]:
        return [self.route("letter/", self._letter, "letter"), *super().get_urls()]

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        brands = Brands()
        suppliers = [(supplier, brands.of(supplier.code)) for supplier in Supplier.objects.all()]
        has_choice = len(suppliers) > 1 or any(brand.supplier for _supplier, brand in suppliers)
        context = {**_specimen(brands.retailer), "suppliers": suppliers if has_choice else []}
        return super().changelist_view(request, context)

    def page_context(self, request: HttpRequest, target: Brand) -> dict[str, Any]:
        return {"overview": "web/retailer/admin/specimen.html", **_specimen(target)}

    def _letter(self, request: HttpRequest) -> HttpResponseBase:
        """In the look that the address spells out, which need not be saved."""
        if not self.has_view_permission(request):
            raise PermissionDenied
        if not (form := BrandForm(request.GET)).is_valid():
            raise Http404
        code = request.GET.get("supplier")
        supplier = get_object_or_404(Supplier, code=code) if code else Supplier.objects.first()
        issuer = {name: getattr(supplier or Supplier(name=form.instance.name), name) for name in ISSUER}
        context = {
            "title": gettext("Sample letter"),
            "date": timezone.localdate(),
            "draft": True,
            "issuer": issuer | {"brand": form.instance},
            "recipient": {
                "name": "Anna Muster",
                "street": "Musterweg 1",
                "postcode": 9999,
                "city": "Musterstadt",
            },
            "chart": _chart(),
        }
        pdf = render_pdf("web/retailer/admin/letter.html", context, get_language() or "de")
        return pdf_response(pdf, "sample.pdf")


def _specimen(brand: Brand) -> dict[str, Any]:
    entries = brand.entries | {"logo": brand.logo_id, "supplier": brand.supplier and brand.supplier.code}
    query = urlencode({name: value for name, value in entries.items() if value})
    return {
        "shown": brand,
        "chart": _chart(),
        "letter_url": f"{reverse('admin:retailer_brand_letter')}?{query}",
    }


def _chart() -> str:
    return charts.bar_chart(
        title=gettext("Sample chart"),
        labels=["1", "2", "3", "4", "5", "6"],
        bars=charts.Series("kWh", [Decimal(kwh) for kwh in (320, 290, 270, 230, 210, 190)]),
        line=charts.Series("ct/kWh", [Decimal(ct) for ct in (14, 15, 13, 11, 10, 12)]),
        unit="kWh",
        line_unit="ct/kWh",
        width=400,
    )
