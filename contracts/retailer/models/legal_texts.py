from django.conf import settings
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from common.framework.formats import in_language, short_date
from common.framework.guards import Frozen
from contracts.tariffs.models.companies import Supplier


class LegalText(Frozen):
    """One version of a text, in Markdown. The latest holds; an empty one takes the text off the site."""

    class Kind(models.TextChoices):
        IMPRINT = "imprint", _("Imprint")
        PRIVACY = "privacy", _("Privacy notice")
        TERMS = "terms", _("General terms and conditions")
        SUMMARY = "summary", _("Summary of the contract terms")
        ACCESSIBILITY = "accessibility", _("Accessibility statement")
        INFORMATION = "information", _("Yearly information sheet")

    PER_SUPPLIER = (Kind.TERMS, Kind.SUMMARY, Kind.INFORMATION)

    kind = models.CharField(_("kind"), max_length=13, choices=Kind)
    supplier = models.ForeignKey(
        Supplier, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("supplier")
    )
    number = models.PositiveIntegerField(_("version"))
    text = models.TextField(_("text in German"), blank=True)
    text_en = models.TextField(_("text in English"), blank=True)
    published_at = models.DateTimeField(_("published"), default=timezone.now)

    class Meta:
        verbose_name = _("legal text")
        verbose_name_plural = _("legal texts")
        default_permissions = ("add", "view")
        constraints = [
            models.UniqueConstraint(fields=["kind", "supplier", "number"], name="supplier_version_once"),
            models.UniqueConstraint(
                fields=["kind", "number"], condition=Q(supplier=None), name="general_version_once"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.title}, {self.version}"

    def get_absolute_url(self) -> str:
        """This very version, for good."""
        return reverse("retailer:version", args=[self.kind, self.pk])

    @property
    def url(self) -> str:
        """With the site's address, for mails and documents."""
        return settings.SITE_URL + self.get_absolute_url()

    @property
    def pdf_path(self) -> str:
        return reverse("retailer:pdf", args=[self.kind, self.pk])

    @property
    def title(self) -> str:
        return self.get_kind_display()

    @property
    def version(self) -> str:
        day = short_date(timezone.localdate(self.published_at))
        return gettext("version %(number)s of %(day)s") % {"number": self.number, "day": day}

    @property
    def wording(self) -> str:
        """In the active language, or else in German."""
        return in_language(self.text, self.text_en)
