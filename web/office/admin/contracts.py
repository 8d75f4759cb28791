from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponseRedirect
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from common.framework.admin import MasterDataAdmin, ReadOnly, admin_url, column, link_column
from common.framework.admin_actions import Step
from contracts.agreements.models import Contract, PriceNotice
from contracts.agreements.terms import term_on
from contracts.tariffs.models import Direction, Tariff
from web.office import contract_page, history, overviews
from web.office.admin.contract_steps import STEPS
from web.office.admin.locking import LockingAdmin
from web.office.admin_actions import (
    ending,
)
from web.office.admin_actions.moving_in import MoveIn


class StatusFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "status"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [
            ("running", _("running")),
            ("future", _("not begun")),
            ("ended", _("ended")),
            ("held", _("held")),
        ]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        today = timezone.localdate()
        return {
            "running": queryset.running_on(today).filter(void=False),
            "future": queryset.filter(start__gt=today, void=False),
            "ended": queryset.filter(end__lt=today),
            "held": queryset.filter(holds__subject="invoice"),
        }.get(self.value() or "")


class TariffFilter(admin.SimpleListFilter):
    title = _("tariff")
    parameter_name = "tariff"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return list(Tariff.objects.values_list("code", "name"))

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        code = term_on("tariff__code", timezone.localdate())
        return queryset.alias(tariff_code=code).filter(tariff_code=self.value()) if self.value() else None


@admin.register(Contract)
class ContractAdmin(LockingAdmin[Contract]):
    list_display = ["number", "customer_link", "tariff", "place", "start", "end", "status"]
    list_filter = [StatusFilter, TariffFilter]
    search_fields = ["=number", "customer__name", "=metering_point__number", "metering_point__street"]
    raw_id_fields = ["supply_contract"]
    steps = [step for group in STEPS.values() for step in group]
    list_steps = [MoveIn]

    customer_link = link_column("customer", _("customer"))
    tariff = column("tariff_name", _("tariff"), str)
    place = column("metering_point.address", _("place of supply"), str, sortable=False)

    class Media:
        css = {"all": ["office/contract.css"]}

    @admin.display(description=_("status"))
    def status(self, contract: Contract) -> str:
        return overviews.status(contract, on=timezone.localdate())

    def get_queryset(self, request: HttpRequest) -> QuerySet[Contract]:
        contracts = Contract.including_void.visible_to(request.user).select_related(
            "customer", "metering_point"
        )
        return contracts.annotate(tariff_name=term_on("tariff__name", timezone.localdate())).order_by("-pk")

    def contracts_of(self, row: Contract) -> Q:
        return Q(pk=row.pk)

    def get_fieldsets(self, request: HttpRequest, obj: Contract | None = None) -> Any:
        is_feed_in = obj is not None and obj.metering_point.direction == Direction.FEED_IN
        fields = ["supply_contract", "feed_in_ct", "feed_in_vat"] if is_feed_in else ["grid", "own_profile"]
        note = _("These hold from the contract's start. For a change from a day on, use the step above.")
        return [(_("Master data"), {"fields": ["annual_kwh", *fields], "description": note})]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # the step "Move in" checks who may sign

    def has_delete_permission(self, request: HttpRequest, obj: Contract | None = None) -> bool:
        return False

    def page_context(self, request: HttpRequest, target: Contract) -> dict[str, Any]:
        return contract_page.context(request, target, on=timezone.localdate())

    def offers(self, step: Step[Any]) -> bool:
        is_void = step.target is not None and step.target.void
        return (not is_void or getattr(step, "is_for_void_contracts", False)) and step.applies()

    def step_links(self, request: HttpRequest, target: Contract | None) -> list[dict[str, Any]]:
        group_of = {step.slug: name for name, group in STEPS.items() for step in group}
        return [link | {"group": group_of.get(link["slug"])} for link in super().step_links(request, target)]

    def history_context(self, request: HttpRequest, row: Contract) -> dict[str, Any]:
        context = super().history_context(request, row) | {"steps_taken": None}
        if request.user.has_perm(history.MAY_SEE):
            context |= {
                "overview": "web/office/parts/changes.html",
                "history": history.changes_to_contracts(Contract.including_void.filter(pk=row.pk), request),
            }
        return context

    def response_post_save_change(self, request: HttpRequest, obj: Contract) -> HttpResponseRedirect:
        return HttpResponseRedirect(admin_url(obj))


@admin.register(PriceNotice)
class PriceNoticeAdmin(ReadOnly, MasterDataAdmin[PriceNotice]):
    list_display = ["__str__", "contract_link", "version", "sent", "by_post", "effective", "objected"]
    list_select_related = ["contract", "version__tariff"]
    list_filter = [("objected", admin.EmptyFieldListFilter)]
    search_fields = ["=contract__number", "contract__customer__name"]
    steps = ending.NOTICE_STEPS

    contract_link = link_column("contract", _("contract"))
