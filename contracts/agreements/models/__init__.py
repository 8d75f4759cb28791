from contracts.agreements.models.contracts import Contract, FreeDayGrant, TermsChange
from contracts.agreements.models.customers import Customer, Mandate
from contracts.agreements.models.life_events import Estate, Merger, NameChange, Succession
from contracts.agreements.models.notes import Attachment, Note
from contracts.agreements.models.parties import Party
from contracts.agreements.models.price_notices import PriceAnnouncement, PriceNotice
from contracts.agreements.models.retention import ErasureRequest, Purge
from contracts.agreements.models.social import LevyRelief, Residents, SocialEligibility

__all__ = [
    "Attachment",
    "Contract",
    "Customer",
    "ErasureRequest",
    "Estate",
    "FreeDayGrant",
    "LevyRelief",
    "Mandate",
    "Merger",
    "NameChange",
    "Note",
    "Party",
    "PriceAnnouncement",
    "PriceNotice",
    "Purge",
    "Residents",
    "SocialEligibility",
    "Succession",
    "TermsChange",
]
