"""A decision that was a mistake is taken back, and whoever heard of it is told."""

import pytest
from django.utils import timezone

from contracts.agreements.models import Contract
from exchange.correspondence.models import Mail
from tests.factories import make_contract
from tests.web.storefront.visitors import apply, in_days
from web.storefront.models import Application, Withdrawal
from web.storefront.withdrawals import operations

pytestmark = pytest.mark.usefixtures("shop_db")


def test_a_declined_application_waits_again(clerk):
    application = apply()
    page = f"/admin/storefront/application/{application.pk}"
    clerk.post(f"{page}/decline/", {"reason": "Verwechselt"})
    clerk.post(f"{page}/reopen/")
    assert Application.objects.values_list("state", "reason", "decided_at").get() == ("waiting", "", None)
    assert application.link in Mail.objects.get(body__contains="irrtümlich abgelehnt").body


@pytest.mark.parametrize("begins_in", [-3, 20])
def test_a_withdrawal_that_was_carried_out_by_mistake_leaves_the_contract_running(clerk, begins_in):
    contract = make_contract(signed=str(in_days(-3)), start=str(in_days(begins_in)))
    declared = Withdrawal(name="Maxi Muster", about=contract.number, email="stranger@example.org")
    page = f"/admin/storefront/withdrawal/{operations.declare(declared, now=timezone.now()).pk}"
    clerk.post(f"{page}/carry-out/", {"subject": contract.number, "is_checked": "on"})
    assert Contract.including_void.get().end_reason == "withdrawal"
    clerk.post(f"{page}/reopen/")
    assert Contract.objects.values_list("end", "end_reason").get() == (None, "")
    assert Withdrawal.objects.get().state == "waiting"
    told = Mail.objects.filter(body__contains="ein Irrtum").values_list("to", flat=True)
    assert set(told) == {"stranger@example.org", contract.customer.email}
