from django.apps import AppConfig
from django.db.models.signals import post_migrate


class CoreConfig(AppConfig):
    name = "zaehlwerk.core"

    def ready(self) -> None:
        from zaehlwerk.core.guards import freeze_tables

        post_migrate.connect(freeze_tables)
