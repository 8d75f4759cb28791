import pytest
from django.db import connection

from common.framework.bulk import insert, refresh_statistics
from contracts.users.models import User


@pytest.mark.postgres
@pytest.mark.django_db
def test_the_planner_learns_of_a_table_that_has_grown():
    insert([User(email=f"muster{n}@example.org", password="x" * 100) for n in range(3000)])

    refresh_statistics(User)

    with connection.cursor() as cursor:
        cursor.execute("SELECT reltuples FROM pg_class WHERE relname = %s", [User._meta.db_table])
        assert cursor.fetchone()[0] == User.objects.count()
