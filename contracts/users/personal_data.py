"""A login is exported, and deleted with the last customer that has it. So is all that hangs on it."""

from django.apps import apps

from common.framework.models import TakenStep
from common.framework.personal_data import holds, holds_nothing, of_customer
from contracts.users.models import User

holds(User, of_customer("customers"), withheld=["password", "is_superuser", "is_staff", "is_demo"])
holds(apps.get_model("account.EmailAddress"), of_customer("user__customers"))
holds(
    apps.get_model("account.EmailConfirmation"),
    of_customer("email_address__user__customers"),
    withheld=["key"],
)
holds(apps.get_model("mfa.Authenticator"), of_customer("user__customers"), withheld=["data"])

# The admin's log is blanked with the rows that it names, and sessions expire.
_DJANGOS = ("admin.LogEntry", "auth.Group", "auth.Permission", "contenttypes.ContentType", "sessions.Session")
holds_nothing(TakenStep, *map(apps.get_model, _DJANGOS))
