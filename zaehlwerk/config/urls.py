from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView

from zaehlwerk.core.views import healthz

urlpatterns = [
    path("admin/", admin.site.urls),
    path("favicon.ico", RedirectView.as_view(url="/static/portal/icon.svg")),
    path("healthz", healthz, name="healthz"),
    path("i18n/", include("django.conf.urls.i18n")),
]
