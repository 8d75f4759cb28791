from common.framework.personal_data import Stage, delete, holds, of_contract, of_customer
from web.portal import models

holds(models.LoginInvitation, of_customer(), Stage.ERASURE, delete, withheld=["digest"])
holds(models.ReportedReading, of_contract(), Stage.ERASURE, delete)
