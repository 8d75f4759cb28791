"""Which legal texts hold, and publishing one."""

from django.conf import settings
from django.db import IntegrityError, transaction
from django.db.models import Max
from django.urls import reverse

from common.messages import RefusedError, message
from contracts.retailer.models import LegalText
from contracts.tariffs.models.companies import Supplier


class LegalTexts:
    """The versions that hold at present, read in one query."""

    def __init__(self) -> None:
        latest = LegalText.objects.values("kind", "supplier").annotate(latest=Max("pk")).values("latest")
        held = LegalText.objects.filter(pk__in=latest).exclude(text="").select_related("supplier")
        self._held = {(text.kind, text.supplier_id): text for text in held.order_by("supplier__name")}

    def of(self, kind: str, supplier: Supplier | None = None) -> LegalText | None:
        """The supplier's own, or else the general one."""
        return self._held.get((kind, supplier.pk if supplier else None)) or self._held.get((kind, None))

    def of_suppliers(self, kind: str) -> list[LegalText]:
        return [text for text in self._held.values() if text.kind == kind and text.supplier_id]


def current_text(kind: str, supplier: Supplier | None = None) -> LegalText | None:
    return LegalTexts().of(kind, supplier)


def page_path(kind: str, supplier_code: str = "") -> str:
    """The page that shows whichever version holds. It answers even while there is none."""
    if supplier_code and kind in LegalText.PER_SUPPLIER:
        return reverse("retailer:supplier_text", args=[kind, supplier_code])
    return reverse("retailer:text", args=[kind])


def page_url(kind: str, supplier_code: str = "") -> str:
    """`page_path` with the site's address, for mails and documents."""
    return settings.SITE_URL + page_path(kind, supplier_code)


def latest_version(kind: str, supplier: Supplier | None = None) -> LegalText | None:
    """Of this very supplier, and also if it is empty."""
    return LegalText.objects.filter(kind=kind, supplier=supplier).order_by("number").last()


def draft(kind: str, *, text: str, text_en: str = "", supplier: Supplier | None = None) -> LegalText:
    """The version that `publish` would add, or the latest if that has these very words."""
    text, text_en = _tidy(text), _tidy(text_en)
    if kind not in LegalText.Kind.values:
        raise RefusedError(message("There is no legal text of the kind %(kind)s.", kind=kind))
    if supplier and kind not in LegalText.PER_SUPPLIER:
        raise RefusedError(message("This text is the same for all suppliers."))
    if text_en and not text:
        raise RefusedError(message("An English text needs the German one beside it."))
    latest = latest_version(kind, supplier)
    if latest and (latest.text, latest.text_en) == (text, text_en):
        return latest
    if not (latest or text):
        raise RefusedError(message("The text is empty."))
    number = latest.number + 1 if latest else 1
    return LegalText(kind=kind, supplier=supplier, number=number, text=text, text_en=text_en)


def publish(kind: str, *, text: str, text_en: str = "", supplier: Supplier | None = None) -> LegalText:
    version = draft(kind, text=text, text_en=text_en, supplier=supplier)
    if not version.pk:
        try:
            with transaction.atomic():
                version.save()
        except IntegrityError as error:
            raise RefusedError(message("Someone else has just published a version of this text.")) from error
    return version


def _tidy(text: str) -> str:
    return "\n".join(text.splitlines()).strip()
