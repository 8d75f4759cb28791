from datetime import date

from django.db.models import Q

from common.framework.personal_data import (
    ERASED,
    Stage,
    books_kept_since,
    delete,
    delete_files,
    expiry,
    holds,
    holds_nothing,
    overwrite,
)
from common.legal_periods import KEEP_METER_VALUES
from common.periods import midnight, years_after
from contracts.agreements.personal_data import while_supplied
from exchange.imports import models
from exchange.imports.models import FileImport

holds(models.OperatorNotice, while_supplied(), Stage.BOOKS, delete)
holds_nothing(FileImport, models.SeriesConflict, models.WeatherStation, models.ProfileNumber)


@expiry
def _originals(on: date) -> None:
    """A file tells of many people, and goes by its age. Its warnings and faults quote it."""
    of_values = Q(kwh__isnull=False, created_at__lt=midnight(years_after(on, -KEEP_METER_VALUES.years)))
    expired = of_values | Q(created_at__lt=midnight(books_kept_since(on)))
    old = FileImport.objects.filter(expired).exclude(original="")
    came_again = FileImport.objects.exclude(expired).values("original")
    delete_files(
        old.exclude(original__in=came_again).order_by().values_list("original", flat=True).distinct()
    )
    overwrite(name=ERASED, original="", metering_point="", choices={}, questions=[], warnings=[], faults=[])(
        old
    )
