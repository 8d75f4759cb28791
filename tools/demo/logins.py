"""The demo's logins. Their password is made anew at each start, and they are refused in production."""

import secrets
from typing import NamedTuple

from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import Group

from contracts.agreements.models import Customer
from contracts.tariffs.models import SalesPartner
from contracts.users.models import User
from tools.demo.households import with_story

STAFF = {
    "service": "Customer service",
    "billing": "Billing",
    "accounting": "Accounting",
    "reader": "Read-only",
    "partner": "Sales partner",
}
CUSTOMERS = {"portal": "Customer: floater, gas and bonus", "sharing": "Customer: E-Fairteiler"}


class Login(NamedTuple):
    role: str
    email: str
    path: str


def make_logins() -> tuple[list[Login], str]:
    password = secrets.token_hex(6)
    hashed = make_password(password)

    def user(email: str, **fields: object) -> User:
        return User.objects.update_or_create(
            email=email, is_demo=True, defaults={"password": hashed, **fields}
        )[0]

    logins = [
        Login("Administrator", user("admin@example.org", is_staff=True, is_superuser=True).email, "/admin/")
    ]
    for name, role in STAFF.items():
        clerk = user(f"{name}@example.org", is_staff=True)
        clerk.groups.set([Group.objects.get(name=role)])
        if name == "partner":
            clerk.partners.set(SalesPartner.objects.filter(code="hoffelner"))
        logins.append(Login(role, clerk.email, "/admin/"))
    for story, role in CUSTOMERS.items():
        customer = Customer.objects.get(contracts__number=with_story(story).contract)
        customer.user = user(with_story(story).row()["email"])
        customer.save()
        logins.append(Login(role, customer.user.email, "/portal/"))
    return logins, password
