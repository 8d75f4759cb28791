"""No payment reaches a stranger."""

from decimal import Decimal
from random import Random

import pytest

from billing.invoicing import corrections
from billing.invoicing.ledger import balance
from billing.payments.models import Booking
from tests.billing.payments.bank import book, entry, invoiced, owe, tag
from tests.factories import bill, day, fictional_iban, make_contract, year_of_supply

pytestmark = pytest.mark.django_db

ON = "2026-01-15"


def debtor(number, name, amount="80", customer_number=None):
    contract = make_contract("avia-strom", number=number, name=name)
    if customer_number:
        contract.customer.number = customer_number
        contract.customer.save()
    owe(contract, amount, ON)
    return contract


def paid():
    return sorted(Booking.objects.values_list("entry__contract__number", flat=True))


def with_remittance(amount, remittance, name=""):
    details = tag("TxDtls", tag("RltdPties/Dbtr/Nm", name) + tag("RmtInf", remittance))
    return entry(amount, ON, details)


@pytest.mark.parametrize(
    ("amount", "payer", "expected"),
    [
        ("80", {"name": "MUELLER JOERG"}, ["500111"]),
        ("5", {"iban": fictional_iban(1)}, ["500111"]),
        ("5", {"name": "Dr. Eva Probe"}, ["500222"]),
        ("70", {}, ["500222"]),
        ("70", {"iban": fictional_iban(1)}, ["500111"]),
        ("80", {}, []),
        ("5", {"name": "Eva"}, []),
    ],
)
def test_a_customer_number_that_is_another_customers_contract_number(amount, payer, expected):
    debtor("500111", "Jörg Müller", customer_number="500222")
    debtor("500222", "Eva Probe", "70")
    book(entry(amount, ON, text="Strom 500222", **payer))
    assert paid() == expected


@pytest.mark.parametrize(
    ("stranger", "text", "amount"),
    [
        ("V12", "Vertrag V12", "80"),
        ("V12", "V12 3", "80"),
        ("150126", "Zahlung 150126", "5"),
        ("202601", "Strom 202601", "5"),
        ("12345", "Betrag 12345", "123.45"),
        ("77777", "Tel 0660 77777", "5"),
        ("77777", "Zählernummer 77777", "5"),
    ],
)
def test_a_number_that_may_be_something_else_waits(stranger, text, amount):
    debtor("V123", "Jörg Müller")
    debtor(stranger, "Eva Probe")
    book(entry(amount, ON, text=text))
    assert paid() == []


def test_a_mistyped_number_from_another_customers_account_waits():
    debtor("V000012", "Jörg Müller")
    debtor("V000021", "Eva Probe", "70")
    book(entry("80", ON, text="V000021", iban=fictional_iban(1)))
    assert paid() == []
    book(entry("70", ON, text="V000021 für meine Tochter", iban=fictional_iban(1)))
    assert paid() == ["V000021"]


def test_an_invoice_number_counts_as_a_document_and_across_lines():
    contract, invoice = invoiced()
    cuts = range(1, len(invoice.number))
    book(
        with_remittance("1", tag("Strd/RfrdDocInf/Nb", invoice.number)),
        *(
            with_remittance(
                "1",
                tag("Ustrd", invoice.number[:n]) + tag("Ustrd", invoice.number[n:]),
                contract.customer.name,
            )
            for n in cuts
        ),
    )
    assert balance(contract) == invoice.gross - 1 - len(cuts)


def test_a_cancelled_invoices_number_still_leads_to_its_contract():
    contract, invoice = invoiced()
    contract.metering_point.meters.get().readings.filter(reason="annual").update(value=4400)
    corrections.correct(contract, on=day("2026-01-10"), since=invoice.first_day)
    book(entry("10", ON, text=invoice.number))
    assert paid() == [contract.number]


def test_mutilated_references_never_pay_a_stranger():
    """All owe the same, so that an amount agrees with strangers too."""
    numbers = [
        "V1",
        "V12",
        "V123",
        "V12-3",
        "50011",
        "500112",
        "500113",
        "1500113",
        "150126",
        "A7",
        "BA7",
        "W900",
    ]
    contracts = [
        year_of_supply(end="2025-12-31", number=number, name=f"Muster {chr(65 + n) * 3}")
        for n, number in enumerate(numbers)
    ]
    for contract, customer_number in zip(contracts, ["500113", "50011", "V12"], strict=False):
        contract.customer.number = customer_number
        contract.customer.save()
    bill("2026-01-02")
    random, entries, payers = Random(12), [], {}
    for n in range(300):
        contract = random.choice(contracts)
        invoice, customer = contract.invoices.get(), contract.customer
        quoted = random.choice([invoice.number, invoice.number, contract.number, customer.number])
        at = random.randrange(1, len(quoted) + 1)
        quoted = random.choice([quoted, quoted[:at], f"{quoted[:at]} {quoted[at:]}", quoted.replace("-", "")])
        text = random.choice(["{}", "Strom {}", "Vertrag {}", "{} 150126", "{} 2. Rate", "nr.{}"]).format(
            quoted
        )
        payer = random.choice([{}, {"name": customer.name.upper()}, {"iban": customer.mandates.get().iban}])
        amount = random.choice([invoice.gross, Decimal("33.33")])
        entries.append(entry(amount, ON, text=text, reference=f"R{n}", **payer))
        payers[f"R{n}"] = (contract.number, text)
    book(*entries)
    booked = dict(Booking.objects.values_list("transaction__reference", "entry__contract__number"))
    assert [(payers[key], number) for key, number in booked.items() if number != payers[key][0]] == []
    assert len(booked) > 100
