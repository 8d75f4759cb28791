from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class StorefrontConfig(AppConfig):
    name = "web.storefront"
    verbose_name = _("Sign-up")

    def ready(self) -> None:
        from contracts.document_store.kinds import from_template, register
        from web.storefront import confirmation

        register(
            confirmation.KIND,
            name=_("Contract confirmation"),
            render=from_template("web/storefront/confirmation.html", stylesheets=["storefront/print.css"]),
            summary=confirmation.covering_note,
        )
