from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest

from billing.payments.account_status import AccountStatus, status_of
from common.framework.admin import admin_url
from contracts.agreements.models import Contract


class Weight(IntEnum):
    GRAVE = 1
    URGENT = 2
    NOTABLE = 3


class Button(NamedTuple):
    text: object
    url: str


@dataclass(frozen=True)
class Banner:
    weight: Weight
    title: str
    text: str = ""
    buttons: Sequence[Button] = ()
    url: str = ""

    @property
    def tone(self) -> str:
        return self.weight.name.lower()


@dataclass
class Case:
    """A contract as one user sees it on one day."""

    request: HttpRequest
    contract: Contract
    on: date

    def may(self, permission: str) -> bool:
        return self.request.user.has_perm(permission)

    @cached_property
    def account(self) -> AccountStatus:
        return status_of(self.contract, on=self.on)

    def url(self, row: Model | None) -> str:
        """Empty if the user may not open it."""
        return admin_url(row) if row and _pages(row).has_view_permission(self.request) else ""

    def steps(self, *slugs: str, of: Model | None = None) -> list[Button]:
        """Those that the user may take now: the contract's, or another row's."""
        row = of or self.contract
        pages = _pages(row)
        known = {step.slug: step for step in pages.steps}
        return [
            Button(step.title, pages.url(slug, row.pk))
            for slug in slugs
            if (step := known.get(slug))
            and self.may(step.permission)
            and pages.offers(step(self.request, row))
        ]


def _pages(row: Model) -> Any:
    return admin.site.get_model_admin(type(row))
