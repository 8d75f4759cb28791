import secrets
from datetime import date
from decimal import Decimal

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext, pgettext_lazy

from common.framework.abstract import MasterData
from common.framework.formats import short_date
from common.framework.guards import Frozen
from common.periods import Period
from contracts.agreements.models import Contract, Customer
from contracts.tariffs.models import Direction

LOWEST_PRICE, HIGHEST_PRICE = Decimal("1.00"), Decimal("27.50")
HIGHEST_LIMIT = Decimal(10_000)
MOST_GROUPS = 50  # of one contract on one day
NAME_LENGTH = 60


class Group(Frozen):
    """Name and price never change. Groups that staff set up have no founder, and differ in name."""

    name = models.CharField(_("name"), max_length=NAME_LENGTH, db_index=True)
    price_ct = models.DecimalField(_("price, net ct/kWh"), max_digits=6, decimal_places=4)
    founder = models.ForeignKey(
        Customer,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="sharing_groups",
        verbose_name=_("founded by"),
    )

    class Meta:
        verbose_name = _("sharing group")
        verbose_name_plural = _("sharing groups")
        constraints = [
            models.CheckConstraint(
                condition=Q(price_ct__gte=LOWEST_PRICE, price_ct__lte=HIGHEST_PRICE),
                name="price_on_the_scale",
            ),
            models.UniqueConstraint(fields=["name"], condition=Q(founder=None), name="staff_groups_differ"),
        ]

    def __str__(self) -> str:
        return self.name


class MembershipQuerySet(models.QuerySet["Membership"]):
    def since(self, day: date) -> "MembershipQuerySet":
        """Those that have not ended before `day`."""
        return self.filter(Q(last_day=None) | Q(last_day__gte=day))

    def overlapping(self, period: Period) -> "MembershipQuerySet":
        return self.since(period.start).filter(first_day__lt=period.stop)

    def on(self, day: date) -> "MembershipQuerySet":
        return self.since(day).filter(first_day__lte=day)


class Membership(MasterData):
    """A contract's settings in a group for some days. A new rank or limit begins a new row."""

    group = models.ForeignKey(
        Group, models.PROTECT, related_name="memberships", verbose_name=_("sharing group")
    )
    contract = models.ForeignKey(
        Contract, models.CASCADE, related_name="memberships", verbose_name=_("contract")
    )
    rank = models.PositiveSmallIntegerField(_("rank"))
    limit_kwh = models.DecimalField(
        _("limit, kWh a quarter hour"), max_digits=8, decimal_places=3, null=True, blank=True
    )
    first_day = models.DateField(_("first day"))
    last_day = models.DateField(_("last day"), null=True, blank=True)

    objects = MembershipQuerySet.as_manager()

    class Meta:
        verbose_name = _("membership")
        verbose_name_plural = _("memberships")
        # That a contract has no group and no rank twice on a day is enforced in `contracts.sharing.guards`.
        constraints = [
            models.CheckConstraint(
                condition=Q(last_day=None) | Q(last_day__gte=F("first_day")), name="membership_has_days"
            ),
            models.CheckConstraint(condition=Q(rank__gte=1), name="ranks_count_from_one"),
            models.CheckConstraint(
                condition=Q(limit_kwh=None) | Q(limit_kwh__gte=0), name="limit_not_negative"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.contract}, {self.group}"

    @property
    def period(self) -> Period:
        return Period.inclusive(self.first_day, self.last_day)

    @property
    def role(self) -> str:
        feeds_in = self.contract.metering_point.direction == Direction.FEED_IN
        return pgettext("sharing", "producer") if feeds_in else pgettext("sharing", "consumer")


def new_code() -> str:
    """80 bits, in characters that nobody mistakes for each other."""
    return "".join(secrets.choice("ABCDEFGHJKLMNPQRSTUVWXYZ23456789") for _ in range(16))


class InvitationQuerySet(models.QuerySet["Invitation"]):
    def open_on(self, day: date) -> "InvitationQuerySet":
        return self.filter(accepted_by=None, withdrawn=False, last_day__gte=day)


class Invitation(models.Model):
    """Whoever has the code can join with one contract."""

    group = models.ForeignKey(
        Group, models.PROTECT, related_name="invitations", verbose_name=_("sharing group")
    )
    code = models.CharField(_("code"), max_length=16, unique=True, default=new_code)
    email = models.EmailField(_("e-mail address"), blank=True)
    invited_by = models.ForeignKey(
        Customer, models.CASCADE, null=True, blank=True, related_name="+", verbose_name=_("invited by")
    )
    last_day = models.DateField(_("valid until"))
    accepted_by = models.ForeignKey(
        Contract, models.CASCADE, null=True, blank=True, related_name="+", verbose_name=_("accepted with")
    )
    withdrawn = models.BooleanField(pgettext_lazy("invitation", "withdrawn"), default=False)

    objects = InvitationQuerySet.as_manager()

    class Meta:
        verbose_name = _("invitation to a group")
        verbose_name_plural = _("invitations to groups")

    def __str__(self) -> str:
        return f"{self.group}: {self.email or self.pk}"


class Backlog(models.Model):
    """Something changed for a group on these days. Until it is worked off, their results are stale."""

    group = models.ForeignKey(Group, models.PROTECT, related_name="backlog")
    first_day = models.DateField(db_index=True)
    last_day = models.DateField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.group}, {short_date(self.first_day)} – {short_date(self.last_day)}"


class AllocatedDay(models.Model):
    """A group's day is allocated. `circle` is the lowest id of the groups that were linked with it."""

    group = models.ForeignKey(Group, models.PROTECT, db_index=False, related_name="allocated_days")
    day = models.DateField()
    circle = models.BigIntegerField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["group", "day"], name="group_day_allocated_once")]

    def __str__(self) -> str:
        return f"{self.group}, {short_date(self.day)}"


class Share(models.Model):
    """What a member gave to or took from a group on a day, if anything.

    Read it through `contracts.sharing.facts`: while a day waits, its old result stays here for comparison.
    """

    group = models.ForeignKey(Group, models.PROTECT, db_index=False, related_name="+")
    contract = models.ForeignKey(Contract, models.PROTECT, db_index=False, related_name="+")
    day = models.DateField()
    wh = models.BigIntegerField()

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["contract", "day", "group"], name="one_share_per_day"),
            models.CheckConstraint(condition=Q(wh__gt=0), name="share_above_zero"),
        ]
        indexes = [models.Index(fields=["group", "day"], name="shares_by_group")]

    def __str__(self) -> str:
        return f"{self.contract}, {self.group}, {short_date(self.day)}"
