from datetime import date
from functools import cached_property

from django.db.models import Exists, OuterRef, Q

from contracts.agreements.models import Contract, TermsChange
from contracts.tariffs.catalogue import loaded_examples
from contracts.tariffs.models import Commodity, Direction, GridArea, Supplier, Tariff


class Business:
    """What the retailer sells, and where. Example suppliers that nobody has taken up are left out."""

    def __init__(self, on: date) -> None:
        self.on = on
        self.running = Contract.objects.exclude(end__lt=on)

    @cached_property
    def suppliers(self) -> list[Supplier]:
        taken_up = Q(pk__in=Supplier.objects.able_to_invoice()) | Exists(
            self.running.filter(supplier=OuterRef("pk"))
        )
        return list(Supplier.objects.filter(taken_up | ~Q(pk__in=loaded_examples())))

    @cached_property
    def tariffs(self) -> list[Tariff]:
        """Those that are on offer, or that a running contract is or was on."""
        in_use = TermsChange.objects.filter(tariff=OuterRef("pk"), contract__in=self.running)
        offered = Q(on_offer=True, supplier__in=self.suppliers) & ~Q(offered_until__lt=self.on)
        tariffs = Tariff.objects.filter(offered | Exists(in_use)).select_related("supplier", "successor")
        return list(tariffs.prefetch_related("versions", "areas"))

    @cached_property
    def supplies(self) -> list[Tariff]:
        return [tariff for tariff in self.tariffs if tariff.direction == Direction.SUPPLY]

    @cached_property
    def electricity_areas(self) -> list[GridArea]:
        """Where a contract runs, or one could be signed."""
        offers = [each for each in self.supplies if each.on_offer and each.commodity == Commodity.ELECTRICITY]
        if any(not tariff.areas.all() for tariff in offers):
            return list(GridArea.objects.all())
        supplied = self.running.filter(
            metering_point__grid_area=OuterRef("pk"), metering_point__commodity=Commodity.ELECTRICITY
        )
        offered_in = {area.pk for tariff in offers for area in tariff.areas.all()}
        return list(GridArea.objects.filter(Q(pk__in=offered_in) | Exists(supplied)))
