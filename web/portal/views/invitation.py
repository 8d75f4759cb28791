from allauth.account.adapter import get_adapter
from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache

from common.framework.formats import translated
from common.messages import RefusedError
from contracts.users.models import User
from web.login.forms import FirstPasswordForm
from web.portal import logins


@never_cache
def invitation(request: HttpRequest, customer_id: int, secret: str) -> HttpResponse:
    """Only a POST uses the link up, since mail scanners open every link."""
    customer = logins.invited_customer(customer_id, secret, on=timezone.localdate())
    if customer is None:
        return render(request, "account/invitation_void.html", status=404)
    has_login = logins.login_for(customer.email) is not None
    data = request.POST if request.method == "POST" else None
    newcomer = User(email=customer.email, name=customer.name)
    form = forms.Form(data) if has_login else FirstPasswordForm(data, user=newcomer)
    if form.is_valid():
        try:
            user = logins.accept_invitation(customer, password=form.cleaned_data.get("password1"))
        except RefusedError as refusal:
            form.add_error(None, translated(refusal.reason))
        else:
            if not has_login:
                get_adapter().login(request, user)
            messages.success(request, _("Your login is ready."))
            return redirect("portal:home")
    return render(
        request, "account/invitation.html", {"form": form, "customer": customer, "has_login": has_login}
    )
