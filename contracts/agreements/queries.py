from django.contrib.auth.models import AnonymousUser
from django.db.models import Q, QuerySet

from contracts.agreements.models import Contract, Customer, TermsChange
from contracts.users.models import User


def customers_visible_to(user: User | AnonymousUser) -> QuerySet[Customer]:
    if isinstance(user, User) and user.is_staff and not user.partners.exists():
        return Customer.objects.all()
    return Customer.objects.filter(pk__in=Contract.including_void.visible_to(user).values("customer"))


def changes_to_tariff(tariff_id: int) -> QuerySet[TermsChange]:
    """The terms that put a contract on this tariff, at once or as the promised successor."""
    succeeds = Q(promise__successor__tariff=tariff_id) | Q(promise=None, tariff__successor=tariff_id)
    return TermsChange.objects.filter(Q(tariff=tariff_id) | succeeds)
