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
from common.legal_periods import OBJECTION
from common.periods import DAY, FOREVER, Period
from contracts.agreements.models import price_notices, social
from contracts.agreements.models.customers import Customer, Mandate
from contracts.metering.models import MeteringPoint, SiteValues
from contracts.tariffs.models import (
    BillingInterval,
    BonusPackage,
    PackagePromise,
    Promise,
    Supplier,
    Tariff,
)
from contracts.users.models import User


class ContractQuerySet(models.QuerySet["Contract"]):
    def visible_to(self, user: User | AnonymousUser) -> "ContractQuerySet":
        """A customer's own; a sales partner's staff see those it has sold; other staff see all."""
        if not isinstance(user, User):
            return self.none()
        if not user.is_staff:
            return self.filter(customer__user=user)
        if partners := list(user.partners.all()):
            sold = TermsChange.objects.filter(tariff__partner__in=partners).values("contract")
            return self.filter(Q(pk__in=sold) | Q(bonus_package__partner__in=partners))
        return self

    def running_on(self, day: date) -> "ContractQuerySet":
        return self.filter(Q(end=None) | Q(end__gte=day), start__lte=day)

    def overlapping(self, period: Period) -> "ContractQuerySet":
        return self.filter(Q(end=None) | Q(end__gte=period.start), start__lt=period.stop)


_WithContractQueries = models.Manager.from_queryset(ContractQuerySet)


class ContractManager(_WithContractQueries["Contract"]):
    def get_queryset(self) -> ContractQuerySet:
        return ContractQuerySet(self.model, using=self._db).filter(void=False)


class Contract(MasterData):
    """What holds for the whole term. What can change on a day is in `TermsChange`.

    `grid`, `supply_contract`, `feed_in_ct`, `feed_in_vat` and `own_profile` are the values at the start.
    """

    class EndReason(models.TextChoices):
        CUSTOMER = "customer", _("customer's notice")
        SUPPLIER = "supplier", _("supplier's notice")
        MOVE = "move", _("move")
        ARREARS = "arrears", _("arrears")
        WITHDRAWAL = "withdrawal", _("withdrawal")
        OBJECTION = "objection", _("objection to a price change")
        ERROR = "error", _("made in error")

    class Grid(models.TextChoices):
        CALCULATED = "calculated", _("calculated from the rates")
        PASSED = "passed", _("passed on from the operator's invoice")
        SEPARATE = "separate", _("billed by the operator")

    class FeedInVat(models.TextChoices):
        EXEMPT = "exempt", _("exempt, small business")
        REVERSE_CHARGE = "reverse_charge", _("reverse charge")

    number = models.CharField(_("contract number"), max_length=20, unique=True)
    customer = models.ForeignKey(
        Customer, models.PROTECT, related_name="contracts", verbose_name=_("customer")
    )
    supplier = models.ForeignKey(
        Supplier, models.PROTECT, related_name="contracts", verbose_name=_("supplier")
    )
    metering_point = models.ForeignKey(
        MeteringPoint, models.PROTECT, related_name="contracts", verbose_name=_("metering point")
    )
    signed = models.DateField(_("signed"))
    start = models.DateField(_("first day"))
    end = models.DateField(_("last day"), null=True, blank=True)
    end_reason = models.CharField(_("reason for the end"), max_length=10, choices=EndReason, blank=True)
    annual_kwh = models.DecimalField(
        _("expected kWh a year"), max_digits=12, decimal_places=3, validators=[MinValueValidator(0)]
    )
    grid = models.CharField(_("grid fees"), max_length=10, choices=Grid, default=Grid.CALCULATED)
    bonus_package = models.ForeignKey(
        BonusPackage,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="contracts",
        verbose_name=_("bonus package"),
    )
    package_promise = models.ForeignKey(
        PackagePromise,
        models.PROTECT,
        null=True,
        editable=False,
        db_index=False,
        related_name="+",
        verbose_name=_("promised package terms"),
    )
    binding = models.BooleanField(_("binding"), default=False)
    quarter_hour_consent = models.BooleanField(_("consent to quarter-hour values"), default=False)
    own_profile = IdentifierField(
        _("load profile"), max_length=10, blank=True, help_text=_("Only if it is not the metering point's.")
    )
    billed_until = models.DateField(
        _("billed elsewhere until"),
        null=True,
        blank=True,
        help_text=_("For a contract taken over from another system: the last day that was billed there."),
    )
    supply_contract = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="feed_in_contracts",
        verbose_name=_("linked supply contract"),
    )
    feed_in_ct = models.DecimalField(
        _("agreed feed-in price, net ct/kWh"),
        max_digits=9,
        decimal_places=4,
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
    )
    feed_in_vat = models.CharField(
        _("VAT on feed-in"), max_length=14, choices=FeedInVat, default=FeedInVat.EXEMPT
    )
    cost_information_since = models.DateField(
        _("monthly cost information since"), null=True, blank=True, editable=False
    )

    # Withdrawn before supply began, or made in error: `end_reason` says which.
    void = models.BooleanField(_("never supplied"), default=False, editable=False)

    objects = ContractManager()
    including_void = ContractQuerySet.as_manager()

    class Meta:
        verbose_name = _("contract")
        verbose_name_plural = _("contracts")
        # That no two overlap on one metering point is enforced in `contracts.agreements.guards`.
        constraints = [
            models.CheckConstraint(
                condition=Q(end=None) | Q(end__gte=F("start")),
                name="contract_has_days",
                violation_error_message=_("The last day is before the first."),
            ),
            models.CheckConstraint(
                condition=Q(end__isnull=False) | Q(end_reason=""),
                name="reason_needs_an_end",
                violation_error_message=_("A reason for the end needs a last day."),
            ),
            models.CheckConstraint(
                condition=Q(billed_until=None) | Q(billed_until__gte=F("start")),
                name="billed_from_its_start",
                violation_error_message=_("A contract cannot have been billed before its first day."),
            ),
        ]

    def __str__(self) -> str:
        return self.number

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.bonus_package_id != (self.package_promise.package_id if self.package_promise else None):
            self.package_promise = PackagePromise.of(self.bonus_package) if self.bonus_package else None
            _save_too(kwargs, "package_promise")
        super().save(*args, **kwargs)

    @property
    def period(self) -> Period:
        return Period.inclusive(self.start, self.end)

    @property
    def is_made_in_error(self) -> bool:
        return self.void and self.end_reason == self.EndReason.ERROR

    @property
    def open_from(self) -> date:
        """The first day that is billed here."""
        return self.billed_until + DAY if self.billed_until else self.start

    @property
    def profile(self) -> str:
        """The one at the start."""
        return self.site_on(self.start).profile

    def site_on(self, day: date) -> SiteValues:
        """The contract's own profile holds until the metering point's changes within its term."""
        point = self.metering_point
        site = point.on(day)
        if not self.own_profile or any(
            c.profile and self.start <= c.valid_from <= day for c in point.all_changes
        ):
            return site
        return site._replace(profile=self.own_profile)

    def clean(self) -> None:
        if self.metering_point_id and self.start and (self.end or FOREVER) >= self.start:
            others = Contract.objects.overlapping(self.period).filter(metering_point=self.metering_point_id)
            if other := others.exclude(pk=self.pk).first():
                raise ValidationError(_("Contract %s has this metering point on some of these days.") % other)


class TermsChange(MasterData):
    """The terms that change on a day; an empty field stays as it was. A contract's first has them all.

    Those of `ALSO_ON_CONTRACT` are the exception: until they change, the contract's own fields hold.
    """

    ALSO_ON_CONTRACT = ("grid", "feed_in_ct", "feed_in_vat", "supply_contract")
    NAMES = ("tariff", "billing", "e_communication", "direct_debit", "kombi", "mandate", *ALSO_ON_CONTRACT)
    # A grid operator knows only that the supplier gets its invoices, not how the supplier bills them.
    GRID_THROUGH_SUPPLIER = "supplier"

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="changes", verbose_name=_("contract"))
    valid_from = models.DateField(_("valid from"))
    tariff = models.ForeignKey(
        Tariff, models.PROTECT, null=True, blank=True, related_name="changes", verbose_name=_("tariff")
    )
    billing = models.CharField(_("billing"), max_length=7, choices=BillingInterval, blank=True)
    e_communication = models.BooleanField(_("e-communication"), null=True, blank=True)
    direct_debit = models.BooleanField(_("direct debit"), null=True, blank=True)
    kombi = models.BooleanField(_("Kombi"), null=True, blank=True)
    mandate = models.ForeignKey(
        Mandate, models.PROTECT, null=True, blank=True, related_name="changes", verbose_name=_("mandate")
    )
    promise = models.ForeignKey(
        Promise, models.PROTECT, null=True, editable=False, related_name="+", verbose_name=_("promised terms")
    )
    # The first day of the price version that was on offer. In an imported book, the dates alone tell.
    prices_of = models.DateField(_("prices of"), null=True, editable=False)
    grid = models.CharField(
        _("grid fees"),
        max_length=10,
        choices=[*Contract.Grid.choices, (GRID_THROUGH_SUPPLIER, _("billed by us, as last time"))],
        blank=True,
    )
    feed_in_ct = models.DecimalField(
        _("agreed feed-in price, net ct/kWh"),
        max_digits=9,
        decimal_places=4,
        null=True,
        blank=True,
        validators=[MinValueValidator(0)],
    )
    feed_in_vat = models.CharField(_("VAT on feed-in"), max_length=14, choices=Contract.FeedInVat, blank=True)
    supply_contract = models.ForeignKey(
        Contract,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="linking_changes",
        verbose_name=_("linked supply contract"),
    )
    unlinked = models.BooleanField(_("no linked supply contract any more"), default=False)

    class Meta:
        ordering = ["valid_from"]
        verbose_name = _("terms")
        verbose_name_plural = _("terms by date")
        constraints = [models.UniqueConstraint(fields=["contract", "valid_from"], name="one_change_per_day")]

    def __str__(self) -> str:
        return f"{self.contract}, {short_date(self.valid_from)}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.tariff_id != (self.promise.tariff_id if self.promise else None):
            self.promise = Promise.of(self.tariff) if self.tariff else None
            _save_too(kwargs, "promise")
        super().save(*args, **kwargs)

    @property
    def names(self) -> list[str]:
        """The terms that it sets."""
        return [
            name
            for name in self.NAMES
            if self.serializable_value(name) not in (None, "")
            or (name == "supply_contract" and self.unlinked)
        ]

    def set_term(self, name: str, value: Any) -> None:
        """For `supply_contract`, None ends the link."""
        setattr(self, name, value)
        if name == "supply_contract":
            self.unlinked = value is None

    def clear_term(self, name: str) -> None:
        setattr(self, name, None if self._meta.get_field(name).null else "")
        if name == "supply_contract":
            self.unlinked = False


def _save_too(options: dict[str, Any], field: str) -> None:
    if options.get("update_fields"):
        options["update_fields"] = [*options["update_fields"], field]


class FreeDayGrant(MasterData):
    """Free days that staff give for one contract year."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="grants", verbose_name=_("contract"))
    year = models.PositiveSmallIntegerField(
        _("contract year"), validators=[MinValueValidator(1), MaxValueValidator(99)]
    )
    days = models.PositiveSmallIntegerField(
        _("free days"), validators=[MinValueValidator(1), MaxValueValidator(365)]
    )
    deferred = models.BooleanField(_("credited at the end of that year"), default=False)

    class Meta:
        verbose_name = _("granted free days")
        verbose_name_plural = _("granted free days")
        constraints = [models.UniqueConstraint(fields=["contract", "year"], name="one_grant_per_year")]

    def __str__(self) -> str:
        return f"{self.contract}: {self.days}"


# Released names
SocialEligibility = social.SocialEligibility
PriceNotice = price_notices.PriceNotice
HistoricalSocialEligibility = SocialEligibility.history.model
HistoricalPriceNotice = PriceNotice.history.model
TIME_TO_OBJECT = timedelta(days=OBJECTION.days)
