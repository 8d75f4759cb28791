from collections.abc import Callable

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext, ngettext

from billing.invoicing.flags import noting_flagged

View = Callable[[HttpRequest], HttpResponse]


def tell_of_flagged_invoices(get_response: View) -> View:
    """Whatever page a clerk changes something on, they learn at once if issued invoices rest on it."""

    def middleware(request: HttpRequest) -> HttpResponse:
        with noting_flagged() as invoice_ids:
            response = get_response(request)
        if (count := len(invoice_ids)) and request.user.is_staff:
            text = ngettext(
                "%(count)s issued invoice rests on what you changed.",
                "%(count)s issued invoices rest on what you changed.",
                count,
            )
            url = reverse("admin:office_contracttocorrect_changelist")
            warning = format_html('{} <a href="{}">{}</a>', text % {"count": count}, url, gettext("Review"))
            messages.warning(request, warning)
        return response

    return middleware
