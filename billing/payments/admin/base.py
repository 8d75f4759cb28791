from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar

from django.contrib import admin
from django.db import models
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.safestring import mark_safe
from django.utils.translation import gettext_lazy as _

from billing.invoicing.models import LedgerEntry
from billing.payments.access import sees_all
from billing.payments.labels import entry_label
from common.framework import formats
from common.framework.admin import BaseAdmin, ReadOnly, badge, column, link
from contracts.agreements.models import Contract

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

M = TypeVar("M", bound=models.Model)


def linked(row: models.Model) -> str:
    return link(row) if admin.site.is_registered(type(row)) else format_html("{}", row)


def day_column(source: str, title: "StrOrPromise") -> Any:
    return column(source, title, formats.short_date)


def state_column(source: str, title: "StrOrPromise", tones: Mapping[str, str]) -> Any:
    @admin.display(description=title, ordering=source)
    def cell(self: object, row: models.Model) -> str:
        return badge(getattr(row, f"get_{source}_display")(), tones.get(attrgetter(source)(row), "neutral"))

    return cell


def lines(texts: Iterable[str]) -> str:
    return format_html_join(mark_safe("<br>"), "{}", ((text,) for text in texts)) or "–"


def entry_line(entry: LedgerEntry) -> str:
    return f"{formats.short_date(entry.day)}, {entry_label(entry)}: {formats.euro(entry.amount)}"


def list_link(model: str, query: str, text: object) -> str:
    return format_html('<a href="{}?{}">{}</a>', reverse(f"admin:payments_{model}_changelist"), query, text)


def condition_filter(name: str, heading: "StrOrPromise", **choices: tuple["StrOrPromise", models.Q]) -> Any:
    """A list filter whose choices are labelled conditions."""

    class Filter(admin.SimpleListFilter):
        parameter_name, title = name, heading

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, "StrOrPromise"]]:
            return [(value, label) for value, (label, _condition) in choices.items()]

        def queryset(self, request: HttpRequest, queryset: models.QuerySet[Any]) -> models.QuerySet[Any]:
            chosen = choices.get(self.value() or "")
            return queryset.filter(chosen[1]) if chosen else queryset

    return Filter


class BankAdmin(ReadOnly, BaseAdmin[M]):
    """For what spans all customers."""

    actions = None

    def get_queryset(self, request: HttpRequest) -> models.QuerySet[M]:
        rows: models.QuerySet[M] = super().get_queryset(request)
        return rows if sees_all(request) else rows.none()


class ContractRowsAdmin(ReadOnly, BaseAdmin[M]):
    """Rows that belong to one contract each."""

    actions = None
    list_select_related = ["contract__customer"]
    search_fields = ["=contract__number", "contract__customer__name"]
    ordering = ["-pk"]

    contract_link = column("contract", _("contract"), linked)
    customer = column("contract.customer.name", _("customer"), str)

    def get_queryset(self, request: HttpRequest) -> models.QuerySet[M]:
        rows: models.QuerySet[M] = super().get_queryset(request)
        return (
            rows if sees_all(request) else rows.filter(contract__in=Contract.objects.visible_to(request.user))
        )

    def contract_steps(self, row: M) -> Sequence[str]:
        """The slugs of the contract's steps that this row's page offers too."""
        return ()

    def step_links(self, request: HttpRequest, target: M | None) -> list[dict[str, Any]]:
        links = super().step_links(request, target)
        if target is None or not (slugs := self.contract_steps(target)):
            return links
        pages: Any = admin.site.get_model_admin(Contract)
        contract = attrgetter("contract")(target)
        return links + [
            {"slug": step.slug, "title": step.title, "url": pages.url(step.slug, contract.pk)}
            for step in pages.steps
            if step.slug in slugs
            and request.user.has_perm(step.permission)
            and pages.offers(step(request, contract))
        ]
