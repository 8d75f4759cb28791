"""A closed month's reports are part of the books, so they keep the name that they show."""

from billing.accounting import models
from common.framework.personal_data import holds, holds_nothing, of_contract

holds(models.ClosedName, of_contract())
holds(models.AccrualLine, of_contract())
holds_nothing(models.Account, models.Closing, models.Accrual)
