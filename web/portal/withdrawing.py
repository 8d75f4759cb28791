"""A customer's withdrawal and its receipt, by the portal, a mailed link or the public form alike."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from common.framework.formats import long_date
from common.legal_periods import REFUND_AFTER_WITHDRAWAL
from contracts.agreements import ending
from contracts.agreements.models import Contract
from web import mails


@transaction.atomic
def withdraw(
    contract: Contract, *, sent_at: datetime, also_to: Iterable[str] = (), accept_late: bool = False
) -> str:
    """It counts from `sent_at`. Mails the receipt, and returns what follows, in the active language."""
    ending.withdraw(contract, on=timezone.localdate(sent_at), accept_late=accept_late)
    customer = contract.customer
    with translation.override(customer.language):
        send_receipt(
            [customer.email, *also_to],
            name=customer.name,
            about=f"{contract.number}, {contract.metering_point.address}",
            sent_at=sent_at,
            outcome=[outcome_for(contract)],
            contract=contract,
        )
    return f"{received(sent_at)} {outcome_for(contract)}"


def send_receipt(
    to: Sequence[str],
    *,
    name: str,
    about: str,
    sent_at: datetime,
    outcome: Iterable[str],
    contract: Contract | None = None,
    occasion: str = "withdrawal",
) -> None:
    """With the content, the date and the time, as FAGG § 13a asks. In the active language."""
    stated = {
        _("Name"): name,
        _("Contract or application"): about,
        _("E-mail address"): next(filter(None, to), ""),
    }
    content = [_("I withdraw from this contract."), *(f"{label}: {value}" for label, value in stated.items())]
    paragraphs = [received(sent_at), "\n".join(content), *outcome]
    mails.queue(to, _("We have your withdrawal"), paragraphs, name=name, contract=contract, occasion=occasion)


def received(sent_at: datetime) -> str:
    moment = timezone.localtime(sent_at)
    return _("We received your withdrawal on %(day)s at %(time)s.") % {
        "day": long_date(moment),
        "time": f"{moment:%H:%M}",
    }


def outcome_for(contract: Contract | None) -> str:
    """Of a contract that is withdrawn from, or of an application that never became one."""
    if contract is None or contract.void or contract.end is None:
        return _("There is no contract, and you owe nothing.")
    return _(
        "Supply ends on %(day)s, and you get a final invoice. What you have paid beyond it comes back "
        "within %(days)s days. Please see to a new supplier straight away."
    ) % {"day": long_date(contract.end), "days": REFUND_AFTER_WITHDRAWAL.days}
