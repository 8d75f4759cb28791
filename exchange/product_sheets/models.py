"""The words of product sheets. Their figures come from the tariffs."""

from django.db import models
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from common.framework.abstract import MasterData
from common.framework.formats import in_language
from contracts.tariffs.models import Tariff


class Bilingual(models.Model):
    text_de = models.TextField(_("text in German"), blank=True)
    text_en = models.TextField(_("text in English"), blank=True)

    class Meta:
        abstract = True

    @property
    def text(self) -> str:
        return in_language(self.text_de, self.text_en) or self.text_en


class Titled(Bilingual):
    title_de = models.CharField(_("title in German"), max_length=100)
    title_en = models.CharField(_("title in English"), max_length=100, blank=True)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return in_language(self.title_de, self.title_en)


class ProductSheet(MasterData, Titled):
    """Groups tariffs on one sheet. A tariff that is on none gets a sheet of its own."""

    code = models.SlugField(_("code"), unique=True)
    tariffs = models.ManyToManyField(
        Tariff,
        related_name="sheets",
        verbose_name=_("tariffs"),
        help_text=_("Supply tariffs stand side by side; successors and feed-in tariffs follow below."),
    )

    class Meta:
        ordering = ["pk"]
        verbose_name = _("product sheet")
        verbose_name_plural = _("product sheets")


class Passage(MasterData, Titled):
    class Kind(models.TextChoices):
        PERK = "perk", _("perk")
        TERMS = "terms", pgettext_lazy("part of a product sheet", "terms")
        LABELLING = "label", _("note on the labelling")

    sheet = models.ForeignKey(ProductSheet, models.CASCADE, related_name="passages")
    kind = models.CharField(_("kind"), max_length=5, choices=Kind)
    position = models.PositiveSmallIntegerField(_("position"), default=0)

    class Meta:
        ordering = ["position", "pk"]
        verbose_name = _("passage")
        verbose_name_plural = _("passages")


class TariffDescription(MasterData, Bilingual):
    """A line under the tariff's name, such as where its energy comes from."""

    tariff = models.OneToOneField(
        Tariff, models.CASCADE, related_name="description", verbose_name=_("tariff")
    )

    class Meta:
        ordering = ["tariff__name"]
        verbose_name = _("tariff description")
        verbose_name_plural = _("tariff descriptions")

    def __str__(self) -> str:
        return str(self.tariff)
