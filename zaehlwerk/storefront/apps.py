from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class StorefrontConfig(AppConfig):
    name = "zaehlwerk.storefront"
    verbose_name = _("Sign-up")

    def ready(self) -> None:
        from zaehlwerk.documents.kinds import from_template, register
        from zaehlwerk.storefront import confirmation

        register(
            confirmation.KIND,
            name=_("Contract confirmation"),
            render=from_template("storefront/confirmation.html", stylesheets=["storefront/print.css"]),
            summary=confirmation.covering_note,
        )
