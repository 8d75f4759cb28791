"""The one text with which a customer authorises direct debits, wherever it is shown."""

from django.conf import settings
from django.utils import translation
from django.utils.translation import gettext, ngettext

from common.legal_periods import DEBIT_REFUND
from contracts.tariffs.models import Supplier


def wording_for(creditor: Supplier) -> str:
    """In the active language. Store the very text that was shown."""
    names = {"name": creditor.name, "address": creditor.address, "id": creditor.creditor_id or "–"}
    authorisation = gettext(
        "SEPA direct debit mandate for recurring payments. I authorise %(name)s, %(address)s (creditor ID "
        "%(id)s), to collect payments from my account by SEPA direct debit. I also instruct my bank to "
        "honour the debits that %(name)s draws on my account."
    )
    refund = gettext(
        "I can demand a refund within %(weeks)s weeks of the day on which my account was debited. The "
        "terms agreed with my bank apply."
    )
    return " ".join([authorisation % names, refund % {"weeks": DEBIT_REFUND.weeks}, _notice_clause()])


def notice_days_agreed_in(wording: str) -> int | None:
    """None for a text without today's clause, such as that of an application which has waited."""
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            if _notice_clause() in wording:
                return int(settings.SEPA_NOTICE_DAYS)
    return None


def _notice_clause() -> str:
    days = settings.SEPA_NOTICE_DAYS
    return ngettext(
        "I agree that the amount and day of a debit are announced to me at least %(days)s day ahead.",
        "I agree that the amount and day of a debit are announced to me at least %(days)s days ahead.",
        days,
    ) % {"days": days}
