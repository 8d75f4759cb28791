"""The step that enters a year's rates, profile shares and social prices in one table."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from django import forms
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Q
from django.http.response import HttpResponseBase
from django.template.loader import render_to_string
from django.template.response import TemplateResponse
from django.utils.text import capfirst
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from billing.invoicing import restoring
from common.framework import formats
from common.framework.admin_actions import Step
from common.framework.exports import CONTENT_TYPES
from common.framework.forms import NumberField
from common.framework.locks import lock_until_commit
from common.framework.ways_back import Undo
from common.messages import RefusedError, message
from common.periods import month_start
from contracts.agreements.book_lock import lock_contracts_with
from contracts.tariffs.models import Rate
from contracts.tariffs.new_year import Figure, State, days_of, figures_of, in_sections, missing_by_year
from contracts.tariffs.rate_history import Subject
from contracts.users.models import User
from exchange.imports import new_year
from exchange.imports.history import Author
from exchange.imports.kinds.new_year import as_export
from web.office.admin_actions.preview import days

YEARS_BACK, YEARS_AHEAD = 3, 1
_RIGHTS_TO_STORE = [
    f"tariffs.{verb}_{model}" for verb in ("add", "change") for model in ("rate", "seriesvalue")
]


@dataclass(frozen=True)
class _Line:
    """A figure as the table shows it."""

    figure: Figure
    year: int

    @property
    def key(self) -> str:
        """The same while the figure is missing and once it is stored, so a form can be sent twice."""
        row = self.figure.row
        subject = Subject.of(row) if isinstance(row, Rate) else [row.series_id]
        return "-".join(map(str, [*filter(None, subject), row.period.start]))

    @property
    def title(self) -> str:
        row, name, place = self.figure.row, self.figure.name, self.figure.place
        if isinstance(row, Rate):
            return f"{capfirst(place)}: {name}" if place else name
        return f"{name} {row.period_in_words}" if row.resolution == "quarter" else formats.month(row.start)

    @property
    def remarks(self) -> list[str]:
        row, state, remarks = self.figure.row, self.figure.state, []
        if isinstance(row, Rate) and row.applies_to != Rate.AppliesTo.ALL:
            remarks.append(row.get_applies_to_display())
        if isinstance(row, Rate) and row.last_day and row.period != days_of(self.year):
            remarks.append(days(row.period))
        return remarks if state in (State.MISSING, State.ENTERED) else [*remarks, str(state.value)]

    @property
    def previous(self) -> str:
        row, before = self.figure.row, self.figure.previous
        if before is None:
            return "–"
        if isinstance(row, Rate) and isinstance(before, Rate) and before.unit != row.unit:
            return f"{formats.number(before.value)} {before.get_unit_display()}"
        return formats.number(before.value)

    @property
    def is_missing(self) -> bool:
        return self.figure.state is State.MISSING


class _Section(NamedTuple):
    title: str
    lines: list[tuple[_Line, forms.BoundField | None]]
    carry: forms.BoundField | None


class _YearForm(forms.Form):
    confidence = forms.ChoiceField(
        label=_("How certain are the rates that you enter?"), choices=Rate.Confidence.choices
    )

    def __init__(
        self, *args: Any, year: int, figures: list[Figure], is_editable: bool, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.lines = {title: [_Line(f, year) for f in its] for title, its in in_sections(figures).items()}
        for number, lines in enumerate(self.lines.values()):
            if any(line.is_missing for line in lines):
                label = gettext("Take last year's value for each empty cell of this section")
                self.fields[f"carry-{number}"] = forms.BooleanField(label=label, required=False)
            for line in lines:
                if line.figure.state is not State.SETTLED:
                    self.fields[line.key] = _value_field(line.figure)
        for field in self.fields.values():
            field.disabled = not is_editable

    def table(self) -> Iterator[_Section]:
        def bound(name: str) -> forms.BoundField | None:
            return self[name] if name in self.fields else None

        for number, (title, lines) in enumerate(self.lines.items()):
            yield _Section(title, [(line, bound(line.key)) for line in lines], bound(f"carry-{number}"))

    def clean(self) -> dict[str, Any]:
        offered = [] if self.errors else list(self._offered())
        changes, verdicts = [], new_year.review([row for _title, _line, row in offered])
        for (title, line, _row), verdict in zip(offered, verdicts, strict=True):
            if verdict.refusal:
                self.add_error(line.key, formats.translated(verdict.refusal))
            elif not verdict.is_unchanged:
                changes.append((title, line, verdict))
        return {**self.cleaned_data, "changes": changes}

    def _offered(self) -> Iterator[tuple[str, _Line, new_year.Row]]:
        data = self.cleaned_data
        for number, (title, lines) in enumerate(self.lines.items()):
            for line in lines:
                figure, value, confidence = line.figure, data.get(line.key), data["confidence"]
                if value is None and line.is_missing and figure.previous and data[f"carry-{number}"]:
                    value, confidence = figure.previous.value, Rate.Confidence.ASSUMED
                if value is not None and value != figure.value:
                    yield title, line, _filled(figure.row, value, confidence)


def _value_field(figure: Figure) -> NumberField:
    stored: Any = figure.row._meta.get_field("value")
    return NumberField(
        required=False,
        initial=figure.value,
        min_value=0 if isinstance(figure.row, Rate) else None,
        max_digits=stored.max_digits,
        decimal_places=stored.decimal_places,
    )


def _filled(blank: new_year.Row, value: Decimal, confidence: str) -> new_year.Row:
    row = copy(blank)
    row.pk, row.value = None, value
    if isinstance(row, Rate):
        row.confidence = confidence
    else:
        row.source = ""
    return row


class EnterNewYear(Step[None]):
    slug = "new-year"
    title = _("Enter the new year")
    permission = "tariffs.view_rate"
    intro = _(
        "Enter the net values that the ordinances and the grid operators give for the year. An empty cell "
        "stays missing, and bills that need it are held."
    )
    button = _("Store")
    form_class = _YearForm
    has_preview = True
    way_back = Undo("undo-new-year", of_list=True)

    @property
    def years(self) -> range:
        return range(self.today.year - YEARS_BACK, self.today.year + YEARS_AHEAD + 1)

    @cached_property
    def year(self) -> int:
        """The one asked for, else the latest that lacks figures, else that of the coming months."""
        asked = {str(year): year for year in self.years}.get(self.request.GET.get("year", ""))
        return asked or max(missing_by_year(on=self.today), default=month_start(self.today, 6).year)

    @cached_property
    def figures(self) -> list[Figure]:
        return figures_of(self.year)

    @property
    def missing(self) -> int:
        return sum(figure.state is State.MISSING for figure in self.figures)

    @property
    def may_store(self) -> bool:
        """Others can see what is missing, and export it."""
        return self.request.user.has_perms(_RIGHTS_TO_STORE)

    def form_options(self) -> dict[str, Any]:
        return {"year": self.year, "figures": self.figures, "is_editable": self.may_store}

    def respond(self, *, back: str, context: dict[str, Any]) -> HttpResponseBase:
        if self.request.method == "POST" and not self.may_store:
            raise PermissionDenied
        if (file_format := self.request.GET.get("download", "")) in CONTENT_TYPES:
            return as_export(self.year, self.figures).download(file_format)
        response = super().respond(back=back, context=context)
        if isinstance(response, TemplateResponse):
            response.template_name = "web/office/new_year.html"
        return response

    def preview(self, data: dict[str, Any]) -> str:
        changes = data["changes"]
        if not changes:
            raise RefusedError(message("Nothing was changed"))
        context = {
            "changes": changes,
            "questions": [
                (title, line, formats.translated(verdict.question))
                for title, line, verdict in changes
                if verdict.question
            ],
            "missing": self.missing - sum(line.is_missing for _title, line, _verdict in changes),
        }
        return render_to_string("web/office/new_year_preview.html", context)

    def perform(self, data: dict[str, Any]) -> str:
        user, rows = self.request.user, [verdict.row for _title, _line, verdict in data["changes"]]
        assert isinstance(user, User)
        author = Author(user, f"New year {self.year}")
        with transaction.atomic():
            lock_until_commit("import")  # before the contracts, as an import takes them
            lock_contracts_with(Q())
            verdicts = new_year.enter(rows, author=author, accept_jumps="accept_jumps" in self.request.POST)
        stored = [verdict.row for verdict in verdicts if not verdict.is_unchanged]
        self.remember(entries=[restoring.entry_of(row) for row in stored])
        self.concerns(*stored)
        text = ngettext(
            "%(count)s value is stored for %(year)s.", "%(count)s values are stored for %(year)s.", len(rows)
        )
        return text % {"count": len(rows), "year": self.year}
