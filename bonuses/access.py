"""A sales partner's staff reach their own customers and their own bonuses, and no others."""

from typing import TypeVar

from django.contrib.auth.models import AnonymousUser
from django.db import models

from bonuses.models import BonusAccount
from contracts.agreements.models import Contract
from contracts.users.models import User

M = TypeVar("M", bound=models.Model)


def limited(
    rows: models.QuerySet[M], user: User | AnonymousUser, *, contract: str = "", partner: str = ""
) -> models.QuerySet[M]:
    """`contract` and `partner` are the paths from these rows to them."""
    if contract:
        rows = rows.filter(**{f"{contract}__in": Contract.objects.visible_to(user)})
    if partner and isinstance(user, User) and (partners := list(user.partners.all())):
        rows = rows.filter(**{f"{partner}__in": partners})
    return rows


def visible_accounts(user: User | AnonymousUser) -> models.QuerySet[BonusAccount]:
    return limited(BonusAccount.objects.all(), user, contract="contract", partner="partner")
