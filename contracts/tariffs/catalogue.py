"""Loads the catalogue that ships with the product. Each entry is loaded once, and is then the staff's."""

import csv
import tomllib
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from django.db import models, transaction
from simple_history.utils import bulk_create_with_history
from stdnum import iban
from stdnum.at import uid
from stdnum.eu import at_02

from contracts.tariffs.models import (
    BonusPackage,
    CatalogueEntry,
    EnergyLabel,
    GridArea,
    HeatingProfile,
    Rate,
    SalesPartner,
    Series,
    SeriesValue,
    Supplier,
    Tariff,
)
from contracts.tariffs.series import series_named

T = TypeVar("T")

DATA = Path(__file__).parent / "data"
SECTIONS: dict[str, type[models.Model]] = {
    "areas": GridArea,
    "series": Series,
    "heating_profiles": HeatingProfile,
    "suppliers": Supplier,
    "partners": SalesPartner,
    "packages": BonusPackage,
    "tariffs": Tariff,
    "labels": EnergyLabel,
}
# What every retailer needs. All else that ships belongs to the modelled suppliers.
GENERAL_SECTIONS = ("areas", "series", "heating_profiles")
_BARE = "bare"


def stay_bare() -> None:
    """From here on, nothing of the modelled suppliers is loaded. What is loaded already stays."""
    CatalogueEntry.objects.get_or_create(key=_BARE)


def is_bare() -> bool:
    return CatalogueEntry.objects.filter(key=_BARE).exists()


def loaded_examples() -> models.QuerySet[Supplier]:
    keys = CatalogueEntry.objects.filter(key__startswith="suppliers/").values_list("key", flat=True)
    return Supplier.objects.filter(code__in=[key.removeprefix("suppliers/") for key in keys])


@transaction.atomic
def load_catalogue() -> None:
    load_toml(DATA / "catalogue.toml", SECTIONS)
    _load_rates(DATA / "rates.csv")
    _load_rates(DATA / "social_rates.csv")
    _load_profiles(DATA / "profiles.csv")


def load_toml(path: Path, sections: Mapping[str, type[models.Model]]) -> None:
    """Makes a row of each table. It names other rows by their code, and lists its children as tables."""
    content = tomllib.loads(path.read_text(encoding="utf-8"), parse_float=Decimal)
    if is_bare():
        sections = {section: model for section, model in sections.items() if section in GENERAL_SECTIONS}
    for section, model in sections.items():
        has_code = any(field.name == "code" for field in model._meta.fields)
        for key, fields in _not_yet_loaded(section, content[section]).items():
            if not has_code:
                _create(model, fields)
            elif not model._default_manager.filter(code=key).exists():
                _create(model, {"code": key, **fields})


@transaction.atomic
def give_sample_details() -> None:
    """Fills what a supplier lacks for invoicing with fictional details, and marks it as a sample."""
    for supplier in Supplier.objects.all():
        vat, account, creditor = f"U{supplier.pk:07}", f"00000{supplier.pk:011}", f"ZZZ{supplier.pk:011}"
        details = {
            "street": "Musterstraße 1",
            "postcode": "9999",
            "city": "Musterstadt",
            "vat_number": f"AT{vat}{uid.calc_check_digit(vat)}",
            "iban": f"AT{iban.calc_check_digits(f'AT00{account}')}{account}",
            "creditor_id": f"AT{at_02.calc_check_digits(f'AT00{creditor}')}{creditor}",
        }
        if lacking := {name: value for name, value in details.items() if not getattr(supplier, name)}:
            for name, value in lacking.items():
                setattr(supplier, name, value)
            supplier.is_sample = True
            supplier.save()


def _not_yet_loaded(section: str, entries: Mapping[str, T]) -> dict[str, T]:
    loaded = set(CatalogueEntry.objects.filter(key__startswith=f"{section}/").values_list("key", flat=True))
    new = {key: entry for key, entry in entries.items() if f"{section}/{key}" not in loaded}
    CatalogueEntry.objects.bulk_create(CatalogueEntry(key=f"{section}/{key}") for key in new)
    return new


def _create(model: Any, fields: Mapping[str, Any]) -> None:
    lists = {name: value for name, value in fields.items() if isinstance(value, list)}
    row = model(
        **{name: _resolved(model, name, value) for name, value in fields.items() if name not in lists}
    )
    row.save()
    for name, entries in lists.items():
        relation = model._meta.get_field(name)
        if relation.many_to_many:
            getattr(row, name).set([_resolved(model, name, code) for code in entries])
        else:
            for entry in entries:
                _create(relation.related_model, {relation.field.name: row, **entry})


def _resolved(model: Any, name: str, value: Any) -> Any:
    related = model._meta.get_field(name).related_model
    return related.objects.get(code=value) if related and isinstance(value, str) else value


def _rows(path: Path, key_columns: list[str]) -> list[dict[str, str]]:
    rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    by_key = {"/".join(row[column] for column in key_columns): row for row in rows}
    return list(_not_yet_loaded(path.stem, by_key).values())


def _load_rates(path: Path) -> None:
    areas = GridArea.objects.in_bulk(field_name="code")
    rates = []
    for row in _rows(path, ["commodity", "area", "component", "applies_to", "from"]):
        area, _, postcodes = row["area"].partition(":")
        first_postcode, _, last_postcode = postcodes.partition("-")
        rates.append(
            Rate(
                area=None if area in ("all", "postcode") else areas[area],
                first_postcode=first_postcode,
                last_postcode=last_postcode,
                first_day=date.fromisoformat(row["from"]),
                last_day=date.fromisoformat(row["to"]) if row["to"] else None,
                value=Decimal(row["value"]),
                **{
                    name: row[name] for name in ("commodity", "component", "applies_to", "unit", "confidence")
                },
            )
        )
    # A later release may bring rates that staff have entered in the meantime; theirs stand.
    had_rates = Rate.objects.exists()
    bulk_create_with_history([r for r in rates if not (had_rates and r.overlapping().exists())], Rate)


def _load_profiles(path: Path) -> None:
    rows = _rows(path, ["series", "period"])
    series = series_named({row["series"] for row in rows})
    present = set(SeriesValue.objects.filter(resolution="month").values_list("series", "start"))
    values = [
        SeriesValue(
            series=series[row["series"]],
            resolution=SeriesValue.Resolution.MONTH,
            start=date.fromisoformat(f"{row['period']}-01"),
            value=Decimal(row["value"]),
            is_default=True,
        )
        for row in rows
    ]
    bulk_create_with_history([v for v in values if (v.series_id, v.start) not in present], SeriesValue)
