from zaehlwerk.contracts.models.contracts import (
    Contract,
    FreeDayGrant,
    PriceNotice,
    SocialEligibility,
    TermsChange,
)
from zaehlwerk.contracts.models.customers import Customer, Mandate, Note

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
