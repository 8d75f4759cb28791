import csv
import io
from collections import defaultdict
from decimal import Decimal

import pytest
from django.urls import reverse
from lxml import html

from tests.browser import *  # noqa: F403
from tests.factories import noon
from tests.web.portal.households import TODAY, login_of


class Visitor:
    """The customer of a contract, signed in. Pages come back as their visible text."""

    def __init__(self, client, contract):
        self.client, self.contract = client, contract
        client.force_login(contract.customer.user or login_of(contract))

    def url(self, name, *args):
        return reverse(f"portal:{name}", args=[self.contract.pk, *args])

    def get(self, name, *args):
        return text_of(self.client.get(self.url(name, *args)))

    def post(self, name, /, *args, **data):
        return text_of(self.client.post(self.url(name, *args), data, follow=True))

    def confirm(self, name, /, *args, **data):
        """Sends the form and, if a review follows, that page's own fields."""
        response = self.client.post(self.url(name, *args), data, follow=True)
        for review in html.fromstring(response.text).xpath("//form[input[@name='previewed']]"):
            fields = defaultdict(list)
            for field in review.xpath(".//input"):
                fields[field.name].append(field.value or "")
            return self.post(name, *args, **fields)
        return text_of(response)


def text_of(response):
    assert response.status_code == 200
    return " ".join(" ".join(html.fromstring(response.text).find(".//main").itertext()).split())


def table(visitor, *route):
    content = visitor.client.get(visitor.url(*route)).content.decode("utf-8-sig")
    return list(csv.reader(io.StringIO(content), delimiter=";"))[1:]


def figure(cell):
    return Decimal(cell.replace(",", "."))


@pytest.fixture
def visit(db, client, time_machine):
    time_machine.move_to(noon(TODAY))
    return lambda contract: Visitor(client, contract)
