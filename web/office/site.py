from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.template.response import TemplateResponse
from django.urls import URLPattern, URLResolver, path
from django.utils.translation import gettext_lazy as _

from web.office.navigation import menu


class BackOffice(admin.AdminSite):
    """Made before the models are loaded, so its views are imported late."""

    site_header = site_title = "Zählwerk"
    index_title = _("What needs doing")
    index_template = "web/office/start.html"

    def has_permission(self, request: HttpRequest) -> bool:
        from web.office.roles import lacks_its_partner

        is_staff = super().has_permission(request)
        if is_staff and lacks_its_partner(request.user):
            raise PermissionDenied("This login belongs to no sales partner yet.")
        return is_staff

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        context = super().each_context(request)
        return context | {"menu": menu(context["available_apps"], path=request.path)}

    def index(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> TemplateResponse:
        from web.office.views import start_page

        return super().index(request, start_page(request))

    def get_urls(self) -> list[URLPattern | URLResolver]:
        from web.office.views import search_page

        return [path("search/", self.admin_view(search_page), name="search"), *super().get_urls()]
