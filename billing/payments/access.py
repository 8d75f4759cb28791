"""A sales partner's staff see their own customers' payments, and nothing that spans all customers."""

from django.http import HttpRequest

from contracts.users.models import User


def staff_member(request: HttpRequest) -> User | None:
    return request.user if isinstance(request.user, User) else None


def sees_all(request: HttpRequest) -> bool:
    user = staff_member(request)
    return user is not None and user.is_staff and not user.partners.exists()
