"""Tells a customer what a clerk has done to their contract."""

from collections.abc import Callable, Iterator
from datetime import date
from uuid import uuid4

from django.utils import translation
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.invoicing import ledger
from billing.payments.account_status import status_of
from common.framework.formats import euro, long_date
from common.legal_periods import FINAL_INVOICE
from contracts.agreements.models import Contract, PriceNotice
from contracts.document_store.store import create_documents
from exchange.price_notices.announcing import LETTER
from exchange.price_notices.letters import letter
from web.portal.withdrawing import outcome_for

_MENDED = gettext_noop("We have corrected your contract")


def confirm_end(contract: Contract, *, on: date, notice_on: date | None = None) -> None:
    """After the customer's notice, which came on `notice_on`, or after a move."""

    def words() -> Iterator[str]:
        yield _runs_until(contract)
        if notice_on:
            yield _("We received your notice on %(day)s.") % {"day": long_date(notice_on)}
        else:
            yield _("We have noted that you are moving out. If that is not so, please tell us at once.")
        yield _("Your final invoice follows within %(weeks)s weeks of the last day.") % {
            "weeks": FINAL_INVOICE.weeks
        }

    _send(contract, gettext_noop("Confirmation of the end of your contract"), words, on=on)


def confirm_withdrawal(contract: Contract, *, sent_on: date, on: date) -> None:
    def words() -> Iterator[str]:
        yield _("We confirm your withdrawal of %(day)s.") % {"day": long_date(sent_on)}
        yield outcome_for(contract)

    _send(contract, gettext_noop("We have your withdrawal"), words, on=on)


def tell_of_end(contract: Contract, *, on: date) -> None:
    """Its end was moved or taken back."""

    def words() -> Iterator[str]:
        yield _runs_until(contract)
        yield _("This replaces what we have told you about its end. Any invoice that differs is corrected.")

    _send(contract, _MENDED, words, on=on)


def tell_of_withdrawal_restored(contract: Contract, *, on: date) -> None:
    def words() -> Iterator[str]:
        yield _("Your withdrawal stands after all.")
        yield outcome_for(contract)

    _send(contract, _MENDED, words, on=on)


def tell_of_revival(contract: Contract, *, on: date) -> None:
    def words() -> Iterator[str]:
        yield _("Your contract %(number)s is in force after all, from %(day)s.") % {
            "number": contract.number,
            "day": long_date(contract.start),
        }
        yield _("We were wrong to tell you that it had not come about. Its days are billed as usual.")

    _send(contract, _MENDED, words, on=on)


def tell_of_start(contract: Contract, *, on: date) -> None:
    def words() -> Iterator[str]:
        yield _("Your contract is for %(address)s, metering point %(point)s, from %(day)s.") % {
            "address": contract.metering_point.address,
            "point": contract.metering_point.number,
            "day": long_date(contract.start),
        }
        yield _("We had entered this wrongly. Any invoice that differs is corrected.")

    _send(contract, _MENDED, words, on=on)


def tell_of_take_over(contract: Contract, *, on: date) -> None:
    def words() -> Iterator[str]:
        yield _("We have corrected the figures that were carried over from our former billing system.")
        balance = ledger.balance(contract)
        text = _("Your account has a credit of %(amount)s.") if balance < 0 else _("%(amount)s are open.")
        yield text % {"amount": euro(abs(balance))} if balance else _("Nothing is open.")

    _send(contract, _MENDED, words, on=on)


def tell_of_objection_taken_back(notice: PriceNotice, *, on: date) -> None:
    def words() -> Iterator[str]:
        yield _("We had noted an objection to the price change in error.")
        yield _("The prices that we have announced apply from %(day)s.") % {
            "day": long_date(notice.effective)
        }
        yield _runs_until(notice.contract)

    _send(notice.contract, _MENDED, words, on=on)


def tell_of_error(contract: Contract, *, on: date) -> None:
    """It names nobody else, since it may go to a stranger to the place."""

    def words() -> Iterator[str]:
        yield _("We entered contract %(number)s in error. It has not come about, and we apologise.") % {
            "number": contract.number
        }
        if contract.entries.exists():
            yield _("Its invoices are cancelled, and its instalments and fees are taken back.")
        yield from _what_is_left(contract, on=on)

    _send(contract, gettext_noop("A contract was entered in error"), words, on=on)


def _what_is_left(contract: Contract, *, on: date) -> Iterator[str]:
    status, balance = status_of(contract, on=on), ledger.balance(contract)
    amount = {"amount": euro(abs(balance))}
    if balance > 0:
        yield _("We have paid you %(amount)s under it, and must ask you to pay that back.") % amount
    elif not balance:
        yield _("You owe nothing.")
    elif status.mandate:
        yield _("You get back the %(amount)s that you have paid, to your bank account.") % amount
    else:
        yield _("You get back the %(amount)s that you have paid. Please tell us your IBAN.") % amount
    if status.awaits_bank:
        yield _("An order is with the bank already. Whatever it takes from your account comes back to you.")


def _runs_until(contract: Contract) -> str:
    shown = {"address": contract.metering_point.address}
    if contract.end is None:
        return _("Your contract for %(address)s runs on, with no last day.") % shown
    return _("Your contract for %(address)s ends on %(day)s.") % (shown | {"day": long_date(contract.end)})


def _send(contract: Contract, title: str, words: Callable[[], Iterator[str]], *, on: date) -> None:
    """The first of the `words` leads the letter, and the e-mail that carries it."""
    if contract.customer.anonymised_on:
        return
    with translation.override(contract.customer.language):
        lead, *paragraphs = words()
    data = {"lead": lead, "paragraphs": paragraphs}
    create_documents([letter(contract, LETTER, f"told:{uuid4()}", title, data, on=on)])
