from decimal import Decimal

from django.urls import reverse

from billing.accounting.models import Closing
from billing.invoicing import ledger
from tests.billing.payments.bank import pay
from tests.factories import bill, make_contract, year_of_supply


def test_a_month_is_closed_after_its_preview_and_read_on_screen(clerk, django_capture_on_commit_callbacks):
    contract = year_of_supply(end="2025-12-31", grid="separate")
    make_contract("avia-strom", grid="separate", annual_kwh=Decimal(2000))
    bill("2026-01-02")
    pay(contract, "10", "2026-01-20", text="Unknown")
    accountant, january = clerk("Accounting"), {"first_day": "2026-01-01", "last_day": "2026-01-31"}

    def report(slug, **query):
        return accountant.read(reverse(f"admin:accounting_account_{slug}"), **january | query)

    assert "can still change" in report("vat")
    assert "There is no accrual" in report("accrual")
    assert "no period" in report("journal", last_day="2025-01-01")
    assert "not over yet" in accountant.preview("accounting_closing_close", day="2026-12-31")
    assert "Bank transactions to assign 1" in accountant.preview("accounting_closing_close", day="2026-01-31")
    with django_capture_on_commit_callbacks(execute=True):
        assert "closed up to 31 Jan 2026" in accountant.confirm()
    assert Closing.objects.get().closed_by == accountant.user
    assert "already" in accountant.preview("accounting_closing_close", day="2025-12-31")

    assert "4000 Erlöse Arbeitspreis 20 % 230.13" in report("journal", page="99")
    assert "Supplies invoiced 228.20 45.64" in report("vat")
    assert f"{sum(ledger.balances().values())}" in report("open-items")
    assert "never change" in report("accrual")
    assert "Accrual reversed" in report("accrual-postings")
    assert "not tried in those programs" in report("journal")
    file = accountant.get(reverse("admin:accounting_account_journal"), january | {"file_format": "bmd"})
    assert file.content.startswith(b"satzart;konto;")
