from django.apps import AppConfig
from django.utils.translation import gettext_lazy as _


class NoticesConfig(AppConfig):
    name = "exchange.price_notices"
    label = "notices"
    verbose_name = _("Price information")

    def ready(self) -> None:
        from contracts.agreements import ending
        from contracts.document_store.kinds import from_template, register
        from exchange.price_notices import change_letters, costs, letters, summaries
        from exchange.price_notices.announcing import LETTER

        for kind, name, template, summary in (
            (change_letters.CHANGE, _("Notice of a price change"), "price_change_letter", summaries.change),
            (change_letters.WITHDRAWAL, _("Withdrawal of a price change"), "withdrawal_letter", None),
            (change_letters.OBJECTION, _("Answer to an objection"), "objection_letter", summaries.end),
            (letters.TERMINATION, _("Notice of termination"), "termination_letter", summaries.end),
            (costs.KIND, _("Cost information"), "cost_letter", summaries.costs),
            (LETTER, _("Contract notice"), "letter", summaries.lead),
        ):
            render = from_template(f"exchange/price_notices/{template}.html")
            register(kind, name=name, render=render, summary=summary)
        ending.customer_objected.connect(change_letters.answer_objection)
        ending.supplier_gave_notice.connect(letters.give_written_notice)
