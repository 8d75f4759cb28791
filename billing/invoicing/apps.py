from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate
from django.utils.translation import gettext_lazy as _

from billing.invoicing import guards
from common.framework.signals import ends_changed


class BillingConfig(AppConfig):
    name = "billing.invoicing"
    label = "billing"
    verbose_name = _("Billing")

    def ready(self) -> None:
        from billing.invoicing.endings import on_ends_changed
        from billing.invoicing.flags import start_watching

        start_watching()
        ends_changed.connect(on_ends_changed)
        pre_migrate.connect(guards.drop_trigger_that_joins, sender=self)
        post_migrate.connect(guards.close_issued_invoices, sender=self)
        post_migrate.connect(guards.guard_closed_days, sender=self)
