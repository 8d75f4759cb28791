"""What is fine for trying the product out, but not with real customers."""

import os
from pathlib import Path

from django.conf import settings

from contracts.tariffs.models import Supplier
from contracts.users.models import User
from web.office.checklist.needs import mail_settings


def production_warnings() -> list[str]:
    as_given = Path(os.environ.get("DATA_DIR", ""))
    unsafe = {
        "DEBUG is on: error pages and logs show personal data.": settings.DEBUG,
        "HTTPS is off: passwords and sessions travel in the clear.": not settings.HTTPS,
        "STAFF_NEED_SECOND_FACTOR is off.": not settings.STAFF_NEED_SECOND_FACTOR,
        "REDIS_URL is not set: nothing runs on a schedule.": not settings.REDIS_URL,
        "DATA_DIR is no absolute path: it moves with the working directory.": not as_given.is_absolute(),
        "DATA_DIR is open to other users of this machine.": bool(settings.DATA_DIR.stat().st_mode & 0o007),
        "Suppliers have sample tax and bank details.": Supplier.objects.filter(is_sample=True).exists(),
        "The database holds the demo's logins.": User.objects.filter(is_demo=True).exists(),
    }
    return [warning for warning, applies in unsafe.items() if applies] + [
        str(need) for need in mail_settings()
    ]
