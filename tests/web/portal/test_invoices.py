"""What the portal says about invoices and the account, and the interim invoice."""

from decimal import Decimal

from billing.invoicing import corrections
from billing.invoicing.operations import credit_goodwill
from billing.payments.operations import record_cash
from contracts.metering.models import Reading
from tests.factories import add_reading, bill, day, make_contract, year_of_supply
from tests.web.portal.conftest import figure, table, text_of
from tests.web.portal.households import TODAY


def test_an_invoice_says_where_it_stands_today(visit):
    visitor = visit(year_of_supply(direct_debit=False, grid="separate", end="2025-12-31"))
    contract = visitor.contract
    bill("2026-03-09")
    first = contract.invoices.get()
    assert "zu zahlen" in visitor.get("invoice", first.pk)
    assert "23.03.2026" in visitor.get("invoices")
    record_cash(contract, amount=first.payable, on=TODAY, receipt="1")
    page = visitor.get("invoice", first.pk)
    assert "bezahlt am 10.03.2026" in page
    assert "zu zahlen" not in page
    assert "bezahlt am 10.03.2026" in visitor.get("invoices")

    Reading.objects.filter(day="2025-12-31").update(value=4000)
    corrections.correct(contract, reason="Misread", on=TODAY, since=first.first_day)
    _, cancellation, second = contract.invoices.order_by("pk")
    for void in (first, cancellation):
        assert "Auf diesen Beleg ist nichts zu zahlen" in visitor.get("invoice", void.pk)
    assert f"Ersetzt durch {second.number}" in visitor.get("invoices")
    gain = str(first.gross - second.gross).replace(".", ",")
    page = visitor.get("invoice", second.pk)
    assert f"{gain} € zu Ihren Gunsten" in page
    assert "− bereits verrechnet" in page
    assert f"{gain} € davon stehen Ihnen noch zu" in page


def test_a_debited_invoice_asks_for_no_transfer(visit):
    visitor = visit(year_of_supply(end="2025-12-31"))
    bill("2026-03-09")
    page = visitor.get("invoice", visitor.contract.invoices.get().pk)
    assert "Bitte überweisen Sie nichts" in page
    assert "zu zahlen" not in page


def test_the_ledger_has_a_running_balance_over_its_pages(visit):
    visitor = visit(make_contract())
    for euros in range(1, 23):
        credit_goodwill(
            visitor.contract, amount=Decimal(euros), text="", on=day(f"2026-02-{euros:02}"), key=str(euros)
        )
    assert "22.02.2026 −22,00 € −253,00 €" in visitor.get("ledger")
    older = text_of(visitor.client.get(visitor.url("ledger"), {"page": 2}))
    assert "02.02.2026 −2,00 € −3,00 €" in older
    assert "03.02.2026" not in older
    assert [figure(row[3]) for row in table(visitor, "ledger_csv")] == [
        -n * (n + 1) // 2 for n in range(1, 23)
    ]


def test_one_interim_invoice_a_year(visit):
    visitor = visit(year_of_supply())
    contract = visitor.contract
    assert "ohnehin in Vorbereitung" in visitor.post("interim")
    bill("2026-01-05")
    assert "keine Zählerwerte" in visitor.post("interim")
    add_reading(contract, "2026-02-28", 5100, "interim")
    assert "von 1. Jänner 2026 bis 28. Februar 2026" in visitor.post("interim")
    assert "bis 28.02.2026 ist in Vorbereitung" in visitor.post("interim")
    bill("2026-03-10")
    invoice = contract.invoices.latest("pk")
    assert (invoice.occasion, invoice.kwh) == ("interim", 600)
    assert not invoice.lines.filter(component="interim").exists()
    add_reading(contract, "2026-03-09", 5200, "interim")
    assert "nächste ab 28.02.2027" in visitor.post("interim")
    assert contract.interim_requests.count() == 1
