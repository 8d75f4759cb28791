from datetime import date

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from common import legal_periods as law
from common.framework.abstract import MasterData
from common.framework.formats import short_date
from common.periods import DAY, month_start
from contracts.tariffs.models import PriceVersion


class PriceAnnouncement(models.Model):
    """The decision to tell customers of a price version, with what their letters say of it.

    While letters are being written, `written_up_to` is the id of the last contract that was seen to.
    """

    class Sphere(models.TextChoices):
        OWN = "own", _("within our own sphere")
        OUTSIDE = "outside", _("outside our sphere")
        BOTH = "both", _("partly within and partly outside our sphere")

    version = models.ForeignKey(
        PriceVersion, models.PROTECT, related_name="announcements", verbose_name=_("price version")
    )
    announced = models.DateField(_("announced"))
    reason = models.TextField(_("reason"))
    basis = models.TextField(_("basis in the contract"), blank=True)
    sphere = models.CharField(_("the reasons lie"), max_length=7, choices=Sphere, blank=True)
    withdrawn = models.DateField(_("taken back"), null=True, blank=True)
    withdrawal_reason = models.TextField(_("reason for the withdrawal"), blank=True)
    written_up_to = models.BigIntegerField(null=True, default=0, editable=False)

    class Meta:
        default_permissions = ()
        verbose_name = _("announcement of a price change")
        constraints = [
            models.UniqueConstraint(
                fields=["version"], condition=Q(withdrawn=None), name="one_standing_announcement"
            )
        ]

    def __str__(self) -> str:
        return f"{self.version}: {short_date(self.announced)}"


class _StandingNotices(models.Manager["PriceNotice"]):
    def get_queryset(self) -> models.QuerySet["PriceNotice"]:
        return super().get_queryset().filter(announcement__withdrawn=None)


class PriceNotice(MasterData):
    """A price version was announced to this contract, and reaches it on `effective`."""

    contract = models.ForeignKey(
        "contracts.Contract", models.PROTECT, related_name="price_notices", verbose_name=_("contract")
    )
    version = models.ForeignKey(
        PriceVersion, models.PROTECT, related_name="notices", verbose_name=_("price version")
    )
    sent = models.DateField(_("announced"))
    effective = models.DateField(_("takes effect"))
    objected = models.DateField(_("objected"), null=True, blank=True)
    by_post = models.BooleanField(_("sent by post"), default=False)
    announcement = models.ForeignKey(
        PriceAnnouncement, models.PROTECT, null=True, editable=False, related_name="+"
    )

    objects = _StandingNotices()
    including_withdrawn = models.Manager()

    class Meta:
        verbose_name = _("notice of a price change")
        verbose_name_plural = _("notices of price changes")
        constraints = [
            models.UniqueConstraint(fields=["announcement", "contract"], name="one_notice_per_announcement"),
            models.UniqueConstraint(
                fields=["contract", "version"], condition=Q(announcement=None), name="one_notice_per_version"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.contract}, {self.effective}"

    @property
    def last_day_to_object(self) -> date:
        return law.OBJECTION.deadline(law.delivered(self.sent, by_post=self.by_post))

    @property
    def last_day_after_objection(self) -> date:
        """Of the old prices and of the contract: the end of the month in which the legal period is over."""
        return month_start(law.OLD_PRICES_AFTER_OBJECTION.after(self.effective) - DAY, 1) - DAY

    @property
    def old_prices_stop(self) -> date:
        return self.last_day_after_objection + DAY if self.objected else self.effective
