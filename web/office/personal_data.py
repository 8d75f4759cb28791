from common.framework.personal_data import holds_nothing
from web.office import models

holds_nothing(models.Heartbeat, models.MonthlyFigures)
