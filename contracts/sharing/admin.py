from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from common.framework import formats
from common.framework.admin import BaseAdmin, MasterDataAdmin, ReadOnly, column, figure, number_column
from common.money import gross_price
from common.periods import Period
from contracts.agreements.models import Contract
from contracts.sharing import admin_actions as sharing_steps
from contracts.sharing.models import AllocatedDay, Group, Invitation, Membership
from contracts.sharing.waiting import Wait, has_backlog, waits

ROWS_SHOWN = 50


@admin.register(Group)
class GroupAdmin(ReadOnly, BaseAdmin[Group]):
    list_display = ["name", "net_price", "gross_price", "founder", "member_count", "allocated_until"]
    list_select_related = ["founder"]
    search_fields = ["name", "=memberships__contract__number"]
    ordering = ["name", "pk"]
    fields = ["name", "net_price", "gross_price", "founder", "allocated_until"]
    change_form_template = "admin/sharing/group.html"
    steps = [sharing_steps.Join, sharing_steps.Invite, sharing_steps.AllocateAgain]
    list_steps = [sharing_steps.CreateGroup, sharing_steps.AllocateNow]

    net_price = column("price_ct", _("price, net ct/kWh"), lambda net: _price(net))
    gross_price = column("price_ct", _("price, gross ct/kWh"), lambda net: _price(gross_price(net)))
    member_count = number_column("member_count", _("members today"))
    allocated_until = column("allocated_until", _("last allocated day"), formats.short_date)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Group]:
        today = timezone.localdate()
        running = Contract.objects.running_on(today)
        members = Membership.objects.on(today).filter(group=OuterRef("pk"), contract__in=running)
        days = AllocatedDay.objects.filter(group=OuterRef("pk")).order_by("-day")
        groups: QuerySet[Group] = super().get_queryset(request)
        return groups.annotate(
            member_count=Coalesce(Subquery(members.values("group").annotate(n=Count("pk")).values("n")), 0),
            allocated_until=Subquery(days.values("day")[:1]),
        )

    def get_urls(self) -> list[URLPattern]:
        return [self.route("waiting/", self.waiting_view, "waiting"), *super().get_urls()]

    def step_links(self, request: HttpRequest, target: Group | None) -> list[dict[str, Any]]:
        waiting = self.url("waiting") + (f"?group={target.pk}" if target else "")
        return [*super().step_links(request, target), {"title": _("Days that wait"), "url": waiting}]

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> Any:
        members = kwargs["obj"].memberships.since(timezone.localdate())
        members = members.select_related("contract__customer", "contract__metering_point")
        context["members"] = members.order_by("contract__number", "first_day")[:ROWS_SHOWN]
        context["members_left_off"] = max(members.count() - ROWS_SHOWN, 0)
        return super().render_change_form(request, context, *args, **kwargs)

    def waiting_view(self, request: HttpRequest) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        today = timezone.localdate()
        group = self.visible_object(request, request.GET["group"]) if "group" in request.GET else None
        page = Paginator(waits(until=today, group=group), ROWS_SHOWN).get_page(request.GET.get("page"))
        context = {
            **self.admin_site.each_context(request),
            "opts": self.opts,
            "title": _("Days that wait"),
            "subtitle": group,
            "page": page,
            "rows": [_row(wait) for wait in page],
            "has_backlog": has_backlog(until=today),
        }
        return TemplateResponse(request, "admin/sharing/waiting.html", context)


@admin.register(Membership)
class MembershipAdmin(ReadOnly, MasterDataAdmin[Membership]):
    list_display = ["contract", "customer", "group", "rank", "limit", "first", "last"]
    list_select_related = ["group", "contract__customer", "contract__metering_point"]
    search_fields = ["=contract__number", "contract__customer__name", "group__name"]
    ordering = ["contract__number", "-first_day", "rank"]
    fields = ["contract", "customer", "group", "role", "rank", "limit", "first", "last"]
    steps = [
        sharing_steps.SetRank,
        sharing_steps.SetLimit,
        sharing_steps.Leave,
        sharing_steps.EndMemberships,
        sharing_steps.MoveToFallback,
    ]
    list_steps = [sharing_steps.GiveConsent, sharing_steps.WithdrawConsent, sharing_steps.TakeBack]

    customer = column("contract.customer.name", _("customer"), str)
    role = column("role", _("role in the group"), str, sortable=False)
    limit = number_column("limit_kwh", _("limit, kWh a quarter hour"), 3, summed=False)
    first = column("first_day", _("first day"), formats.short_date)
    last = column("last_day", _("last day"), formats.short_date)


@admin.register(Invitation)
class InvitationAdmin(ReadOnly, BaseAdmin[Invitation]):
    list_display = ["group", "email", "invited_by", "valid_until", "accepted_by", "withdrawn"]
    list_select_related = ["group", "invited_by", "accepted_by"]
    search_fields = ["group__name", "email", "=code"]
    fields = ["group", "code", "email", "invited_by", "valid_until", "accepted_by", "withdrawn"]
    steps = [sharing_steps.WithdrawInvitation]

    valid_until = column("last_day", _("valid until"), formats.short_date)


def _price(value: Decimal) -> str:
    return figure(formats.number(value, 2 if value == round(value, 2) else 4))


def _row(wait: Wait) -> dict[str, Any]:
    return {
        "wait": wait,
        "cause": formats.translated(wait.cause),
        "days": ", ".join(map(_days, wait.periods)),
    }


def _days(period: Period) -> str:
    first, last = formats.short_date(period.start), formats.short_date(period.last)
    return first if period.days == 1 else f"{first} – {last}"
