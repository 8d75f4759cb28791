"""The sentence in the e-mail that carries a letter, so that its gist is seen without opening it."""

from datetime import date

from django.utils.translation import gettext as _

from common.framework.formats import euro, long_date, number
from contracts.document_store.models import Document


def lead(document: Document) -> str:
    return str(document.data["lead"])


def change(document: Document) -> str:
    days = {"day": _day(document.data["effective"]), "until": _day(document.data["object_until"])}
    return _("Your prices change on %(day)s. You can object until %(until)s.") % days


def end(document: Document) -> str:
    return _("Your contract ends on %(day)s.") % {"day": _day(document.data["last_day"])}


def costs(document: Document) -> str:
    so_far = document.data["so_far"]
    return _("From %(first)s to %(last)s you used %(kwh)s kWh, which cost %(amount)s.") % {
        "first": _day(so_far["first_day"]),
        "last": _day(so_far["last_day"]),
        "kwh": number(so_far["kwh"], 0),
        "amount": euro(so_far["gross"]),
    }


def _day(stored: str) -> str:
    return long_date(date.fromisoformat(stored))
