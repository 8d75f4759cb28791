from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from billing.invoicing.models import InstalmentPlan, LedgerEntry, OpenItem
from billing.payments.labels import entry_label
from billing.payments.open_items import open_amounts
from billing.payments.queries import overdue_items
from common.framework.admin import BaseAdmin, ReadOnly, column, euro_column, link_column, number_column


class OfContract(ReadOnly, BaseAdmin[Any]):
    list_select_related = ["contract__customer"]
    search_fields = ["=contract__number", "contract__customer__name"]

    contract_link = link_column("contract", _("contract"))
    customer = column("contract.customer.name", _("customer"), str)
    money = euro_column("amount", _("amount"))

    def lookup_allowed(self, lookup: str, value: str, request: HttpRequest) -> bool:
        return lookup == "contract__customer" or super().lookup_allowed(lookup, value, request)


@admin.register(LedgerEntry)
class LedgerAdmin(OfContract):
    list_display = ["name", "day", "contract_link", "customer", "due_on", "money"]
    list_filter = ["kind", "day"]
    fields = ["contract", "day", "due_on", "money", "tax", "invoice", "reverses", "towards"]

    tax = euro_column("vat", _("VAT in it"))

    @admin.display(description=_("ledger entry"))
    def name(self, entry: LedgerEntry) -> str:
        return entry_label(entry)

    def page_context(self, request: HttpRequest, target: LedgerEntry) -> dict[str, Any]:
        return {"title": entry_label(target)}

    def get_queryset(self, request: HttpRequest) -> Any:
        entries: Any = super().get_queryset(request)
        return entries.named()


class DueFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "status"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [
            ("overdue", _("overdue")),
            ("in_transit", pgettext_lazy("order", "ordered")),
            ("credit", _("in the customer's favour")),
        ]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return {
            "overdue": queryset.filter(pk__in=overdue_items(on=timezone.localdate())),
            "in_transit": queryset.filter(in_transit=True),
            "credit": queryset.filter(amount__lt=0),
        }.get(self.value() or "")


@admin.register(OpenItem)
class OpenItemAdmin(OfContract):
    list_display = ["name", "contract_link", "customer", "due_on", "money", "decision"]
    list_select_related = ["contract__customer", "entry__invoice"]
    list_filter = [DueFilter]
    fields = ["name", "contract", "due_on", "money", "decision"]
    ordering = ["due_on", "pk"]

    name = column("entry", _("open item"), entry_label, sortable=False)

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("entry__invoice__snapshot")

    def prepare_rows(self, rows: Sequence[OpenItem]) -> None:
        _note_decisions(rows)

    @admin.display(description=_("what happens"))
    def decision(self, item: OpenItem) -> str:
        if "decided" not in vars(item):
            _note_decisions([item])
        return "; ".join(vars(item)["decided"])


def _note_decisions(items: Collection[OpenItem]) -> None:
    """For a whole page at once, so that the queries do not grow with its rows."""
    words = defaultdict(list)
    for amount in open_amounts({item.contract_id for item in items}, on=timezone.localdate()):
        words[amount.entry.pk].append(f"{amount.what}: {amount.why}")
    for item in items:
        vars(item)["decided"] = words[item.pk]


@admin.register(InstalmentPlan)
class PlanAdmin(OfContract):
    list_display = ["set_on", "contract_link", "customer", "reason", "energy", "before", "money"]
    list_filter = ["reason"]
    fields = ["contract", "set_on", "reason", "energy", "before", "money"]

    energy = number_column("kwh", _("kWh a year behind it"), 0, summed=False)
    before = euro_column("previous_amount", _("amount before"), summed=False)
    money = euro_column("amount", _("amount"), summed=False)
