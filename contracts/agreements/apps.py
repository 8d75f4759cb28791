from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _

from contracts.agreements.guards import forbid_overlaps


class ContractsConfig(AppConfig):
    name = "contracts.agreements"
    label = "contracts"
    verbose_name = _("Customers and contracts")

    def ready(self) -> None:
        post_migrate.connect(forbid_overlaps, sender=self)

        from contracts.agreements import price_locks

        price_locks.start_guarding()
