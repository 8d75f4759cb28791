"""What only someone with the database's password could do."""

from django.db import connection

from tools.upkeep.audit import audit
from tools.upkeep.audit.guards import active_triggers


def drop_triggers():
    """Until the test's transaction is rolled back."""
    with connection.cursor() as cursor:
        for table, name in active_triggers():
            cursor.execute(
                f"DROP TRIGGER {name}" + (f" ON {table}" if connection.vendor == "postgresql" else "")
            )


def erase(rows):
    rows._raw_delete(rows.db)


def findings(check=None, *, recalculate=True):
    """Those of one check, or of all but the one for the triggers."""
    found = audit(recalculate=recalculate)
    wanted = (f for f in found if (f.check == check if check else f.check != "guards"))
    return [f"{finding.subject}: {finding.detail}" for finding in wanted]
