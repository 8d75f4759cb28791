"""The reasons that banks give for returning or rejecting a debit or a transfer, and what each means."""

from enum import Flag, auto

from django.utils.translation import gettext_lazy as _


class Meaning(Flag):
    """Without `TRY_AGAIN`, the customer is asked to transfer what a debit was for."""

    NOTHING_MORE = 0
    ENDS_MANDATE = auto()
    ACCOUNT_GONE = auto()  # ends the mandate even when a transfer comes back
    SUSPENDS_MANDATE = auto()
    CUSTOMERS_FAULT = auto()  # only then is the bank's charge passed on
    TRY_AGAIN = auto()  # the fault is ours or a bank's
    DEATH = auto()  # a clerk takes over, and nobody writes to the dead


NO_REASON = "MS03"
FAULTY_FILE = "FF01"
FAILED_SETTLEMENT = "ED05"
DUPLICATE = "AM05"
DIED = "MD07"

_TABLE = {
    "AC01": (_("The account number is wrong"), Meaning.ACCOUNT_GONE | Meaning.CUSTOMERS_FAULT),
    "AC04": (_("The account is closed"), Meaning.ACCOUNT_GONE | Meaning.CUSTOMERS_FAULT),
    "AC06": (_("The account is blocked"), Meaning.SUSPENDS_MANDATE | Meaning.CUSTOMERS_FAULT),
    "AC13": (_("The type of account does not allow it"), Meaning.ENDS_MANDATE | Meaning.CUSTOMERS_FAULT),
    "AG01": (_("The account does not allow direct debits"), Meaning.ENDS_MANDATE | Meaning.CUSTOMERS_FAULT),
    "AG02": (_("The order had a wrong code"), Meaning.TRY_AGAIN),
    "AM04": (_("There was not enough money in the account"), Meaning.CUSTOMERS_FAULT),
    DUPLICATE: (_("The order was a duplicate"), Meaning.TRY_AGAIN),
    "BE05": (_("The creditor ID is wrong"), Meaning.TRY_AGAIN),
    "CNOR": (_("The payee's bank cannot be reached"), Meaning.TRY_AGAIN),
    "DNOR": (_("The payer's bank cannot be reached"), Meaning.TRY_AGAIN),
    FAILED_SETTLEMENT: (_("The settlement between the banks failed"), Meaning.TRY_AGAIN),
    FAULTY_FILE: (_("The file was faulty"), Meaning.TRY_AGAIN),
    "MD01": (_("There is no valid mandate"), Meaning.ENDS_MANDATE),
    "MD02": (_("The mandate's details are incomplete"), Meaning.TRY_AGAIN),
    # A refund within eight weeks is the account holder's right.
    "MD06": (_("The account holder objected"), Meaning.NOTHING_MORE),
    DIED: (_("The account holder has died"), Meaning.ACCOUNT_GONE | Meaning.DEATH),
    "MS02": (_("The account holder refused it"), Meaning.CUSTOMERS_FAULT),
    # What banks say in place of AM04 where they may not disclose a lack of money.
    NO_REASON: (_("The bank gave no reason"), Meaning.CUSTOMERS_FAULT),
    "RC01": (_("The BIC is wrong"), Meaning.TRY_AGAIN),
    "RR01": (_("The payer's account or identification is missing"), Meaning.TRY_AGAIN),
    "RR02": (_("The payer's name or address is missing"), Meaning.TRY_AGAIN),
    "RR03": (_("The payee's name or address is missing"), Meaning.TRY_AGAIN),
    "RR04": (_("The bank refused it for regulatory reasons"), Meaning.TRY_AGAIN),
    "SL01": (
        _("The account holder has blocked such debits"),
        Meaning.SUSPENDS_MANDATE | Meaning.CUSTOMERS_FAULT,
    ),
    "TM01": (_("The file reached the bank too late"), Meaning.TRY_AGAIN),
}
REASONS = {code: text for code, (text, _meaning) in _TABLE.items()}


def meaning(code: str) -> Meaning:
    """An unknown code blames nobody."""
    row = _TABLE.get(code or NO_REASON)
    return row[1] if row else Meaning.NOTHING_MORE


def described(code: str) -> str:
    text = REASONS.get(code or NO_REASON)
    return f"{text} ({code})" if text and code else str(text or code)


# Released names
ENDS_THE_MANDATE = {code for code in _TABLE if meaning(code) & (Meaning.ENDS_MANDATE | Meaning.ACCOUNT_GONE)}
SUPPLIERS_FAULT = {code for code in _TABLE if Meaning.TRY_AGAIN in meaning(code)}
