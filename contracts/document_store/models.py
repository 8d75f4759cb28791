from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Q
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _

from contracts.agreements.models import Contract

_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "/": "-"})


class Document(models.Model):
    """A paper for a customer. Its PDF is rendered once, on first need, and kept.

    `key` names what it is about, such as `invoice:AV-2026-000001`, so that it is created only once.
    `data` is whatever its kind needs to render it, copied when it is created.
    """

    class Dispatch(models.TextChoices):
        NONE = "none", _("not sent")
        USUAL = "usual", _("by e-mail or post, as the customer chose")
        POST = "post", _("by post")
        REGISTERED = "registered", _("by registered letter")

    key = models.CharField(_("key"), max_length=100, unique=True)
    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="documents", verbose_name=_("contract")
    )
    kind = models.CharField(_("kind"), max_length=30)
    title = models.CharField(_("title"), max_length=200)
    date = models.DateField(_("date"))
    language = models.CharField(_("language"), max_length=2, choices=settings.LANGUAGES, default="de")
    data = models.JSONField(encoder=DjangoJSONEncoder, default=dict)
    dispatch = models.CharField(_("dispatch"), max_length=10, choices=Dispatch, default=Dispatch.USUAL)
    queued_at = models.DateTimeField(_("queued for dispatch"), null=True, blank=True)
    path = models.CharField(_("file"), max_length=200, blank=True)
    sha256 = models.CharField("SHA-256", max_length=64, blank=True)
    size = models.PositiveIntegerField(_("size in bytes"), null=True, blank=True)
    rendered_at = models.DateTimeField(_("rendered"), null=True, blank=True)

    class Meta:
        verbose_name = _("document")
        verbose_name_plural = _("documents")
        indexes = [
            models.Index(fields=["id"], condition=Q(rendered_at=None), name="documents_to_render"),
            models.Index(
                fields=["id"], condition=Q(queued_at=None) & ~Q(dispatch="none"), name="documents_to_queue"
            ),
        ]
        constraints = [
            models.CheckConstraint(
                condition=Q(rendered_at=None, path="", sha256="")
                | (Q(rendered_at__isnull=False) & ~Q(path="") & ~Q(sha256="")),
                name="rendered_with_file_and_hash",
            )
        ]

    def __str__(self) -> str:
        return self.title

    @property
    def filename(self) -> str:
        return pdf_filename(self.title, fallback=self.kind)


def pdf_filename(title: str, *, fallback: str) -> str:
    return f"{slugify(title.casefold().translate(_SPELT_OUT)) or fallback}.pdf"
