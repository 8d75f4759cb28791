from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class NoticesConfig(AppConfig):
    name = "exchange.price_notices"
    label = "notices"
    verbose_name = _("Price information")

    def ready(self) -> None:
        from contracts.document_store.kinds import from_template, register
        from exchange.price_notices import price_changes
        from exchange.price_notices.announcing import LETTER

        register(
            price_changes.KIND,
            name=_("Notice of a price change"),
            render=from_template("exchange/price_notices/price_change_letter.html"),
        )
        register(
            LETTER,
            name=_("Contract notice"),
            render=from_template("exchange/price_notices/letter.html"),
            summary=lambda document: str(document.data["lead"]),
        )
