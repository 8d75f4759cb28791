from contracts.agreements.models.contracts import Contract, FreeDayGrant, TermsChange
from contracts.agreements.models.customers import Customer, Mandate, Note
from contracts.agreements.models.price_notices import PriceAnnouncement, PriceNotice
from contracts.agreements.models.retention import ErasureRequest, Purge
from contracts.agreements.models.social import LevyRelief, Residents, SocialEligibility

__all__ = [
    "Contract",
    "Customer",
    "ErasureRequest",
    "FreeDayGrant",
    "LevyRelief",
    "Mandate",
    "Note",
    "PriceAnnouncement",
    "PriceNotice",
    "Purge",
    "Residents",
    "SocialEligibility",
    "TermsChange",
]
