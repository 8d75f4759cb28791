from contracts.agreements.models.contracts import (
    Contract,
    FreeDayGrant,
    PriceNotice,
    TermsChange,
)
from contracts.agreements.models.customers import Customer, Mandate, Note
from contracts.agreements.models.retention import ErasureRequest, Purge
from contracts.agreements.models.social import SocialEligibility

__all__ = [
    "Contract",
    "Customer",
    "ErasureRequest",
    "FreeDayGrant",
    "Mandate",
    "Note",
    "PriceNotice",
    "Purge",
    "SocialEligibility",
    "TermsChange",
]
