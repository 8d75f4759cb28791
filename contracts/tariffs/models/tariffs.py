from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import MasterData
from common.framework.formats import in_language
from contracts.tariffs.lawful_terms import unlawful_terms
from contracts.tariffs.models.companies import SalesPartner, Supplier
from contracts.tariffs.models.rates import Commodity, GridArea

FIXED_ONCE_SIGNED = ("code", "supplier", "commodity", "direction")


class Direction(models.TextChoices):
    SUPPLY = "supply", _("supply")
    FEED_IN = "feed_in", _("feed-in")


class BillingInterval(models.TextChoices):
    ANNUAL = "annual", _("annual")
    MONTHLY = "monthly", _("monthly")


class BonusPackage(MasterData):
    """What a customer chooses at signing. Only its free days appear on the supplier's invoice."""

    code = models.SlugField(_("code"), unique=True)
    name = models.CharField(_("name"), max_length=100)
    name_en = models.CharField(_("name in English"), max_length=100, blank=True)
    partner = models.ForeignKey(SalesPartner, models.PROTECT, verbose_name=_("sales partner"))
    free_days = models.PositiveSmallIntegerField(
        _("free days"), default=0, validators=[MaxValueValidator(365)]
    )

    class Meta:
        ordering = ["pk"]
        verbose_name = _("bonus package")
        verbose_name_plural = _("bonus packages")

    def __str__(self) -> str:
        return in_language(self.name, self.name_en)


class TariffTerms(models.Model):
    """What a tariff promises beside its prices. A contract keeps them as they were when it took it."""

    setup_fee = models.DecimalField(
        _("set-up fee, net EUR"), max_digits=8, decimal_places=4, default=0, validators=[MinValueValidator(0)]
    )
    free_days = models.PositiveSmallIntegerField(
        _("free days"), default=0, validators=[MaxValueValidator(365)]
    )
    free_days_deferred = models.BooleanField(
        _("free days are deferred"),
        default=False,
        help_text=_("Credited at the end of the first year, and lost if the contract ends for arrears."),
    )
    free_days_need_binding = models.BooleanField(_("free days only with binding"), default=False)
    binding_months = models.PositiveSmallIntegerField(_("optional binding, months"), default=0)
    kombi_percent = models.DecimalField(
        _("Kombi discount, %"),
        max_digits=5,
        decimal_places=2,
        default=0,
        validators=[MinValueValidator(0), MaxValueValidator(100)],
    )
    guarantee_months = models.PositiveSmallIntegerField(
        _("price guarantee, months from the start"), default=0
    )
    guarantee_until = models.DateField(_("price guarantee until"), null=True, blank=True)
    successor_after_months = models.PositiveSmallIntegerField(
        _("months from signing to the successor"), default=12
    )
    customer_notice_weeks = models.PositiveSmallIntegerField(_("customer's notice, weeks"), default=2)
    supplier_notice_weeks = models.PositiveSmallIntegerField(_("supplier's notice, weeks"), default=8)

    class Meta:
        abstract = True


class TariffQuerySet(models.QuerySet["Tariff"]):
    def public(self) -> "TariffQuerySet":
        """Those that visitors and customers may see and choose: marked so, by a supplier that can invoice."""
        return self.filter(is_public=True, supplier__in=Supplier.objects.able_to_invoice())


class Tariff(MasterData, TariffTerms):
    code = models.SlugField(_("code"), unique=True)
    name = models.CharField(_("name"), max_length=100)
    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="tariffs", verbose_name=_("supplier"))
    partner = models.ForeignKey(
        SalesPartner, models.PROTECT, null=True, blank=True, verbose_name=_("sales partner")
    )
    commodity = models.CharField(
        _("commodity"), max_length=11, choices=Commodity, default=Commodity.ELECTRICITY
    )
    direction = models.CharField(_("direction"), max_length=7, choices=Direction, default=Direction.SUPPLY)

    packages = models.ManyToManyField(
        BonusPackage, blank=True, related_name="tariffs", verbose_name=_("bonus packages to choose from")
    )
    included_package = models.ForeignKey(
        BonusPackage,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("included bonus"),
    )
    sharing = models.BooleanField(_("may join sharing groups"), default=False)

    successor = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="predecessors",
        verbose_name=_("successor"),
        help_text=_("Its prices take over by themselves."),
    )
    fallback = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("fallback tariff"),
        help_text=_("For contracts whose quarter-hour values fail for good."),
    )
    family = models.SlugField(
        _("family"), blank=True, help_text=_("A contract cannot change between tariffs of one family.")
    )

    is_public = models.BooleanField(
        _("public"),
        default=True,
        help_text=_("Shown on the website and in the portal, as long as its supplier can invoice."),
    )
    on_offer = models.BooleanField(_("open to new contracts"), default=True)
    offered_from = models.DateField(_("offered from"), null=True, blank=True)
    offered_until = models.DateField(_("offered until"), null=True, blank=True)
    offer_limits_start = models.BooleanField(
        _("these dates limit the start of supply"),
        default=False,
        help_text=_("Otherwise the day of signing."),
    )
    max_annual_kwh = models.PositiveIntegerField(_("most kWh a year"), default=100_000)
    max_amperes = models.PositiveSmallIntegerField(_("largest fuse, A"), null=True, blank=True)
    areas = models.ManyToManyField(
        GridArea, blank=True, verbose_name=_("delivery area"), help_text=_("Empty for all areas.")
    )
    profiles = models.CharField(
        _("load profiles"),
        max_length=50,
        blank=True,
        help_text=_("How their codes begin, separated by commas. Empty for all."),
    )
    needs_quarter_hours = models.BooleanField(
        _("needs a smart meter with quarter-hour values"), default=False
    )
    default_billing = models.CharField(
        _("usual billing"), max_length=7, choices=BillingInterval, default=BillingInterval.ANNUAL
    )

    objects = TariffQuerySet.as_manager()

    class Meta:
        ordering = ["name"]
        verbose_name = _("tariff")
        verbose_name_plural = _("tariffs")
        constraints = [
            models.CheckConstraint(
                condition=~Q(successor=F("id")),
                name="tariff_is_not_its_own_successor",
                violation_error_message=_("A tariff cannot be its own successor."),
            )
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def is_floater(self) -> bool:
        """Whether a customer pays, under any of its versions, a price that changes each month."""
        if self.pk is None or self.direction != Direction.SUPPLY:
            return False
        return any(version.traits.is_monthly for version in self.versions.all())

    def clean(self) -> None:
        errors = unlawful_terms(self)
        if self.offered_from and self.offered_until and self.offered_until < self.offered_from:
            errors["offered_until"] = ValidationError(_("The offer would end before it begins."))
        for name in ("successor", "fallback"):
            other = getattr(self, name)
            if other and (other.commodity, other.direction) != (self.commodity, self.direction):
                errors[name] = ValidationError(_("That tariff is for another commodity or direction."))
        if errors:
            raise ValidationError(errors)
