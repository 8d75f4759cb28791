from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class CorrespondenceConfig(AppConfig):
    name = "zaehlwerk.correspondence"
    verbose_name = _("Correspondence")

    def ready(self) -> None:
        from zaehlwerk.correspondence.papers import register_kinds

        register_kinds()
