from django.urls import path, re_path

from contracts.retailer.colours import PATTERN
from web.retailer import views

app_name = "retailer"
urlpatterns = [
    path("favicon.ico", views.favicon),
    path("legal/<slug:kind>/", views.current_text, name="text"),
    path("legal/<slug:kind>/of/<slug:supplier_code>/", views.current_text, name="supplier_text"),
    path("legal/<slug:kind>/<int:pk>/", views.version, name="version"),
    path("legal/<slug:kind>/<int:pk>.pdf", views.pdf, name="pdf"),
    re_path(rf"^look/(?P<main>{PATTERN})-(?P<accent>{PATTERN})\.css$", views.stylesheet, name="stylesheet"),
    re_path(rf"^look/(?P<main>{PATTERN})-(?P<letter>\w)\.svg$", views.icon, name="icon"),
    re_path(r"^look/(?P<sha256>[0-9a-f]{64})\.png$", views.logo, name="logo"),
]
