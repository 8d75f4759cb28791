"""Which name and look hold."""

from django.conf import settings
from django.db.models import Max

from contracts.retailer.models import Brand


class Brands:
    """The looks that hold at present, read in one query. Keep one for a batch, and no longer."""

    def __init__(self) -> None:
        latest = Brand.objects.values("supplier").annotate(latest=Max("pk")).values("latest")
        held = Brand.objects.filter(pk__in=latest, is_given_up=False).select_related("supplier")
        self._by_supplier = {brand.supplier.code if brand.supplier else "": brand for brand in held}
        self.retailer = self._by_supplier.get("") or plain_brand()

    def of(self, supplier_code: str) -> Brand:
        """For a supplier's documents and mails: its own, or else the retailer's."""
        return self._by_supplier.get(supplier_code, self.retailer)


def current_brand() -> Brand:
    """The retailer's. Until staff have set one it is `plain_brand`."""
    return Brand.objects.filter(supplier=None).order_by("pk").last() or plain_brand()


def plain_brand() -> Brand:
    """Not stored, so its `pk` is None."""
    return Brand(name=settings.SITE_NAME)
