"""No debit and no reminder goes out on a contract while its customer's withdrawal waits for a clerk."""

from typing import Any

from django.conf import settings
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.payments.operations import block, lift
from web.storefront.models import Withdrawal
from web.storefront.withdrawals.operations import can_be_verified


def follow(instance: Withdrawal, *, raw: bool = False, **kwargs: Any) -> None:
    """A stranger who knows only a number stops nothing. Invoices go on: an end flags them."""
    if raw:
        return
    contract, standing, today = instance.contract, instance.block, timezone.localdate()
    if standing and instance.state != Withdrawal.State.WAITING:
        lift(standing, on=today)
        instance.block = None
    elif contract and not standing and can_be_verified(instance):
        with translation.override(settings.LANGUAGE_CODE):
            instance.block = block(contract, reason=_("A withdrawal is being checked"), on=today)
    if instance.block != standing:
        Withdrawal.objects.filter(pk=instance.pk).update(block=instance.block)
