from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.translation import gettext_lazy as _

from billing.accounting import guards


class AccountingConfig(AppConfig):
    name = "billing.accounting"
    verbose_name = _("Accounting")

    def ready(self) -> None:
        pre_migrate.connect(guards.drop_triggers_that_join, sender=self)
        post_migrate.connect(guards.freeze_closed_accruals, sender=self)
