"""How and when a letter reaches a customer."""

from collections.abc import Sequence
from datetime import date

from common.legal_periods import delivered
from contracts.agreements.models import Contract
from contracts.agreements.terms import Terms, in_force, load_terms


def gets_post(contract: Contract, timeline: Sequence[Terms], *, on: date) -> bool:
    return not (timeline and in_force(timeline, on).e_communication and contract.customer.email)


def delivery_day(contract: Contract, *, sent: date) -> date:
    return delivered(sent, by_post=gets_post(contract, load_terms([contract.pk])[contract.pk], on=sent))
