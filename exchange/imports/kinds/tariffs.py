"""Stores a tariff file. A key that a stored entry's table leaves out stays as it is."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from django.utils.translation import gettext_lazy as _

from common.messages import Message, message
from common.tables import BadFileError
from contracts.tariffs.models import PriceVersion, Supplier, Tariff
from contracts.tariffs.models.tariffs import FIXED_ONCE_SIGNED
from exchange.imports.importer import Importer
from exchange.imports.job import Job, Source
from exchange.imports.tariff_file import checks, syntax
from exchange.imports.tariff_file.entries import Entry, Reader
from exchange.imports.tariff_file.export import table_of
from exchange.imports.tariff_file.sections import SECTIONS, VERSIONS, Shape, Table
from exchange.imports.tariff_file.use import is_in_use, is_taken

_MARK = "agreed_indexation"


class Tariffs(Importer):
    kind = "tariffs"
    title = _("Tariff file")

    def __init__(self, source: Source, job: Job) -> None:
        super().__init__(source, job)
        self.reader = Reader()
        self.places: dict[tuple[Any, ...], str | Message] = {}

    @classmethod
    def recognises(cls, source: Source) -> bool:
        return syntax.is_tariff_file(source.content)

    def store(self) -> None:
        sections = self._sections(syntax.parse(self.source.content))
        self.reader.listed = {(section, name) for section, tables in sections.items() for name in tables}
        for section, shape in SECTIONS.items():
            self._store_section(section, shape, sections.get(section, {}))
        self.reader.raise_faults()
        if not any(sections.values()):
            raise BadFileError.because(message("The file has no entries."))
        self._warn_of_unusable(sections)

    def _sections(self, content: Table) -> dict[str, dict[str, Table]]:
        sections: dict[str, dict[str, Table]] = {}
        not_a_table = message("Each entry needs a table with its code, like [tariffs.basic].")
        for section, tables in content.items():
            if section not in SECTIONS:
                self.reader.refuse(syntax.excerpt(section), "", checks.unknown(section, SECTIONS))
            elif not isinstance(tables, dict):
                self.reader.refuse(section, "", not_a_table)
            else:
                sections[section] = {name: each for name, each in tables.items() if isinstance(each, dict)}
                for name in sorted(tables.keys() - sections[section].keys()):
                    self.reader.refuse(section, name, not_a_table)
        return sections

    def _store_section(self, section: str, shape: Shape, tables: dict[str, Table]) -> None:
        """A successor may stand further down, or lead back. Such a key waits until all entries are there."""
        own = [name for name, field in shape.fields.items() if field.related_model is shape.model]
        stored = set(shape.model.objects.values_list("code", flat=True)) if own else set()
        new, postponed = [name for name in tables if name not in stored], []
        for name in [*new, *(name for name in tables if name in stored)]:
            table, place = tables[name], f"{section}.{syntax.excerpt(name)}"
            ahead = {key: table[key] for key in own if name not in stored and table.get(key) in new}
            entry = self.reader.read(shape, place, {k: v for k, v in table.items() if k not in ahead})
            if not name.isprintable():
                self.reader.refuse(section, name, message("This is no valid code."))
                continue
            if shape.has_code:
                entry.values["code"] = name
            if (row := self._store_entry(entry)) and row.pk and ahead:
                postponed.append((row, place, ahead))
        for row, place, ahead in postponed:
            entry = self.reader.read(shape, place, ahead)
            if self.reader.is_sound(entry, entry.fill(row)):
                self.author.save(row)

    def _store_entry(self, entry: Entry) -> Any:
        versions = entry.lists.pop("versions", [])
        stored = self._find(entry)
        row = self._correct(entry, stored) if stored else self._add(entry, entry.shape.model())
        for version in versions:
            self._store_version(version, row, is_new_tariff=not stored)
        return row

    def _find(self, entry: Entry, **parent: Any) -> Any:
        """The stored row. An entry that the file has given before is a fault."""
        shape = entry.shape
        if entry.skipped.intersection(shape.known_by):
            return None
        key = parent | {name: entry.values.get(name) for name in shape.known_by}
        first = self.places.setdefault((shape, *key.values()), entry.place)
        if first != entry.place:
            cause = message("%(table)s gives the same entry.", table=first)
            self.reader.refuse(entry.place, ", ".join(shape.known_by), cause)
            entry.skipped.update(shape.known_by)
            return None
        return shape.model.objects.filter(**key).first()

    def _add(self, entry: Entry, row: Any) -> Any:
        if self._write(entry, row, "add"):
            self.outcome.added += 1
        return row

    def _correct(self, entry: Entry, row: Any) -> Any:
        keys = _differing(entry, row)
        fixed = [key for key in keys if isinstance(row, Tariff) and key in FIXED_ONCE_SIGNED]
        if entry.skipped or any(each.skipped for listed in entry.lists.values() for each in listed):
            self._write(entry, row, "change")  # only finds the other faults
        elif not keys:
            self.outcome.unchanged += 1
        elif self._was_so_before(entry, row, keys):
            self.keep_correction(entry.place)
        elif fixed and row.changes.exists():
            cause = message("This cannot change, since contracts have been signed for the tariff.")
            self.reader.refuse(entry.place, ", ".join(fixed), cause)
        elif isinstance(row, PriceVersion) and is_in_use(row, on=self.job.on):
            cause = message(
                "This price version is in use or announced, and the file gives it differently. "
                "Leave it as it is, and add a version with a later day."
            )
            self.reader.refuse(entry.place, ", ".join(keys), cause)
        else:
            entry.lists = {name: listed for name, listed in entry.lists.items() if name in keys}
            if self._write(entry, row, "change"):
                self.outcome.corrected += 1
                self.warn(message("%(table)s changes: %(keys)s.", table=entry.place, keys=", ".join(keys)))
        return row

    def _was_so_before(self, entry: Entry, row: Any, keys: list[str]) -> bool:
        """Whether the file repeats what has been corrected since. Lists and sets have no such history."""
        if self.job.choices.restore or not entry.values.keys() & keys:
            return False
        return bool(row.history.filter(**entry.values).exists())

    def _write(self, entry: Entry, row: Any, action: str) -> bool:
        """A list in the file replaces the stored one."""
        is_written = self.reader.is_sound(entry, entry.fill(row)) and self._is_allowed(entry, action)
        if is_written:
            self.author.save(row)
            for name, rows in entry.sets.items():
                getattr(row, name).set(rows)
        for name, listed in entry.lists.items():
            if is_written:
                self.author.delete(getattr(row, name).all())
            for each in listed:
                child = each.fill(each.shape.model(**{each.shape.parent: row}))
                if not is_written:
                    each.skipped.add(each.shape.parent)
                if self.reader.is_sound(each, child):
                    self.author.save(child)
        return is_written

    def _is_allowed(self, entry: Entry, action: str) -> bool:
        """The right to import gives nobody the right to change prices or a supplier's bank account."""
        options = entry.shape.model._meta
        if self.job.by and not self.job.by.has_perm(f"{options.app_label}.{action}_{options.model_name}"):
            self.reader.refuse(entry.place, "", message("Your role may not add or change such an entry."))
            return False
        return True

    def _store_version(self, entry: Entry, tariff: Tariff, *, is_new_tariff: bool) -> None:
        """A version is given whole: a key that it leaves out has its default."""
        if tariff.pk is None:
            entry.skipped.add("tariff")
        stored = self._find(entry, tariff=tariff) if tariff.pk else None
        offered = entry.fill(PriceVersion(tariff=tariff))
        if stored:
            left_out = VERSIONS.fields.keys() - entry.values.keys()
            if stored.rule == offered.rule:
                left_out -= checks.without_effect(stored)
            entry.values |= {name: getattr(offered, name) for name in left_out}
            if _MARK in left_out and _differing(entry, stored) == [_MARK]:
                del entry.values[_MARK]  # it holds for as long as the prices are the same
            self._correct(entry, stored)
        elif not (entry.skipped or is_new_tariff) and self._was_deleted(offered):
            self.keep_correction(entry.place)
        elif self._add(entry, offered).pk and not is_new_tariff and is_taken(tariff):
            if offered.agreed_indexation:
                cause = message("The tariff has customers, and these prices reach them without a notice.")
            else:
                cause = message("The tariff has customers. A rise reaches them only once you announce it.")
            self.warn(message("Table %(table)s: %(cause)s", table=entry.place, cause=cause))

    def _was_deleted(self, version: PriceVersion) -> bool:
        values = {name: getattr(version, name) for name in {*VERSIONS.fields, "tariff"} - {_MARK}}
        return not self.job.choices.restore and bool(PriceVersion.history.filter(**values).exists())

    def _warn_of_unusable(self, sections: dict[str, dict[str, Table]]) -> None:
        tariffs = Tariff.objects.filter(code__in=sections.get("tariffs", {}))
        for tariff in tariffs.filter(versions=None):
            self.warn(message("The tariff %(name)s has no price version.", name=tariff.name))
        named = Supplier.objects.filter(code__in=sections.get("suppliers", {}))
        for supplier in named | Supplier.objects.filter(pk__in=tariffs.values("supplier")):
            for what in supplier.lacks_for_invoicing:
                cause = message(
                    "%(supplier)s lacks %(what)s, so it cannot invoice and its tariffs are not public.",
                    supplier=supplier.name,
                    what=what,
                )
                self.warn(cause)


def _differing(entry: Entry, row: Any) -> list[str]:
    keys = [name for name, value in entry.values.items() if getattr(row, name) != value]
    keys += [name for name, rows in entry.sets.items() if set(getattr(row, name).all()) != rows]
    for name, listed in entry.lists.items():
        shape = entry.shape.lists[name]
        offered = (each.fill(shape.model()) for each in listed)
        if _contents(shape, getattr(row, name).all()) != _contents(shape, offered):
            keys.append(name)
    return sorted(keys)


def _contents(shape: Shape, rows: Iterable[Any]) -> Counter[Any]:
    return Counter(frozenset(table_of(shape, row).items()) for row in rows)
