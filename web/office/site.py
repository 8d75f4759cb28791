from functools import cache, partial
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.template.response import TemplateResponse
from django.urls import URLPattern, URLResolver, get_script_prefix, path, re_path, reverse
from django.utils.functional import SimpleLazyObject
from django.utils.text import capfirst
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from web.office.navigation import menu

# Released names: Django's own route for this page changes with every app that has an admin.
_RELEASED_APP_LIST = (
    r"^(?P<app_label>tariffs|contracts|billing|office|metering|auth|users|storefront|portal|imports"
    r"|accounting|notices|payments|sheets|documents|correspondence|bonuses|sharing|account|mfa)/$"
)


class BackOffice(admin.AdminSite):
    """Made before the models are loaded, so its views are imported late."""

    site_header = site_title = "Zählwerk"
    index_title = _("What needs doing")
    index_template = "web/office/start.html"

    def has_permission(self, request: HttpRequest) -> bool:
        from web.office.roles import lacks_its_partner

        if not super().has_permission(request):
            return False
        if vars(request).get("_admitted") is not request.user:  # Django asks twice for each page
            if lacks_its_partner(request.user):
                raise PermissionDenied("This login belongs to no sales partner yet.")
            vars(request)["_admitted"] = request.user
        return True

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        viewable = []
        for model_admin, entry in _menu_entries(self, get_language(), get_script_prefix()):
            rights = model_admin.get_model_perms(request)
            if rights.get("view") or rights.get("change"):
                viewable.append(entry)
        return super().each_context(request) | {"menu": menu(viewable, path=request.path)}

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> Any:
        """Built only where a page shows it. Django asks on every page, for a quarter of that page's time."""
        return SimpleLazyObject(partial(super().get_app_list, request, app_label))

    def index(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> TemplateResponse:
        from web.office.views import start_page

        return super().index(request, start_page(request))

    def get_urls(self) -> list[URLPattern | URLResolver]:
        from web.office.views import search_page

        return [
            path("search/", self.admin_view(search_page), name="search"),
            re_path(_RELEASED_APP_LIST, self.admin_view(self.app_index), name="app_list"),
            *super().get_urls(),
        ]


@cache
def _menu_entries(site: BackOffice, language: str, script_prefix: str) -> list[tuple[Any, dict[str, Any]]]:
    """Each model's admin, with an entry as in Django's list of apps, in that list's order."""
    entries = []
    for model in sorted(site._registry, key=_by_name):
        label, name = model._meta.app_label, capfirst(str(model._meta.verbose_name_plural))
        url = reverse(f"admin:{label}_{model._meta.model_name}_changelist")
        entry = {"app_label": label, "models": [{"model": model, "name": name, "admin_url": url}]}
        entries.append((site.get_model_admin(model), entry))
    return entries


def _by_name(model: Any) -> tuple[str, str]:
    return model._meta.app_config.verbose_name.lower(), capfirst(str(model._meta.verbose_name_plural))
