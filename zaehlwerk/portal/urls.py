from django.contrib.auth.decorators import login_required
from django.urls import path
from django.views.generic import TemplateView

from zaehlwerk.portal.views.invitation import invitation

app_name = "portal"

urlpatterns = [
    path("", login_required(TemplateView.as_view(template_name="portal/base.html")), name="home"),
    path("invitation/<int:customer_id>/<slug:secret>/", invitation, name="invitation"),
]
