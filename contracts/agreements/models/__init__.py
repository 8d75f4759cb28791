from contracts.agreements.models.contracts import (
    Contract,
    FreeDayGrant,
    PriceNotice,
    TermsChange,
)
from contracts.agreements.models.social import SocialEligibility
from contracts.agreements.models.customers import Customer, Mandate, Note

__all__ = [
    "Contract",
    "Customer",
    "FreeDayGrant",
    "Mandate",
    "Note",
    "PriceNotice",
    "SocialEligibility",
    "TermsChange",
]
