from datetime import timedelta

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from billing.invoicing import ledger
from billing.invoicing.comparing import Trend
from billing.invoicing.models import InstalmentPlan
from billing.payments.account_status import status_of
from billing.payments.queries import next_payment, overdue_in
from bonuses import queries as bonuses
from bonuses.wording import catches, describe, how_to_get_card
from common.charts import AMBER
from common.money import ZERO
from contracts.agreements.models import Contract
from contracts.document_store.charts import meter
from web.portal.queries import open_price_notices, own_contracts
from web.portal.reasons import trend_in_words
from web.portal.statement import claims_elsewhere
from web.portal.views.base import ContractPage, Data, Page

_RISE_IS_NEWS = timedelta(days=90)


class Home(Page):
    template = "web/portal/home.html"
    title = _("Your contracts")

    def get(self, request: HttpRequest) -> HttpResponseBase:
        contracts = list(own_contracts(self.user, on=self.today))
        void = list(Contract.including_void.filter(customer__user=self.user, void=True).order_by("pk"))
        balances = ledger.balances([contract.pk for contract in (*contracts, *void)])
        is_settled = not any(balances.get(contract.pk) for contract in void)
        if len(contracts) == 1 and is_settled and "all" not in request.GET:
            return redirect("portal:overview", contracts[0].pk)
        contracts.sort(key=lambda contract: contract.period.last < self.today)
        return self.show(
            contracts=[(contract, balances.get(contract.pk, ZERO)) for contract in contracts],
            void=[(contract, balances.get(contract.pk, ZERO)) for contract in void],
        )


class Overview(ContractPage):
    template = "web/portal/overview.html"
    title = _("Overview")
    tab = "overview"

    def context(self) -> Data:
        contract, today, coverage = self.contract, self.today, self.outlook.coverage
        account = status_of(contract, on=today)
        payment = next_payment(contract, on=today, status=account)
        context: Data = {
            "outlook": self.outlook,
            "coverage": coverage,
            "balance": ledger.balance(contract),
            "payment": payment,
            "overdue": overdue_in(account, on=today),
            "hold": contract.holds.filter(subject="invoice").first(),
            "rise": self._recent_rise(),
            "price_notices": open_price_notices(contract, on=today),
            **claims_elsewhere(contract),
            **trend_in_words(Trend(self.outlook)),
        }
        if coverage and (paid := coverage.instalments) is not None and (coverage.count or coverage.requested):
            scale = max(paid, coverage.bill.gross)
            context |= {
                "instalments": paid,
                "bill_bar": meter(coverage.bill.gross, of=scale, colour=AMBER),
                "instalments_bar": meter(paid, of=scale),
            }
        return context

    def _recent_rise(self) -> InstalmentPlan | None:
        """Later, the instalment's own page still offers to refuse it."""
        plan = self.outlook.plan
        is_recent = plan and plan.can_be_refused and self.today <= plan.set_on + _RISE_IS_NEWS
        return plan if is_recent and self.outlook.has_instalments_ahead else None


class Bonus(ContractPage):
    template = "web/portal/bonus.html"
    title = _("Bonus")
    tab = "bonus"

    def context(self) -> Data:
        bonus = bonuses.overview(self.contract, on=self.today)
        if bonus is None:
            return {}
        standings = {standing.benefit.pk: standing for standing in bonus.standings}
        benefits = []
        for benefit in bonus.benefits:
            standing, bar = standings.get(benefit.pk), None
            if standing and standing.left is not None and not benefit.is_credit:
                bar = meter(standing.used, of=standing.used + standing.left)
            terms = describe(benefit, commodity=self.contract.metering_point.commodity)
            benefits.append({"benefit": benefit, "standing": standing, "bar": bar, "terms": terms})
        card_help = dict.fromkeys(filter(None, map(how_to_get_card, bonus.benefits)))
        return {
            "bonus": bonus,
            "benefits": benefits,
            "catches": catches(bonus.benefits),
            "card_help": card_help,
        }
