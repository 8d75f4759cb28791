"""The form that works without a login, its answer, and the page behind a receipt's link."""

from datetime import datetime

from django import forms
from django.core.validators import RegexValidator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_safe

from contracts.users.models import User
from web.portal import withdrawing
from web.storefront import limits
from web.storefront.fields import EmailField, LineField
from web.storefront.models import Withdrawal
from web.storefront.withdrawals import operations

_SENT = "withdrawal_sent"
# The receipt repeats the entries to any address, so it must be of no use for sending links around.
_NO_LINK = RegexValidator(r"(?i)://|www\.", _("Please enter this without a link."), inverse_match=True)


class _WithdrawalForm(forms.Form):
    name = LineField(
        label=_("First and last name"), max_length=200, autocomplete="name", validators=[_NO_LINK]
    )
    about = LineField(
        label=_("Contract or application"),
        max_length=200,
        validators=[_NO_LINK],
        help_text=_(
            "Its number is in our e-mails and letters. If you do not have it, give the supply address."
        ),
    )
    email = EmailField(help_text=_("The receipt goes there. Best give the one that we have from you."))


@require_http_methods(["GET", "HEAD", "POST"])
@never_cache
def declare(request: HttpRequest) -> HttpResponse:
    form = _WithdrawalForm(request.POST if request.method == "POST" else None)
    if not form.is_valid():
        return render(request, "web/storefront/withdrawals/form.html", {"form": form})
    if not limits.WITHDRAWALS.allows(limits.visitor(request)):
        form.add_error(
            None,
            _(
                "Too many withdrawals have come from your connection, so this one is not stored. Please try "
                "again in an hour, or withdraw by e-mail or letter."
            ),
        )
        response = render(request, "web/storefront/withdrawals/form.html", {"form": form}, status=429)
        response["Retry-After"] = limits.WITHDRAWALS.seconds
        return response
    entries, now = form.cleaned_data, timezone.now()
    may_mail = limits.RECEIPTS.allows(limits.visitor(request))
    may_mail = may_mail and limits.RECEIPTS_TO_ONE_ADDRESS.allows(entries["email"].casefold())
    operations.declare(
        Withdrawal(**entries, language=request.LANGUAGE_CODE),
        now=now,
        user=request.user if isinstance(request.user, User) else None,
        mail=may_mail,
    )
    request.session[_SENT] = {**entries, "at": now.isoformat(), "without_mail": not may_mail}
    return redirect("storefront:withdrawal_sent")


@require_safe
@never_cache
def sent(request: HttpRequest) -> HttpResponse:
    """Shows only what was typed, so it is the same whether or not there is such a contract."""
    if not (entries := request.session.get(_SENT)):
        return redirect("storefront:withdrawal")
    context = {"entries": entries, "received": withdrawing.received(datetime.fromisoformat(entries["at"]))}
    return render(request, "web/storefront/withdrawals/sent.html", context)


@require_http_methods(["GET", "HEAD", "POST"])
@never_cache
def verify(request: HttpRequest, token: str) -> HttpResponse:
    """It takes a button, because mail programs open links by themselves."""
    withdrawal = get_object_or_404(Withdrawal, token=token)
    if request.method == "POST":
        operations.verify(withdrawal, now=timezone.now())
        return redirect("storefront:withdrawal_link", token)
    is_done = withdrawal.state == Withdrawal.State.DONE
    context = {
        "entries": withdrawal,
        "received": withdrawing.received(withdrawal.sent_at),
        "can_be_verified": operations.can_be_verified(withdrawal),
        "outcome": withdrawing.outcome_for(withdrawal.contract) if is_done else withdrawal.reason,
    }
    return render(request, "web/storefront/withdrawals/link.html", context)
