from decimal import Decimal

from django.urls import reverse

from billing.accounting.models import Closing
from billing.invoicing import ledger
from billing.payments import dunning
from billing.payments.operations import record_cash
from tests.billing.payments.bank import open_amounts, owe, pay
from tests.factories import bill, day, make_contract, year_of_supply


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


def test_each_step_on_an_account_is_taken_back_from_the_history(clerk):
    debtor = make_contract("avia-strom", direct_debit=False)
    other = make_contract("energieag-fairteiler", customer=debtor.customer)
    owe(debtor, "120", "2026-01-15")
    record_cash(other, amount=Decimal(50), receipt="1", on=day("2026-01-20"))
    accountant, item = clerk("Accounting"), debtor.entries.get().pk
    dunning.run(on=day("2026-02-02"))

    def take(slug, contract, **entries):
        shown = accountant.preview(f"contracts_contract_{slug}", contract, **entries)
        accountant.confirm(is_meant="yes")
        return shown

    assert "another supplier" in take("transfer", other)
    assert open_amounts(debtor) == [70]
    assert "both reminders" in take("hand-over", debtor, chosen=item, agency="Inkasso Muster")
    assert debtor.dunning_cases.get().outcome == "agency"
    assert "Balance V000001 70.00 0.00" in take("write-off", debtor, chosen=item, reason="Insolvent")
    assert "Written off V000001 70.00 40.00" in take("agency-payment", debtor, amount="30", receipt="A1")
    file = accountant.post(
        reverse("admin:billing_handover_agency-file"), {"chosen": "Inkasso Muster", "file_format": "csv"}
    )
    assert b"120.00,40.00" in file.content
    for entries in ({}, {"chosen": item}, {}, {}):
        accountant.take_back(debtor, **entries)
    assert (open_amounts(debtor), open_amounts(other), debtor.handovers.running().count()) == (
        [120],
        [-50],
        0,
    )
    assert debtor.dunning_cases.get().closed_on is None
