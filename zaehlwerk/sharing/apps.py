from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _

from zaehlwerk.sharing.guards import forbid_overlaps


class SharingConfig(AppConfig):
    name = "zaehlwerk.sharing"
    verbose_name = _("Energy sharing")

    def ready(self) -> None:
        from zaehlwerk.sharing import receivers

        receivers.connect()
        post_migrate.connect(forbid_overlaps, sender=self)
