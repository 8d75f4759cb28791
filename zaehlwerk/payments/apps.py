from django.apps import AppConfig
from django.utils.translation import pgettext_lazy


class PaymentsConfig(AppConfig):
    name = "zaehlwerk.payments"
    verbose_name = pgettext_lazy("app", "Payments")

    def ready(self) -> None:
        from zaehlwerk.payments import letters

        letters.register_kinds()
