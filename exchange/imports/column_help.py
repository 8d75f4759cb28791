"""What the import page tells of the product's own tables, and their empty templates."""

from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext as _

from common.framework import formats
from common.framework.exports import Export
from common.tables import Choice, Column, Day, Number, Text, TimeOfDay, WholeNumber, YesNo
from common.tables.cells import Parser
from exchange.imports.importer import TableImporter
from exchange.imports.kinds import IMPORTERS


@dataclass(frozen=True)
class ColumnHelp:
    heading: str
    is_needed: bool
    holds: str
    is_choice: bool


@dataclass(frozen=True)
class TableHelp:
    kind: str
    title: str
    columns: list[ColumnHelp]

    def template(self) -> Export:
        return Export(name=self.title, headings=[column.heading for column in self.columns], rows=[])


def own_tables() -> dict[str, TableHelp]:
    return {
        each.kind: TableHelp(each.kind, str(each.title), [_help(column) for column in each.layout().columns])
        for each in IMPORTERS
        if issubclass(each, TableImporter)
    }


def _help(column: Column) -> ColumnHelp:
    heading = formats.in_language(next(iter(column.aliases), column.name), column.name)
    return ColumnHelp(heading, column.required, _holds(column.parser), isinstance(column.parser, Choice))


def _holds(parser: Parser[Any]) -> str:
    match parser:
        case Choice():
            return ", ".join(formats.in_language(other, value) for value, other in parser.spellings.items())
        case YesNo():
            return _("yes or no")
        case Day():
            return _("a date, such as 31.12.2026")
        case TimeOfDay():
            return _("a time, such as 14:30")
        case WholeNumber():
            return _with_unit(_("a whole number"), parser.unit)
        case Number():
            return _with_unit(_("a number"), parser.unit)
        case Text(max_length=int(most)):
            return _("text of up to %s characters") % most
    return _("text")


def _with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text
