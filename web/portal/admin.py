from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from common.framework.admin import BaseAdmin, link_column, number_column
from common.framework.admin_actions import Step
from common.framework.forms import NumberField
from common.framework.ways_back import Undo
from contracts.agreements.meter_entries import version_of
from contracts.agreements.models import Contract
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import Commodity
from web.portal import readings
from web.portal.models import ReportedReading


class AcceptForm(forms.Form):
    factor = NumberField(label=_("Conversion factor"), max_digits=11, decimal_places=6, min_value=1)
    meter_number = forms.CharField(label=_("Meter number"), max_length=40)

    def __init__(self, *args: Any, point: MeteringPoint, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if point.commodity != Commodity.GAS:
            del self.fields["factor"]
        if point.meters.exists():
            del self.fields["meter_number"]


class Accept(Step[ReportedReading]):
    slug = "accept"
    title = _("Accept the reading")
    intro = _("It then counts for billing. To dismiss it instead, delete it.")
    permission = "portal.change_reportedreading"
    form_class = AcceptForm
    way_back = Undo("undo-reading", model="contracts.contract")

    def form_options(self) -> dict[str, Any]:
        return {"point": self.target.contract.metering_point}

    def perform(self, data: dict[str, Any]) -> HttpResponse:
        reading = readings.accept(self.target, **data)
        self.remember(self.target.contract, row=reading.pk, version=version_of(reading))
        return redirect("admin:portal_reportedreading_changelist")


@admin.register(ReportedReading)
class ReportedReadingAdmin(BaseAdmin[ReportedReading]):
    steps = [Accept]
    list_display = ["day", "its_contract", "register", "cause"]
    fields = readonly_fields = ("its_contract", "day", "register", "cause")
    list_select_related = ["contract"]
    its_contract = link_column("contract", _("contract"))
    register = number_column("value", _("register"))

    def get_queryset(self, request: HttpRequest) -> QuerySet[ReportedReading]:
        return super().get_queryset(request).filter(contract__in=Contract.objects.visible_to(request.user))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: ReportedReading | None = None) -> bool:
        return False
