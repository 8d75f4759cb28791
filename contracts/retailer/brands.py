"""Which name and look hold, and setting them."""

from django.conf import settings
from django.db.models import Max

from common.messages import refuse_if_any
from contracts.retailer import colours
from contracts.retailer.models import Brand
from contracts.tariffs.models.companies import Supplier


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


def own_brand(supplier: Supplier | None) -> Brand | None:
    """The look that holds, if it was set for this very supplier, or with None for the retailer."""
    latest = Brand.objects.filter(supplier=supplier).order_by("pk").last()
    return latest if latest and not latest.is_given_up else None


def set_brand(brand: Brand) -> Brand:
    """Stores `brand` as a further version, unless it is the one that holds. Raises `ValidationError` too."""
    brand.clean_fields()
    refuse_if_any([*colours.faults_of_main(brand.colour), *colours.faults_of_accent(brand.accent)])
    held = own_brand(brand.supplier)
    if held and held.entries == brand.entries:
        return held
    return Brand.objects.create(supplier=brand.supplier, **brand.entries)


def give_up_brand(supplier: Supplier) -> None:
    """The supplier's later documents have the retailer's look."""
    if held := own_brand(supplier):
        Brand.objects.create(supplier=supplier, is_given_up=True, **held.entries)
