from django.apps import AppConfig
from django.db.models.signals import post_save
from django.utils.translation import gettext_lazy as _


class StorefrontConfig(AppConfig):
    name = "web.storefront"
    verbose_name = _("Sign-up")

    def ready(self) -> None:
        from contracts.document_store.kinds import register
        from web.storefront import confirmation
        from web.storefront.withdrawals import pausing

        register(
            confirmation.KIND,
            name=_("Contract confirmation"),
            render=confirmation.render,
            summary=confirmation.covering_note,
        )
        post_save.connect(pausing.follow, sender=self.get_model("Withdrawal"))
