from zaehlwerk.bonuses.models.accounts import BonusAccount, BonusEntry, Purchase, Waiver
from zaehlwerk.bonuses.models.cards import FuelCard, WashCard
from zaehlwerk.bonuses.models.catalogue import Benefit, BenefitTier, Goods

__all__ = [
    "Benefit",
    "BenefitTier",
    "BonusAccount",
    "BonusEntry",
    "FuelCard",
    "Goods",
    "Purchase",
    "Waiver",
    "WashCard",
]
