from datetime import date, timedelta
from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import MasterData
from common.framework.fields import IdentifierField
from common.framework.formats import short_date
from common.periods import DAY, FOREVER, Period, month_start, months_after
from contracts.agreements.models.customers import Customer, Mandate
from contracts.metering.models import MeteringPoint, SiteValues
from contracts.tariffs.models import (
    BillingInterval,
    BonusPackage,
    PackagePromise,
    PriceVersion,
    Promise,
    Supplier,
    Tariff,
)
from contracts.users.models import User


class SocialEligibility(MasterData):
    """The household has a right to the social tariff, from the first of the month after the notice."""

    contract = models.ForeignKey("contracts.Contract", models.CASCADE, related_name="social", verbose_name=_("contract"))
    notified = models.DateField(_("notice received"))
    last_day = models.DateField(_("last day"), null=True, blank=True)

    class Meta:
        ordering = ["notified"]
        verbose_name = _("right to the social tariff")
        verbose_name_plural = _("rights to the social tariff")

    def __str__(self) -> str:
        return f"{self.contract}, {self.notified}"

    @property
    def period(self) -> Period | None:
        first_day = month_start(self.notified, 1)
        return Period.inclusive(first_day, self.last_day) if first_day <= (self.last_day or FOREVER) else None


