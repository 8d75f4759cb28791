from django.db.models import Exists, OuterRef

from contracts.agreements.models import TermsChange
from contracts.tariffs.models import Direction, Supplier, Tariff


def suppliers_of(tariff: Tariff) -> list[Supplier]:
    """Its own first. Other suppliers may credit their producers under a feed-in tariff too."""
    if tariff.direction != Direction.FEED_IN:
        return [tariff.supplier]
    on_it = TermsChange.objects.filter(tariff=tariff, contract__supplier=OuterRef("pk"), contract__void=False)
    return [tariff.supplier, *Supplier.objects.exclude(pk=tariff.supplier_id).filter(Exists(on_it))]
