from zaehlwerk.contracts.models.contracts import Contract, FreeDayGrant, SocialEligibility, TermsChange
from zaehlwerk.contracts.models.customers import Customer, Mandate

__all__ = ["Contract", "Customer", "FreeDayGrant", "Mandate", "SocialEligibility", "TermsChange"]
