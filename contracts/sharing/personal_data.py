from common.framework.personal_data import Stage, holds, holds_nothing, of_contract, of_customer, overwrite
from contracts.sharing import models

holds(models.Group, of_customer("founder"))
holds(models.Membership, of_contract())
holds(models.Share, of_contract())
holds(
    models.Invitation, of_customer("invited_by"), Stage.ERASURE, overwrite(email=""), withheld=["accepted_by"]
)
holds_nothing(models.Backlog, models.AllocatedDay)
