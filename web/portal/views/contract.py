"""What a contract says."""

from itertools import pairwise

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.translation import gettext_lazy as _

from billing.payments.account_status import status_of
from contracts.agreements import amendments, ending
from contracts.agreements.models import Contract
from contracts.agreements.parties import parties_of
from contracts.document_store.store import pdf_response
from exchange.product_sheets.queries import customers_sheet_for
from exchange.product_sheets.rendering import sheet_pdf
from web.portal.conditions import Conditions
from web.portal.queries import open_price_notices, runs_after, sign_up_after_move
from web.portal.views import endings, options, tariffs
from web.portal.views.base import ContractPage, Data


class Details(ContractPage):
    template = "web/portal/contract.html"
    title = _("Your contract")
    tab = "contract"

    def context(self) -> Data:
        contract, outlook = self.contract, self.outlook
        ahead = (
            outlook.facts.terms_on(outlook.day),
            *(t for t in outlook.facts.terms if t.valid_from > outlook.day),
        )
        has_moved = contract.end_reason == Contract.EndReason.MOVE
        return {
            "outlook": outlook,
            "standing": status_of(contract, on=max(self.today, contract.start)),
            "parties": parties_of(contract),
            "changes": list(pairwise(ahead)),
            "bound_until": amendments.binding_on(contract, self.today),
            "runs_on": runs_after(contract, self.today),
            "can_withdraw": ending.can_withdraw(contract, on=self.today),
            "withdraw_until": ending.last_day_to_withdraw(contract.signed),
            "conditions": Conditions(outlook),
            "sign_up": sign_up_after_move(contract) if has_moved and not self.produces else "",
            "price_notices": open_price_notices(contract, on=self.today),
        }


class ProductSheet(ContractPage):
    """Of the contract's own tariff, also where that is not public."""

    def get(self, request: HttpRequest) -> HttpResponseBase:
        sheet = customers_sheet_for(Conditions(self.outlook).tariff)
        return pdf_response(sheet_pdf(sheet, on=self.today, language=request.LANGUAGE_CODE), sheet.filename)


# Released names
Options, FromNextMonth, Billing = options.Options, options.FromNextMonth, options.Billing
Tariffs, ChangeTariff = tariffs.Tariffs, tariffs.ChangeTariff
GiveNotice, Move = endings.GiveNotice, endings.Move
Withdraw, ObjectToPrices = endings.Withdraw, endings.ObjectToPrices
