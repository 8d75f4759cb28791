from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from common.framework.abstract import MasterData
from common.framework.formats import short_date
from contracts.metering.models import MeteringPoint
from contracts.tariffs.models import SeriesValue


class FileImport(models.Model):
    """One attempt to import a file. Until it is `DONE`, its figures are a preview's."""

    class Channel(models.TextChoices):
        UPLOAD = "upload", _("upload")
        COMMAND = "command", _("command line")
        FOLDER = "folder", _("watched folder")
        FETCH = "fetch", _("daily fetch")

    class Status(models.TextChoices):
        CHECKING = "checking", _("being checked")
        PREVIEWED = "previewed", _("awaiting confirmation")
        IMPORTING = "importing", _("being imported")
        DONE = "done", _("imported")
        REFUSED = "refused", pgettext_lazy("import", "refused")
        FAILED = "failed", _("broken off")

    UNDER_WAY = (Status.CHECKING, Status.IMPORTING)

    name = models.CharField(_("file"), max_length=255)
    original = models.FileField(_("original file"), max_length=200)
    size = models.PositiveBigIntegerField(_("size"))
    channel = models.CharField(_("came by"), max_length=7, choices=Channel)
    created_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("imported by")
    )
    created_at = models.DateTimeField(_("received"), default=timezone.now, db_index=True)
    choices = models.JSONField(default=dict)  # of `job.Choices`

    status = models.CharField(_("status"), max_length=9, choices=Status, db_index=True)
    queued_at = models.DateTimeField(default=timezone.now)
    attempts = models.PositiveSmallIntegerField(default=0)
    progress = models.PositiveSmallIntegerField(_("progress, %"), default=0)
    finished_at = models.DateTimeField(_("finished"), null=True)

    kind = models.CharField(_("content"), max_length=30, blank=True)
    added = models.PositiveIntegerField(_("added"), default=0)
    corrected = models.PositiveIntegerField(pgettext_lazy("count", "corrected"), default=0)
    unchanged = models.PositiveIntegerField(_("unchanged"), default=0)
    metering_point = models.CharField(_("metering point"), max_length=33, blank=True)  # if there is only one
    metering_points = models.PositiveIntegerField(_("metering points"), default=0)
    first_day = models.DateField(_("first day"), null=True)
    last_day = models.DateField(_("last day"), null=True)
    kwh = models.DecimalField("kWh", max_digits=24, decimal_places=6, null=True)
    lacks_points = models.BooleanField(default=False)
    questions = models.JSONField(default=list)
    warnings = models.JSONField(default=list)  # of messages, as are the faults
    faults = models.JSONField(default=list)

    class Meta:
        ordering = ["-created_at", "-pk"]
        verbose_name = _("import")
        verbose_name_plural = _("imports")
        default_permissions = ("add", "view")

    def __str__(self) -> str:
        return self.name

    @property
    def has_original(self) -> bool:
        return bool(self.original.name and self.original.storage.exists(self.original.name))

    @property
    def is_under_way(self) -> bool:
        return self.status in self.UNDER_WAY

    @property
    def can_be_queued(self) -> bool:
        return bool(self.original) and not self.is_under_way and self.status != self.Status.DONE

    @property
    def is_ready(self) -> bool:
        """Whether the preview has left nothing open that the import needs."""
        lacks_direction = "direction" in self.questions and not self.choices.get("direction")
        return self.status == self.Status.PREVIEWED and not (self.lacks_points or lacks_direction)


class SeriesConflict(models.Model):
    """A publisher's value differs from the stored one, which stands until staff decide."""

    class Decision(models.TextChoices):
        OPEN = "open", pgettext_lazy("decision", "open")
        ACCEPTED = "accepted", _("offered value accepted")
        KEPT = "kept", _("stored value kept")

    stored = models.ForeignKey(
        SeriesValue, models.CASCADE, related_name="conflicts", verbose_name=_("series value")
    )
    offered = models.DecimalField(_("offered value"), max_digits=15, decimal_places=8)
    source = models.CharField(_("offered by"), max_length=200)
    found_at = models.DateTimeField(_("found"), default=timezone.now)
    decision = models.CharField(_("decision"), max_length=8, choices=Decision, default=Decision.OPEN)
    decided_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("decided by")
    )

    class Meta:
        verbose_name = _("conflict in market data")
        verbose_name_plural = _("conflicts in market data")
        default_permissions = ("change", "view")
        constraints = [models.UniqueConstraint(fields=["stored", "offered"], name="conflict_once")]

    def __str__(self) -> str:
        return str(self.stored)


class WeatherStation(MasterData):
    number = models.CharField(_("station number at GeoSphere"), max_length=20, unique=True)
    name = models.CharField(
        _("name"),
        max_length=60,
        unique=True,
        help_text=_("As metering points give it as their weather station."),
    )

    class Meta:
        ordering = ["name"]
        verbose_name = _("weather station")
        verbose_name_plural = _("weather stations")
        constraints = [models.CheckConstraint(condition=~Q(name=""), name="station_has_a_name")]

    def __str__(self) -> str:
        return self.name


class ProfileNumber(models.Model):
    """The code of a load profile that the clearing house's files give only by number."""

    number = models.BigIntegerField(primary_key=True)
    code = models.CharField(max_length=60)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.code


class OperatorNotice(models.Model):
    """What a MasterData message said, so that a repeat undoes nothing that was changed since."""

    metering_point = models.ForeignKey(MeteringPoint, models.CASCADE, related_name="+")
    day = models.DateField(null=True)
    profile = models.CharField(max_length=10, blank=True)
    device_type = models.CharField(max_length=10, blank=True)
    annual_kwh = models.PositiveIntegerField(null=True)
    grid_invoice_recipient = models.CharField(max_length=8, blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.metering_point} {short_date(self.day)}" if self.day else str(self.metering_point)
