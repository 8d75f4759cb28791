from bonuses import models
from common.framework.personal_data import NO_ADDRESS, Stage, holds, holds_nothing, of_contract, overwrite

holds(models.FuelCard, of_contract(), Stage.ERASURE, overwrite(plate="", **NO_ADDRESS))
holds(models.WashCard, of_contract())
holds(models.Purchase, of_contract())
holds(models.BonusAccount, of_contract())
holds(models.BonusEntry, of_contract("account__contract"))
holds(models.Waiver, of_contract())
holds(models.WaiverChange, of_contract("waiver__contract"))
holds_nothing(models.Benefit, models.BenefitTier)
