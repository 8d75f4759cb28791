"""The catalogue as a tariff file."""

from pathlib import Path
from typing import Any

from django.apps import apps
from django.db.models import Q

from contracts.tariffs.catalogue import GENERAL_SECTIONS
from contracts.tariffs.models import Series
from exchange.imports.tariff_file import syntax
from exchange.imports.tariff_file.checks import without_effect
from exchange.imports.tariff_file.sections import SECTIONS, Shape, Table

# These series are made by the import of their values.
_OF_METERING = Q(code__startswith="profile:") | Q(code__startswith="temperature:")


def export_catalogue() -> str:
    """Everything that a tariff file can hold. Rates and the values of series have files of their own."""
    sections = {}
    for section, shape in SECTIONS.items():
        rows = shape.model.objects.order_by("pk")
        if shape.model is Series:
            rows = rows.exclude(_OF_METERING)
        sections[section] = {_name(shape, row): table_of(shape, row) for row in rows}
    return syntax.write(sections)


def export_examples() -> str:
    """The modelled suppliers as they ship, whatever the database holds."""
    shipped: Table = {}
    for app in {shape.model._meta.app_label for shape in SECTIONS.values()}:
        for path in Path(apps.get_app_config(app).path).glob("data/*.toml"):
            shipped |= syntax.parse(path.read_bytes())
    return syntax.write({name: shipped[name] for name in SECTIONS if name not in GENERAL_SECTIONS})


def table_of(shape: Shape, row: Any) -> Table:
    """Without what is as by default, or has no effect."""
    table, idle = {}, without_effect(row)
    for name, field in shape.fields.items():
        if field.many_to_many:
            if codes := list(getattr(row, name).order_by("pk").values_list("code", flat=True)):
                table[name] = codes
        elif name not in idle and row.serializable_value(name) != field.get_default():
            table[name] = _plain(getattr(row, name))
    for name, child in shape.lists.items():
        if tables := [table_of(child, each) for each in getattr(row, name).all()]:
            table[name] = tables
    return table


def _name(shape: Shape, row: Any) -> str:
    return ":".join(str(part) for name in shape.known_by if (part := _plain(getattr(row, name))))


def _plain(value: Any) -> Any:
    return "" if value is None else getattr(value, "code", value)
