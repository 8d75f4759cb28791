import pytest
from django.core.cache import cache

from contracts.users.models import User
from tests.browser import *  # noqa: F403


@pytest.fixture
def shop_db(db):
    cache.clear()


@pytest.fixture
def clerk(client, shop_db):
    staff = type(client)()
    staff.force_login(User.objects.create_superuser("clerk@example.org", "x"))
    return staff
