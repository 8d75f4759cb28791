from django.apps import AppConfig
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _


class BonusesConfig(AppConfig):
    name = "bonuses"
    verbose_name = _("Bonuses")

    def ready(self) -> None:
        from billing.invoicing.signals import invoices_posted
        from bonuses import receivers
        from bonuses.holdings import benefits_to_promise
        from bonuses.statements import STATEMENT
        from bonuses.wash import FORM
        from common.framework.signals import ends_changed
        from contracts.document_store.kinds import from_template, register
        from contracts.tariffs.models.promises import asking_for_benefits

        asking_for_benefits.connect(benefits_to_promise)
        invoices_posted.connect(receivers.follow_correction)
        ends_changed.connect(receivers.follow_withdrawal)
        styles = ["bonuses/print.css"]
        register(
            STATEMENT,
            name=_("Bonus statement"),
            render=from_template("bonuses/statement.html", stylesheets=styles),
        )
        register(
            FORM,
            name=_("Wash card form"),
            render=from_template("bonuses/wash_card_form.html", stylesheets=styles),
            summary=lambda document: gettext("Please sign the form and send it back to get your wash card."),
        )
