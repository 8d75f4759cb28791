"""The reasons that banks give for returning a debit or a transfer."""

from django.utils.translation import gettext_lazy as _

REASONS = {
    "AC01": _("The account number is wrong"),
    "AC04": _("The account is closed"),
    "AC06": _("The account is blocked"),
    "AC13": _("The type of account does not allow it"),
    "AG01": _("The account does not allow direct debits"),
    "AG02": _("The order had a wrong code"),
    "AM04": _("There was not enough money in the account"),
    "AM05": _("The order was a duplicate"),
    "BE05": _("The creditor ID is wrong"),
    "FF01": _("The file was faulty"),
    "MD01": _("There is no valid mandate"),
    "MD02": _("The mandate's details are incomplete"),
    "MD06": _("The account holder objected"),
    "MD07": _("The account holder has died"),
    "MS02": _("The account holder refused it"),
    "MS03": _("The bank gave no reason"),
    "RC01": _("The BIC is wrong"),
    "SL01": _("The account holder has blocked such debits"),
}
ENDS_THE_MANDATE = {"AC01", "AC04", "AC13", "AG01", "MD01", "MD07"}
SUPPLIERS_FAULT = {"AG02", "AM05", "BE05", "FF01", "MD02"}


def described(code: str) -> str:
    text = REASONS.get(code or "MS03")
    return f"{text} ({code})" if text and code else str(text or code)
