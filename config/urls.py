from allauth.account.decorators import secure_admin_login
from django.contrib import admin
from django.urls import include, path

from common.framework.views import healthz

urlpatterns = [
    # Ahead of the admin's own form, which knows neither throttling nor a second factor.
    path("admin/login/", secure_admin_login(admin.site.login)),
    path("", include("web.storefront.urls")),
    path("", include("web.retailer.urls")),
    path("admin/", admin.site.urls),
    path("healthz", healthz, name="healthz"),
    path("portal/", include("web.login.urls")),
    path("portal/", include("web.portal.urls")),
    path("i18n/", include("django.conf.urls.i18n")),
]
