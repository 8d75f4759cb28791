from datetime import timedelta

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from billing.invoicing import ledger
from billing.invoicing.models import InstalmentPlan
from billing.payments.queries import next_payment, overdue_amount
from bonuses import queries as bonuses
from bonuses.wording import catches, describe, how_to_get_card
from common.charts import AMBER
from common.money import ZERO
from contracts.document_store.charts import meter
from web.portal.queries import open_price_notices, own_contracts
from web.portal.views.base import ContractPage, Data, Page

_RISE_IS_NEWS = timedelta(days=90)


class Home(Page):
    template = "web/portal/home.html"
    title = _("Your contracts")

    def get(self, request: HttpRequest) -> HttpResponseBase:
        contracts = list(own_contracts(self.user, on=self.today))
        if len(contracts) == 1 and "all" not in request.GET:
            return redirect("portal:overview", contracts[0].pk)
        contracts.sort(key=lambda contract: contract.period.last < self.today)
        balances = ledger.balances([contract.pk for contract in contracts])
        return self.show(contracts=[(contract, balances.get(contract.pk, ZERO)) for contract in contracts])


class Overview(ContractPage):
    template = "web/portal/overview.html"
    title = _("Overview")
    tab = "overview"

    def context(self) -> Data:
        contract, today, coverage = self.contract, self.today, self.outlook.coverage
        payment = next_payment(contract, on=today)
        context: Data = {
            "outlook": self.outlook,
            "coverage": coverage,
            "balance": ledger.balance(contract),
            "payment": payment,
            "overdue": overdue_amount(contract, on=today) if payment and payment.day < today else ZERO,
            "hold": contract.holds.filter(subject="invoice").first(),
            "rise": self._recent_rise(),
            "price_notices": open_price_notices(contract, on=today),
        }
        if coverage and coverage.to_come is not None and (coverage.count or coverage.requested):
            paid = coverage.requested + coverage.to_come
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
