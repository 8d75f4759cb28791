from collections.abc import Collection
from decimal import Decimal
from typing import Any, Self

from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator, RegexValidator
from django.db import models, transaction
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _

from common.framework.abstract import MasterData
from common.framework.formats import short_date
from contracts.tariffs.models.market import Series
from contracts.tariffs.models.tariffs import Direction, Tariff
from engine import price_rules

_DAY_OF_ANY_MONTH = r"([1-9]|1[0-9]|2[0-8])"

NEEDED_BY_RULE = {
    "fixed": ["energy_price"],
    "index_mean": ["series", "factor", "fee"],
    "futures_mean": ["series", "factor", "fee", "quote_days"],
    "index_chain": ["series", "energy_price"],
    "yearly_indexation": ["series", "energy_price"],
    "quarterly_market": ["series"],
    "agreed": [],
}
_BASE_PRICE = ["quoted_gross", "base_price", "e_communication_reduction", "direct_debit_reduction"]
# What a rule reads beside what it needs.
OPTIONAL_BY_RULE = {
    "fixed": _BASE_PRICE,
    "index_mean": ["lag", "first_month_lag", *_BASE_PRICE],
    "futures_mean": _BASE_PRICE,
    "index_chain": ["cap", *_BASE_PRICE],
    "yearly_indexation": ["fee", "base_series", *_BASE_PRICE],
    "quarterly_market": ["linked_kwh"],
    "agreed": [],
}
RULE_CLASSES: dict[str, type[price_rules.PriceRule]] = {
    "fixed": price_rules.Fixed,
    "index_mean": price_rules.IndexMean,
    "futures_mean": price_rules.FuturesMean,
    "index_chain": price_rules.IndexChain,
    "yearly_indexation": price_rules.YearlyIndexation,
    "quarterly_market": price_rules.QuarterlyMarket,
    "agreed": price_rules.Agreed,
}


def fields_of(rule: str) -> list[str]:
    return [*NEEDED_BY_RULE.get(rule, []), *OPTIONAL_BY_RULE.get(rule, [])]


def _has_what_its_rule_needs() -> Q:
    condition = Q()
    for rule, names in NEEDED_BY_RULE.items():
        given = (
            ~Q(quote_days="") if name == "quote_days" else Q((f"{name}__isnull", False)) for name in names
        )
        condition |= Q(*given, rule=rule)
    return condition


class PriceVersion(MasterData):
    """A tariff's prices from a day on: a rule, and the figures that this rule needs."""

    class Rule(models.TextChoices):
        FIXED = "fixed", _("fixed price")
        INDEX_MEAN = "index_mean", _("monthly mean of a spot price")
        FUTURES_MEAN = "futures_mean", _("mean of month-ahead quotes")
        INDEX_CHAIN = "index_chain", _("monthly index chain")
        YEARLY_INDEXATION = "yearly_indexation", _("yearly indexation")
        QUARTERLY_MARKET = "quarterly_market", _("feed-in at the quarterly market price")
        AGREED = "agreed", _("feed-in at the contract's own price")

    tariff = models.ForeignKey(Tariff, models.CASCADE, related_name="versions", verbose_name=_("tariff"))
    valid_from = models.DateField(_("valid from"))
    rule = models.CharField(_("price rule"), max_length=17, choices=Rule)
    quoted_gross = models.BooleanField(
        _("quoted gross"), default=True, help_text=_("Applies to energy price, base price and reductions.")
    )
    energy_price = models.DecimalField(
        _("energy price, ct/kWh"),
        max_digits=9,
        decimal_places=4,
        null=True,
        blank=True,
        help_text=_("The fixed price, or the one from which an index starts."),
    )
    series = models.ForeignKey(
        Series, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("series")
    )
    factor = models.DecimalField(_("factor"), max_digits=7, decimal_places=4, null=True, blank=True)
    fee = models.DecimalField(
        _("fee, net ct/kWh"),
        max_digits=9,
        decimal_places=4,
        null=True,
        blank=True,
        help_text=_("Added to a mean; in a yearly indexation, the part that is not indexed."),
    )
    lag = models.PositiveSmallIntegerField(_("months back"), default=0)
    first_month_lag = models.PositiveSmallIntegerField(_("months back in the first month"), default=1)
    quote_days = models.CharField(
        _("days of the quotes"),
        max_length=80,
        blank=True,
        validators=[
            RegexValidator(
                rf"^{_DAY_OF_ANY_MONTH}(, ?{_DAY_OF_ANY_MONTH})*\Z",
                _("Give days from 1 to 28, like 1,8,15,22."),
            )
        ],
    )
    cap = models.DecimalField(_("cap, net ct/kWh"), max_digits=9, decimal_places=4, null=True, blank=True)
    linked_kwh = models.PositiveIntegerField(_("kWh a year at the supply contract's price"), default=0)

    base_price = models.DecimalField(
        _("base price before reductions, EUR/month"), max_digits=8, decimal_places=4, default=Decimal(0)
    )
    e_communication_reduction = models.DecimalField(
        _("reduction with e-communication"),
        max_digits=8,
        decimal_places=4,
        default=Decimal(0),
        validators=[MinValueValidator(0)],
    )
    direct_debit_reduction = models.DecimalField(
        _("reduction with direct debit"),
        max_digits=8,
        decimal_places=4,
        default=Decimal(0),
        validators=[MinValueValidator(0)],
    )
    base_series = models.ForeignKey(
        Series,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        verbose_name=_("index of the base price"),
    )
    agreed_indexation = models.BooleanField(
        _("agreed indexation"),
        default=False,
        help_text=_(
            "Only if these prices follow from an index clause of the contracts. They then apply without a "
            "notice. Otherwise a dearer version reaches a signed contract only once it is announced."
        ),
    )

    _was_marked = False
    # Set before saving to state that the stored figures were a slip, and never what customers agreed to.
    mends_a_slip = False

    class Meta:
        ordering = ["valid_from"]
        verbose_name = _("price version")
        verbose_name_plural = _("price versions")
        constraints = [
            models.UniqueConstraint(fields=["tariff", "valid_from"], name="one_version_per_day"),
            models.CheckConstraint(condition=_has_what_its_rule_needs(), name="rule_has_its_figures"),
            models.CheckConstraint(
                condition=Q(base_price__gte=F("e_communication_reduction") + F("direct_debit_reduction")),
                name="reductions_within_base_price",
                violation_error_message=_("The reductions are more than the base price."),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.tariff}, {short_date(self.valid_from)}"

    @transaction.atomic  # a change that is refused must leave no flag on an invoice
    def save(self, *args: Any, **kwargs: Any) -> None:
        if self.pk is None and self._was_marked:  # a copy has other prices, of which the mark says nothing
            self.agreed_indexation = False
        super().save(*args, **kwargs)
        self._was_marked, self.mends_a_slip = self.agreed_indexation, False

    @classmethod
    def from_db(
        cls, db: str | None, field_names: Collection[str], values: Collection[Any], **options: Any
    ) -> Self:
        version = super().from_db(db, field_names, values, **options)
        version._was_marked = vars(version).get("agreed_indexation", False)
        return version

    @property
    def traits(self) -> type[price_rules.PriceRule]:
        """The engine's class for the rule, which knows whether it is monthly, chained or a mean."""
        return RULE_CLASSES[self.Rule(self.rule)]

    def clean(self) -> None:
        values = {name: self.serializable_value(name) for name in NEEDED_BY_RULE.get(self.rule, [])}
        if missing := [name for name, value in values.items() if value in (None, "")]:
            raise ValidationError(dict.fromkeys(missing, _("This price rule needs a value here.")))
        is_supply = hasattr(self, "tariff") and self.tariff.direction == Direction.SUPPLY
        if is_supply and self.rule in (self.Rule.QUARTERLY_MARKET, self.Rule.AGREED):
            raise ValidationError({"rule": _("This price rule is for feed-in tariffs.")})
        if is_supply and self.tariff.binding_months and self.rule in RULE_CLASSES and self.traits.is_monthly:
            cause = _("A tariff with a binding cannot have a price that follows the market (ElWG § 22).")
            raise ValidationError({"rule": cause})
