from bonuses.models.accounts import BonusAccount, BonusEntry, Purchase, Waiver, WaiverChange
from bonuses.models.cards import FuelCard, WashCard
from bonuses.models.catalogue import Benefit, BenefitTier, Goods

__all__ = [
    "Benefit",
    "BenefitTier",
    "BonusAccount",
    "BonusEntry",
    "FuelCard",
    "Goods",
    "Purchase",
    "Waiver",
    "WaiverChange",
    "WashCard",
]
