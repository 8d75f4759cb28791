from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _

from contracts.sharing.guards import forbid_overlaps


class SharingConfig(AppConfig):
    name = "contracts.sharing"
    verbose_name = _("Energy sharing")

    def ready(self) -> None:
        from contracts.sharing import receivers

        receivers.connect()
        post_migrate.connect(forbid_overlaps, sender=self)
