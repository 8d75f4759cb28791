"""What the admin pages of all apps share."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import PermissionDenied
from django.db import models
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from simple_history.admin import SimpleHistoryAdmin

from common.framework import formats, history, taking_back
from common.framework.admin_actions import Step
from common.framework.changes import values_of
from common.framework.exports import CONTENT_TYPES
from common.framework.forms import DateInput, DayField, NumberField
from common.framework.list_figures import FiguredList, Source

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

M = TypeVar("M", bound=models.Model)

MOST_EXPORTED = 250_000  # what a request can write before the web server gives up on it


class BaseAdmin(admin.ModelAdmin[M]):
    """`steps` are offered on an object's page, `list_steps` above the list."""

    steps: Sequence[type[Step[Any]]] = ()
    list_steps: Sequence[type[Step[Any]]] = ()
    list_per_page = 50
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    empty_value_display = "–"
    formfield_overrides = {
        models.DateField: {"form_class": DayField, "widget": DateInput},
        models.DecimalField: {"form_class": NumberField},
    }
    change_form_template = "admin/with_steps_form.html"
    change_list_template = "admin/with_steps_list.html"

    def history_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        row = self.visible_object(request, object_id)
        context = self.history_context(request, row)
        if "overview" not in context:
            context["events"] = history.events(self, request, row, with_steps="steps_taken" not in context)
        return self._history_page(request, self.url("change", row.pk), context)

    def history_context(self, request: HttpRequest, row: M) -> dict[str, Any]:
        """An `overview` names a template to show instead. With `steps_taken` as None, steps are left out."""
        return {"title": _("History: %s") % row}

    def _history_page(self, request: HttpRequest, back: str, context: dict[str, Any]) -> TemplateResponse:
        frame = {**self.admin_site.each_context(request), "opts": self.opts, "back": back}
        return TemplateResponse(request, "admin/history_with_steps.html", frame | context)

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name in self.raw_id_fields:
            return super().formfield_for_manytomany(db_field, request, **kwargs)
        return db_field.formfield(widget=forms.CheckboxSelectMultiple)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Without the rows that only tie two others together, which have no name that staff would know."""
        deleted, counts, rights, protected = super().get_deleted_objects(objs, request)
        models_ = self.opts.apps.get_models(include_auto_created=True)
        ties = [model._meta for model in models_ if model._meta.auto_created]
        names, plurals = (
            tuple(capfirst(f"{t.verbose_name}:") for t in ties),
            {t.verbose_name_plural for t in ties},
        )

        def named(lines: list[Any]) -> list[Any]:
            kept = (named(line) if isinstance(line, list) else line for line in lines)
            return [line for line in kept if line and not str(line).startswith(names)]

        return (
            named(deleted),
            {name: n for name, n in counts.items() if name not in plurals},
            rights,
            protected,
        )

    def get_urls(self) -> list[URLPattern]:
        routes = [(f"<str:object_id>/{step.slug}/", step) for step in self.steps]
        routes += [(f"{step.slug}/", step) for step in self.list_steps]
        return [
            *(self.route(url, partial(self._step_view, step), step.slug) for url, step in routes),
            *(self.route(f"list.{end}", partial(self._export_view, end), end) for end in CONTENT_TYPES),
            *super().get_urls(),
        ]

    def route(self, url: str, view: Callable[..., HttpResponseBase], name: str) -> URLPattern:
        """A further page for staff, under the name `admin:<app>_<model>_<name>`."""
        name = f"{self.opts.app_label}_{self.opts.model_name}_{name}"
        return path(url, self.admin_site.admin_view(view), name=name)

    def url(self, name: str, *args: Any) -> str:
        return reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_{name}", args=args)

    def visible_object(self, request: HttpRequest, object_id: str) -> M:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if (found := self.get_object(request, object_id)) is None:
            raise Http404
        return found

    def offers(self, step: Step[Any]) -> bool:
        return step.applies()

    def step_links(self, request: HttpRequest, target: M | None) -> list[dict[str, Any]]:
        args = [target.pk] if target else []
        return [
            {"slug": step.slug, "title": step.title, "url": self.url(step.slug, *args)}
            for step in (self.steps if target else self.list_steps)
            if request.user.has_perm(step.permission) and self.offers(step(request, target))
        ]

    def page_context(self, request: HttpRequest, target: M) -> dict[str, Any]:
        """More for an object's page. An `overview` names a template that is shown above the form."""
        return {}

    def prepare_rows(self, rows: Sequence[M]) -> None:
        """Loads what the columns need for many rows at once: a page of the list, or a batch of its export."""

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[FiguredList]:
        return FiguredList

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        page = super().get_changelist_instance(request)
        self.prepare_rows(page.result_list)
        return page

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        context = {
            "title": capfirst(self.opts.verbose_name_plural),
            "step_links": self.step_links(request, None),
        }
        return super().changelist_view(request, {**context, **(extra_context or {})})

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> Any:
        if target := kwargs.get("obj"):
            context["step_links"] = self.step_links(request, target)
            self._unlink_what_is_closed(request, context["adminform"])
            context |= {"title": str(target), "subtitle": None, **self.page_context(request, target)}
        return super().render_change_form(request, context, *args, **kwargs)

    def _unlink_what_is_closed(self, request: HttpRequest, form: Any) -> None:
        """Django links a read-only relation even for those who may not open it."""
        site, plain = self.admin_site, {}
        for field in self.opts.concrete_fields:
            other: Any = field.related_model
            is_linked = other and field.name in form.readonly_fields and site.is_registered(other)
            if is_linked and not site.get_model_admin(other).has_view_permission(request):
                plain[field.name] = _in_words(field)
        form.readonly_fields = [*form.readonly_fields, *plain.values()]
        form.fieldsets = [
            (
                name,
                {
                    **options,
                    "fields": [plain.get(f, f) if isinstance(f, str) else f for f in options["fields"]],
                },
            )
            for name, options in form.fieldsets
        ]

    def _export_view(self, file_format: str, request: HttpRequest) -> HttpResponseBase:
        if not self.has_view_or_change_permission(request):
            raise PermissionDenied
        try:
            page: FiguredList = self.get_changelist_instance(request)
        except IncorrectLookupParameters:
            return redirect(self.url("changelist"))
        if page.result_count > MOST_EXPORTED:
            text = _("An export takes up to %s rows. Narrow the list down with a filter or a search.")
            messages.warning(request, text % formats.number(MOST_EXPORTED))
            return redirect(f"{self.url('changelist')}?{request.GET.urlencode()}")
        return page.export(self.prepare_rows).streamed(file_format)

    def _step_view(
        self, step_class: type[Step[Any]], request: HttpRequest, object_id: str | None = None
    ) -> HttpResponseBase:
        if not request.user.has_perm(step_class.permission):
            raise PermissionDenied
        target = self.visible_object(request, object_id) if object_id else None
        back = self.url("change", object_id) if target else self.url("changelist")
        step = step_class(request, target)
        step.taking_back = taking_back.named_in(request)
        is_stale = taking_back.PARAMETER in request.GET and step.taking_back is None
        if is_stale or not self.offers(step):
            why = None if is_stale else step.why_not()
            refusal = _("This step is not possible as things stand.")
            messages.warning(request, f"{refusal} {formats.translated(why)}" if why else refusal)
            return redirect(back)
        context = {**self.admin_site.each_context(request), "opts": self.opts, "subtitle": target}
        return step.respond(back=back, context=context)


class MasterDataAdmin(BaseAdmin[M], SimpleHistoryAdmin):
    """With a page that shows who changed what, and when."""

    actions: Sequence[Any] | None = None

    def revert_disabled(self, request: HttpRequest, obj: M | None = None) -> bool:
        return True

    def history_form_view(
        self, request: HttpRequest, object_id: str, version_id: str, *args: Any, **kwargs: Any
    ) -> Any:
        row: Any = self.visible_object(request, object_id)
        if request.method != "GET":
            raise PermissionDenied
        is_number = version_id.isdecimal() and len(version_id) < 10
        record = get_object_or_404(row.history, history_id=version_id if is_number else 0)
        day = formats.short_date(timezone.localdate(record.history_date))
        title = _("%(row)s as it was on %(day)s") % {"row": row, "day": day}
        return self._history_page(
            request, self.url("history", row.pk), {"title": title, "version": values_of(record)}
        )


class ReadOnly:
    """For admins and inlines of rows that only operations write."""

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


def _in_words(field: "models.Field[Any, Any]") -> Callable[[models.Model], str]:
    @admin.display(description=field.verbose_name)
    def words(row: models.Model) -> str:
        return str(getattr(row, field.name) or "–")

    return words


def admin_url(row: models.Model) -> str:
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_change", args=[row.pk])


def link(row: models.Model | None) -> str:
    return format_html('<a href="{}">{}</a>', admin_url(row), row) if row else "–"


def column(source: str, title: "StrOrPromise", show: Callable[[Any], str], *, sortable: bool = True) -> Any:
    """A column or read-only field that shows an attribute, such as `contract.customer`, through `show`."""
    return _column(Source(source, show, is_plain=show is link), title, sortable=sortable)


def _column(source: Source, title: "StrOrPromise", *, sortable: bool = True) -> Any:
    @admin.display(description=title, ordering=source.path.replace(".", "__") if sortable else None)
    def cell(self: object, row: models.Model) -> str:
        value = attrgetter(source.path)(row)
        return "–" if value is None else source.show(value)

    vars(cell)["source"] = source
    return cell


def _term(source: str, summed: Any) -> Any:
    return models.F(source.replace(".", "__")) if summed is True else summed or None


def login_column(source: str, title: "StrOrPromise") -> Any:
    """Not a link, since most roles may not open logins."""
    return column(source, title, str)


def euro_column(source: str, title: "StrOrPromise", *, sortable: bool = True, summed: Any = True) -> Any:
    """A list adds it up. If `source` is a property, `summed` is the same as an expression of the database."""
    shown = Source(source, lambda value: figure(formats.euro(value)), True, _term(source, summed), 2)
    return _column(shown, title, sortable=sortable)


def number_column(
    source: str, title: "StrOrPromise", places: int | None = None, *, summed: Any = None
) -> Any:
    """A list adds it up if its name ends in `kwh`, or as `summed` says."""
    term = _term(source, source.endswith("kwh") if summed is None else summed)
    return _column(Source(source, lambda value: figure(formats.number(value, places)), True, term), title)


def link_column(source: str, title: "StrOrPromise") -> Any:
    return column(source, title, link)


def figure(text: str) -> str:
    return format_html('<span class="figure">{}</span>', text)


def badge(text: "StrOrPromise", tone: str = "neutral") -> str:
    """`tone` is `good`, `warning`, `bad` or `neutral`."""
    return format_html('<span class="badge badge-{}">{}</span>', tone, text)
