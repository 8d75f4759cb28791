from django.apps import AppConfig
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _


class BonusesConfig(AppConfig):
    name = "bonuses"
    verbose_name = _("Bonuses")

    def ready(self) -> None:
        from bonuses.statements import STATEMENT
        from bonuses.wash import FORM
        from contracts.document_store.kinds import from_template, register

        styles = ["bonuses/print.css"]
        register(
            STATEMENT,
            name=_("Bonus statement"),
            render=from_template("bonuses/statement.html", stylesheets=styles),
        )
        register(
            FORM,
            name=_("WashCARD form"),
            render=from_template("bonuses/wash_card_form.html", stylesheets=styles),
            summary=lambda document: gettext("Please sign the form and send it back to get your WashCARD."),
        )
