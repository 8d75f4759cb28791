from functools import cached_property
from typing import Any

from django.db.models import Model
from django.shortcuts import get_object_or_404

from common.framework.admin_actions import Step
from contracts.tariffs.models import Supplier


class NewVersion(Step[Any]):
    """Of the retailer's look or text, or with `?supplier=<code>` of one supplier's."""

    slug = "edit"
    has_preview = True

    @cached_property
    def supplier(self) -> Supplier | None:
        code = self.request.GET.get("supplier")
        return get_object_or_404(Supplier, code=code) if code else None

    def note_author(self, version: Model) -> None:
        self.remember(version)
        self.concerns(version)
