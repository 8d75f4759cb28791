from contracts.agreements.models.contracts import (
    Contract,
    FreeDayGrant,
    PriceNotice,
    TermsChange,
)
from contracts.agreements.models.customers import Customer, Mandate, Note
from contracts.agreements.models.social import SocialEligibility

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
