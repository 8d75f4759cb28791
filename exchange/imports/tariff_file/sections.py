"""What a tariff file can hold. A table's keys are its model's fields, so a new field is a key by itself."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from django.db import models

from bonuses.models import Benefit, BenefitTier
from contracts.tariffs.models import (
    BonusPackage,
    EnergyLabel,
    GridArea,
    HeatingProfile,
    LabelShare,
    PriceVersion,
    SalesPartner,
    Series,
    Supplier,
    Tariff,
)
from exchange.product_sheets.models import Passage, ProductSheet, TariffDescription

Table: TypeAlias = dict[str, Any]
Field: TypeAlias = "models.Field[Any, Any]"

_ADDRESS = ("street", "postcode", "city")


@dataclass(frozen=True, eq=False)
class Shape:
    """One kind of table.

    `known_by` tells one entry from another; a `code` is the name of the entry's table. `lists` hold rows
    that belong to the entry, by their related name. `may_lack` are keys that come all or none.
    """

    model: Any
    known_by: tuple[str, ...] = ("code",)
    lists: dict[str, "Shape"] = field(default_factory=dict)
    parent: str = ""
    may_lack: tuple[str, ...] = ()

    @cached_property
    def fields(self) -> dict[str, Field]:
        """Without those that lead out of the catalogue, such as a partner's logins."""
        options = self.model._meta
        return {
            each.name: each
            for each in (*options.concrete_fields, *options.many_to_many)
            if each.editable
            and not each.primary_key
            and each.name not in ("code", self.parent)
            and (not each.is_relation or each.related_model in SECTION_OF)
        }

    @property
    def has_code(self) -> bool:
        return self.known_by == ("code",)


VERSIONS = Shape(PriceVersion, ("valid_from",), parent="tariff")

# In the order of storing: an entry names only those of its own section and of earlier ones.
SECTIONS = {
    "areas": Shape(GridArea),
    "series": Shape(Series),
    "heating_profiles": Shape(HeatingProfile),
    "suppliers": Shape(Supplier, may_lack=_ADDRESS),
    "partners": Shape(SalesPartner, may_lack=_ADDRESS),
    "packages": Shape(BonusPackage),
    "benefits": Shape(Benefit, lists={"tiers": Shape(BenefitTier, (), parent="benefit")}),
    "tariffs": Shape(Tariff, lists={"versions": VERSIONS}),
    "labels": Shape(
        EnergyLabel,
        ("supplier", "commodity", "year", "tariff"),
        lists={"shares": Shape(LabelShare, (), parent="label")},
    ),
    "sheets": Shape(ProductSheet, lists={"passages": Shape(Passage, (), parent="sheet")}),
    "descriptions": Shape(TariffDescription, ("tariff",)),
}
SECTION_OF = {shape.model: name for name, shape in SECTIONS.items()}
