"""Which sheets there are, and the words that staff keep for a tariff."""

from dataclasses import dataclass, replace

from django.db.models import QuerySet

from contracts.tariffs.models import Tariff
from exchange.product_sheets.models import Passage, ProductSheet


@dataclass(frozen=True)
class Sheet:
    """`heading` is unsaved on the sheet of a tariff that staff have put on none."""

    heading: ProductSheet
    tariffs: list[Tariff]
    passages: list[Passage]

    @property
    def filename(self) -> str:
        return f"{self.heading.code}.pdf"

    @property
    def perks(self) -> list[Passage]:
        return [passage for passage in self.passages if passage.kind == Passage.Kind.PERK]

    @property
    def terms(self) -> list[Passage]:
        return [passage for passage in self.passages if passage.kind == Passage.Kind.TERMS]

    @property
    def labelling_notes(self) -> list[Passage]:
        return [passage for passage in self.passages if passage.kind == Passage.Kind.LABELLING]


def all_sheets() -> list[Sheet]:
    """Every tariff is on one at least."""
    grouped = [sheet for row in ProductSheet.objects.all() if (sheet := sheet_of(row)).tariffs]
    return grouped + [_own_sheet(tariff) for tariff in _tariffs().filter(sheets=None)]


def sheet_for(tariff: Tariff) -> Sheet:
    """As the database has it now, whatever `tariff` holds in memory."""
    row = ProductSheet.objects.filter(tariffs=tariff).first()
    return sheet_of(row) if row else _own_sheet(_tariffs().get(pk=tariff.pk))


def public_sheet_for(tariff: Tariff) -> Sheet | None:
    """For visitors: None unless the tariff is public, and without the others on its sheet that are not."""
    public = set(Tariff.objects.public().values_list("pk", flat=True))
    return _narrowed(sheet_for(tariff), public) if tariff.pk in public else None


def customers_sheet_for(tariff: Tariff) -> Sheet:
    """For a customer who has the tariff, public or not, beside the public ones."""
    return _narrowed(sheet_for(tariff), {tariff.pk, *Tariff.objects.public().values_list("pk", flat=True)})


def _narrowed(sheet: Sheet, tariff_ids: set[int]) -> Sheet:
    return replace(sheet, tariffs=[tariff for tariff in sheet.tariffs if tariff.pk in tariff_ids])


def sheet_of(row: ProductSheet) -> Sheet:
    return Sheet(row, list(_tariffs().filter(sheets=row)), list(row.passages.all()))


def description(tariff: Tariff) -> str:
    """Select `description` with a list of tariffs, or this costs a query each."""
    return tariff.description.text if hasattr(tariff, "description") else ""


def _own_sheet(tariff: Tariff) -> Sheet:
    code = tariff.code
    while ProductSheet.objects.filter(code=code).exists():
        code += "-tariff"
    return Sheet(ProductSheet(code=code, title_de=tariff.name), [tariff], [])


def _tariffs() -> QuerySet[Tariff]:
    tariffs = Tariff.objects.select_related("supplier", "partner", "description", "successor")
    return tariffs.prefetch_related("versions__series", "versions__base_series", "areas").order_by("pk")
