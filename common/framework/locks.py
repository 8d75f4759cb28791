from zlib import crc32

from django.db import connection


def lock_until_commit(name: str) -> None:
    """Waits until no other transaction holds `name`, then holds it until this one ends.

    On SQLite a transaction holds the whole database anyway.
    """
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [crc32(name.encode())])


# Released names
take_turns = lock_until_commit
