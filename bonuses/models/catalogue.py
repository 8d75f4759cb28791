from copy import copy
from decimal import Decimal
from typing import Any

from django.core.validators import MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from bonuses import arithmetic
from common.framework.abstract import MasterData
from common.framework.formats import in_language
from contracts.tariffs.models import BonusPackage, Commodity

_PROMISED = (
    *("needs_card", "card_at_address", "max_cars", "once_per_customer"),
    *("money_cap", "reclaimable", "card_working_days"),
)
_PROMISED_IN_A_TIER = ("from_kwh", "commodity", "rate", "cap", "rate_beyond", "credit")
_NOT_NEGATIVE = [MinValueValidator(0)]


class Goods(models.TextChoices):
    FUEL = "fuel", _("fuel")
    OIL = "oil", _("heating oil")
    PELLETS = "pellets", _("pellets")
    WASH = "wash", _("car wash")


UNITS: dict[str, str] = {Goods.FUEL: "l", Goods.OIL: "l", Goods.PELLETS: "kg"}


class Benefit(MasterData):
    """What a sales partner gives with a package: the conditions are here, effect and cap in the tiers."""

    code = models.SlugField(_("code"), unique=True)
    package = models.ForeignKey(
        BonusPackage, models.PROTECT, related_name="benefits", verbose_name=_("bonus package")
    )
    name = models.CharField(_("name"), max_length=100)
    name_en = models.CharField(_("name in English"), max_length=100, blank=True)
    goods = models.CharField(_("goods"), max_length=7, choices=Goods)
    place = models.CharField(_("where it is given"), max_length=200, blank=True)
    place_en = models.CharField(_("where it is given, in English"), max_length=200, blank=True)
    card_help = models.CharField(_("how to get the card"), max_length=300, blank=True)
    card_help_en = models.CharField(_("how to get the card, in English"), max_length=300, blank=True)

    needs_card = models.BooleanField(_("only on a valid fuel card"), default=False)
    card_at_address = models.BooleanField(_("cards must be issued to the customer's address"), default=False)
    max_cars = models.PositiveSmallIntegerField(_("most cars"), null=True, blank=True)
    once_per_customer = models.BooleanField(
        _("once per customer"), default=False, help_text=_("A second contract does not give it again.")
    )
    money_cap = models.DecimalField(
        _("most EUR a year"),
        max_digits=8,
        decimal_places=2,
        null=True,
        blank=True,
        validators=_NOT_NEGATIVE,
        help_text=_("Counts all benefits of the package that have such a cap."),
    )
    reclaimable = models.BooleanField(_("reclaimed pro rata on an early end"), default=False)
    card_working_days = models.PositiveSmallIntegerField(
        _("working days to send the wash card"), default=7, help_text=_("From the day its form comes back.")
    )

    _promised_tiers: "list[BenefitTier] | None" = None

    class Meta:
        ordering = ["package_id", "pk"]
        verbose_name = _("benefit")
        verbose_name_plural = _("benefits")
        constraints = [models.UniqueConstraint(fields=["package", "goods"], name="one_benefit_per_goods")]

    def __str__(self) -> str:
        return in_language(self.name, self.name_en)

    @property
    def where(self) -> str:
        return in_language(self.place, self.place_en)

    @property
    def is_credit(self) -> bool:
        """Given as a sum each year, not on purchases."""
        return self.goods == Goods.WASH

    @property
    def unit(self) -> str:
        return UNITS.get(self.goods, "")

    @property
    def all_tiers(self) -> "list[BenefitTier]":
        return list(self.tiers.all()) if self._promised_tiers is None else self._promised_tiers

    def as_promise(self) -> dict[str, Any]:
        """Its conditions and tiers as JSON, for `PackagePromise.benefits`."""
        tiers = [_as_json(tier, _PROMISED_IN_A_TIER) for tier in self.all_tiers]
        return {"id": self.pk, "conditions": _as_json(self, _PROMISED), "tiers": tiers}

    def as_promised(self, promise: dict[str, Any]) -> "Benefit":
        """A copy with the conditions and tiers that `as_promise` once gave. It is not for saving."""
        promised = copy(self)
        vars(promised).update(_from_json(Benefit, promise["conditions"]))
        promised._promised_tiers = [BenefitTier(**_from_json(BenefitTier, tier)) for tier in promise["tiers"]]
        return promised

    def terms_for(self, *, kwh: Decimal, commodity: str) -> arithmetic.Terms:
        tiers = [arithmetic.Tier(tier.from_kwh, tier.commodity, tier.terms) for tier in self.all_tiers]
        return arithmetic.terms_for(tiers, kwh=kwh, commodity=commodity)._replace(money_cap=self.money_cap)


class Effect(models.Model):
    rate = models.DecimalField(
        _("discount, ct per litre or kg"), max_digits=7, decimal_places=3, default=0, validators=_NOT_NEGATIVE
    )
    cap = models.PositiveIntegerField(_("most litres or kg a year"), null=True, blank=True)
    rate_beyond = models.DecimalField(
        _("discount beyond that, ct"), max_digits=7, decimal_places=3, default=0, validators=_NOT_NEGATIVE
    )
    credit = models.DecimalField(
        _("wash credit, EUR a year"), max_digits=8, decimal_places=2, default=0, validators=_NOT_NEGATIVE
    )

    class Meta:
        abstract = True

    @property
    def terms(self) -> arithmetic.Terms:
        cap = None if self.cap is None else Decimal(self.cap)
        return arithmetic.Terms(self.rate, cap, self.rate_beyond, self.credit)


class BenefitTier(MasterData, Effect):
    """Effect and cap from a yearly use on. A change reaches only later contracts."""

    benefit = models.ForeignKey(Benefit, models.CASCADE, related_name="tiers", verbose_name=_("benefit"))
    from_kwh = models.PositiveIntegerField(_("from kWh a year"), default=0)
    commodity = models.CharField(
        _("commodity"), max_length=11, choices=Commodity, blank=True, help_text=_("Empty for both.")
    )

    class Meta:
        ordering = ["from_kwh", "commodity"]
        verbose_name = _("tier")
        verbose_name_plural = _("tiers")
        constraints = [
            models.UniqueConstraint(fields=["benefit", "from_kwh", "commodity"], name="one_tier_per_use"),
            models.CheckConstraint(
                condition=Q(rate__gte=0, rate_beyond__gte=0, credit__gte=0), name="tier_takes_nothing"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.benefit}, {self.from_kwh} kWh"


def _as_json(row: models.Model, names: tuple[str, ...]) -> dict[str, Any]:
    values = {name: getattr(row, name) for name in names}
    return {name: str(value) if isinstance(value, Decimal) else value for name, value in values.items()}


def _from_json(model: Any, values: dict[str, Any]) -> dict[str, Any]:
    return {name: model._meta.get_field(name).to_python(value) for name, value in values.items()}
