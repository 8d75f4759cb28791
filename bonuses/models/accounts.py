from django.conf import settings
from django.db import models
from django.db.models import OuterRef, Q, Subquery
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from bonuses import arithmetic
from bonuses.models.cards import FuelCard
from bonuses.models.catalogue import UNITS, Benefit, Effect, Goods
from common.framework import formats
from common.framework.abstract import MasterData
from common.framework.guards import Frozen
from common.periods import Period, contract_year
from contracts.agreements.models import Contract
from contracts.tariffs.models import SalesPartner


class BonusAccount(Effect):
    """One benefit in one contract year, with a copy of the terms that hold for that year."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="bonus_accounts", db_index=False, verbose_name=_("contract")
    )
    benefit = models.ForeignKey(Benefit, models.PROTECT, related_name="accounts", verbose_name=_("benefit"))
    partner = models.ForeignKey(SalesPartner, models.PROTECT, verbose_name=_("sales partner"))
    year = models.PositiveSmallIntegerField(_("contract year"))
    kwh = models.PositiveIntegerField(_("yearly use, kWh"))
    provisional = models.BooleanField(
        _("provisional"), default=False, help_text=_("Waits for last year's invoice.")
    )
    money_cap = models.DecimalField(_("most EUR a year"), max_digits=8, decimal_places=2, null=True)
    settled_end = models.DateField(null=True, editable=False)  # the contract's end, once entries reflect it

    class Meta:
        verbose_name = _("bonus account")
        verbose_name_plural = _("bonus accounts")
        permissions = [("export_bonuses", _("Can export what partners owe and have given"))]
        constraints = [
            models.UniqueConstraint(fields=["contract", "benefit", "year"], name="one_account_per_year")
        ]

    def __str__(self) -> str:
        return f"{self.contract}, {self.benefit} ({self.year})"

    @property
    def period(self) -> Period:
        return contract_year(self.contract.start, self.year)

    @property
    def terms(self) -> arithmetic.Terms:
        return super().terms._replace(money_cap=self.money_cap)


class Purchase(MasterData):
    """Fuel, oil or pellets bought from the partner. A wrong one is cancelled, not changed."""

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="purchases", verbose_name=_("contract")
    )
    card = models.ForeignKey(
        FuelCard, models.PROTECT, null=True, blank=True, related_name="purchases", verbose_name=_("fuel card")
    )
    day = models.DateField(_("date"), db_index=True)
    time = models.TimeField(_("time of day"), null=True, blank=True)
    goods = models.CharField(
        _("goods"), max_length=7, choices=[choice for choice in Goods.choices if choice[0] in UNITS]
    )
    quantity = models.DecimalField(_("litres or kg"), max_digits=9, decimal_places=3)
    receipt = models.CharField(_("receipt number"), max_length=40, blank=True)
    cancelled = models.BooleanField(pgettext_lazy("purchase", "cancelled"), default=False)
    void = models.BooleanField(_("counts as never stored"), default=False, editable=False)

    class Meta:
        verbose_name = _("purchase")
        verbose_name_plural = _("purchases")
        constraints = [models.CheckConstraint(condition=Q(quantity__gt=0), name="purchase_has_quantity")]

    def __str__(self) -> str:
        return f"{formats.short_date(self.day)}, {self.get_goods_display()}, {self.amount_bought}"

    @property
    def amount_bought(self) -> str:
        return f"{formats.number(self.quantity)}\N{NO-BREAK SPACE}{UNITS[self.goods]}"


class BonusEntry(Frozen):
    """A gross amount in the customer's favour, or against it if negative. It is never on an invoice."""

    class Kind(models.TextChoices):
        DISCOUNT = "discount", _("Discount")
        CREDIT = "credit", _("Yearly credit")
        RECLAIM = "reclaim", _("Reclaimed for days not supplied")
        LAPSE = "lapse", _("Lapsed for days not supplied")
        WAIVER = "waiver", _("Reclaim waived")

    account = models.ForeignKey(
        BonusAccount, models.PROTECT, related_name="entries", verbose_name=_("bonus account")
    )
    kind = models.CharField(_("kind"), max_length=8, choices=Kind)
    purchase = models.ForeignKey(
        Purchase, models.PROTECT, null=True, related_name="entries", verbose_name=_("purchase")
    )
    revision = models.PositiveSmallIntegerField(_("correction"), default=0)
    day = models.DateField(_("date"))
    posted_on = models.DateField(pgettext_lazy("bonus entry", "posted"))
    quantity = models.DecimalField(_("litres or kg within the cap"), max_digits=9, decimal_places=3)
    amount = models.DecimalField(_("amount"), max_digits=9, decimal_places=2)

    class Meta:
        ordering = ["day", "pk"]
        verbose_name = _("bonus entry")
        verbose_name_plural = _("bonus entries")
        constraints = [
            models.UniqueConstraint(fields=["account", "purchase", "revision"], name="purchase_earns_once"),
            models.UniqueConstraint(
                fields=["account", "kind", "revision"], condition=Q(purchase=None), name="year_earns_once"
            ),
        ]

    def __str__(self) -> str:
        return self.get_kind_display()


class _Waivers(models.Manager["Waiver"]):
    def standing(self) -> models.QuerySet["Waiver"]:
        latest = WaiverChange.objects.filter(waiver=OuterRef("pk")).order_by("-pk").values("stands")[:1]
        return self.alias(stands=Coalesce(Subquery(latest), True)).filter(stands=True)


class Waiver(Frozen):
    """The partner does not ask for what it could reclaim at this contract's end."""

    contract = models.OneToOneField(Contract, models.PROTECT, related_name="bonus_waiver")
    day = models.DateField(_("date"))
    reason = models.CharField(_("reason"), max_length=200)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")

    objects = _Waivers()

    class Meta:
        default_permissions = ("add",)
        verbose_name = _("waiver of a reclaim")
        verbose_name_plural = _("waivers of reclaims")

    def __str__(self) -> str:
        return self.reason


class WaiverChange(Frozen):
    """A waiver is taken back, or given once more. The latest change holds."""

    waiver = models.ForeignKey(Waiver, models.PROTECT, related_name="changes")
    stands = models.BooleanField(_("waived"))
    day = models.DateField(_("date"))
    reason = models.CharField(_("reason"), max_length=200, blank=True)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")

    class Meta:
        default_permissions = ()
        verbose_name = _("change to a waiver")
        verbose_name_plural = _("changes to waivers")

    def __str__(self) -> str:
        return formats.short_date(self.day)
