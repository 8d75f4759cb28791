import re

import pytest
from django.contrib.auth.models import Group
from django.test import Client
from django.urls import reverse

from contracts.tariffs.models import SalesPartner
from contracts.users.models import User
from tests.browser import *  # noqa: F403
from tests.factories import noon


class Clerk(Client):
    """Signed in with a role, and reading English."""

    def __init__(self, role):
        super().__init__(headers={"Accept-Language": "en"})
        self.user = User.objects.create_user(
            f"clerk{User.objects.count()}@example.org", is_staff=True, is_superuser=role == "Administrator"
        )
        self.user.groups.set(Group.objects.filter(name=role))
        if role == "Sales partner":
            self.user.partners.set(SalesPartner.objects.filter(code="hoffelner"))
        self.force_login(self.user)

    def read(self, url, **query):
        response = self.get(url, query or None, follow=True)
        assert response.status_code == 200, url
        return words(response)

    def preview(self, name, target=None, /, **entries):
        """The text of a step's page after its form was sent once."""
        self.step_url = reverse(f"admin:{name}", args=[target.pk] if target else [])
        self.entries = as_filled_in(self.get(self.step_url).context["form"]) | entries
        self.response = self.post(self.step_url, self.entries, follow=True)
        return words(self.response)

    def confirm(self, **more):
        """`is_meant="yes"` ticks that the doubts are checked."""
        token = self.response.context["previewed"]
        return words(self.post(self.step_url, self.entries | more | {"previewed": token}, follow=True))

    def step(self, name, target=None, /, **entries):
        shown = self.preview(name, target, **entries)
        return self.confirm() if self.response.context.get("previewed") else shown

    def ways_back(self, row):
        """The links that a row's history offers, the latest step's first."""
        page = self.get(reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_history", args=[row.pk]))
        return re.findall(r'href="([^"]*\?taking_back=\d+)"', page.text)

    def take_back(self, row, /, **entries):
        """Takes the latest step back from the row's history."""
        self.step_url = self.ways_back(row)[0]
        self.entries = as_filled_in(self.get(self.step_url).context["form"]) | entries
        self.response = self.post(self.step_url, self.entries, follow=True)
        return (
            self.confirm(is_meant="yes") if self.response.context.get("previewed") else words(self.response)
        )


def as_filled_in(form):
    """What a browser would send for the form as it is first shown."""
    entries = {}
    for field in form:
        value, choices = field.value(), getattr(field.field.widget, "choices", None)
        if value is None and choices:
            value = next(iter(choices))[0]
        if value is not None and value is not False:
            entries[field.name] = str(value)
    return entries


def words(response):
    return " ".join(re.sub(r"<[^>]+>", " ", response.content.decode()).replace("&#x27;", "'").split())


@pytest.fixture
def clerk(db):
    return Clerk


@pytest.fixture
def today(time_machine):
    def set_to(text):
        time_machine.move_to(noon(text), tick=False)

    set_to("2025-06-10")
    return set_to
