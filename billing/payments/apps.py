from django.apps import AppConfig
from django.utils.translation import pgettext_lazy


class PaymentsConfig(AppConfig):
    name = "billing.payments"
    verbose_name = pgettext_lazy("app", "Payments")

    def ready(self) -> None:
        from billing.invoicing import signals
        from billing.payments import announcing, letters, recalling

        letters.register_kinds()
        signals.invoices_posted.connect(announcing.announce_invoices)
        signals.items_will_change.connect(recalling.recall_items)
