from django.apps import AppConfig
from django.db.models.signals import post_migrate


class CoreConfig(AppConfig):
    name = "common.framework"
    label = "core"

    def ready(self) -> None:
        from common.framework.guards import freeze_tables

        post_migrate.connect(freeze_tables)
