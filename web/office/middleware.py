from collections.abc import Callable

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext, ngettext

from billing.invoicing.corrections import open_flags
from billing.invoicing.flags import noting_flagged

View = Callable[[HttpRequest], HttpResponse]


def tell_of_flagged_invoices(get_response: View) -> View:
    """Whatever page a clerk changes something on, they learn at once if issued invoices rest on it."""

    def middleware(request: HttpRequest) -> HttpResponse:
        with noting_flagged() as invoice_ids:
            response = get_response(request)
        if invoice_ids and request.user.is_staff and (count := _still_flagged(invoice_ids)):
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


def _still_flagged(invoice_ids: set[int]) -> int:
    """The step may have corrected or cancelled them itself."""
    return len(invoice_ids.intersection(open_flags().values_list("invoice", flat=True)))
