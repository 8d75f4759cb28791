from django.contrib.auth.models import AnonymousUser
from django.db.models import QuerySet

from contracts.agreements.models import Contract, Customer
from contracts.users.models import User


def customers_visible_to(user: User | AnonymousUser) -> QuerySet[Customer]:
    if isinstance(user, User) and user.is_staff and not user.partners.exists():
        return Customer.objects.all()
    return Customer.objects.filter(pk__in=Contract.including_void.visible_to(user).values("customer"))
