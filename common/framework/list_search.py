from typing import Any

from django.contrib.admin.utils import lookup_spawns_duplicates
from django.contrib.admin.views.main import ChangeList
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from common.framework import spelling


class ForgivingList(ChangeList):
    """A search that finds nothing is made once more, for names and addresses that are spelt similarly."""

    _similar: Q | None = None

    @property
    def is_approximate(self) -> bool:
        return self._similar is not None

    def get_results(self, request: HttpRequest) -> None:
        super().get_results(request)
        if self.result_count or not self.query:
            return
        plain = [name for name in self.search_fields if name[0].isalpha() and not name.endswith("exact")]
        fields = [name for name in plain if not lookup_spawns_duplicates(self.opts, name)]
        if similar := spelling.similar_words(spelling.words_of(self.query), *fields):
            self._similar = similar
            self.queryset = self.get_queryset(request)
            super().get_results(request)

    def get_queryset(self, request: HttpRequest, exclude_parameters: Any = None) -> QuerySet[Any]:
        if self._similar is None:
            return super().get_queryset(request, exclude_parameters)
        typed, self.query = self.query, ""
        rows = super().get_queryset(request, exclude_parameters)
        self.query = typed
        return rows.filter(self._similar)
