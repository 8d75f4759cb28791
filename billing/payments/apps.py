from django.apps import AppConfig
from django.utils.translation import pgettext_lazy


class PaymentsConfig(AppConfig):
    name = "billing.payments"
    verbose_name = pgettext_lazy("app", "Payments")

    def ready(self) -> None:
        from billing.payments import letters

        letters.register_kinds()
