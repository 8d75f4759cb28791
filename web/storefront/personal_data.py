"""An application that never became a contract goes by `operations.delete_stale`."""

from django.db.models import QuerySet

from common.framework.personal_data import Stage, delete, holds, of_contract
from web.storefront import mails, models, operations


def _delete_with_mails(applications: QuerySet[models.Application]) -> None:
    mails.delete_all_about(applications.values_list("pk", flat=True))
    delete(applications)


holds(models.Withdrawal, of_contract(), Stage.ERASURE, operations.delete_withdrawals, withheld=["token"])
holds(models.Consent, of_contract("application__contract"), Stage.ERASURE, delete)
holds(models.Application, of_contract(), Stage.ERASURE, _delete_with_mails, withheld=["token", "submission"])
