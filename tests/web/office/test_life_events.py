"""Addresses, names, death and duplicates, each with its way back."""

from decimal import Decimal

import pytest
from django.utils import timezone

from billing.invoicing import corrections, ledger
from billing.invoicing.models import Invoice
from billing.payments import dunning, operations, plans
from billing.payments.account_status import status_of
from billing.payments.decisions import decide_all
from common.messages import RefusedError
from contracts.agreements import names
from contracts.agreements.addressing import addressee_of
from contracts.agreements.contact import add_note, change_contact
from contracts.agreements.models import Customer, Party
from contracts.agreements.operations import change_terms
from contracts.agreements.parties import set_invoice_address, set_party
from contracts.document_store.models import Document
from contracts.users.models import User
from exchange.correspondence import dispatch
from exchange.correspondence.billing_documents import create_missing_documents
from exchange.correspondence.invoice_pdf.pdf import invoice_html
from exchange.correspondence.models import Letter, Mail
from tests.billing.payments import bank
from tests.factories import bill, day, make_contract, year_of_supply
from web.operations import anonymising, estates, merging
from web.operations.reissuing import reissue

AGENT = {"street": "Amtsgasse 7", "postcode": "4600", "city": "Wels"}


def send_all():
    create_missing_documents()
    dispatch.queue_new_documents(now=timezone.now())


def standing(contract):
    return Invoice.objects.standing().get(contract=contract)


def decided(contract, on):
    return {
        (d.item.amount, d.way, d.why, d.waits_for, d.parts)
        for d in decide_all(status_of(contract, on=day(on)))
    }


def test_post_follows_one_contracts_invoice_address_and_still_names_the_customer(clerk, today):
    today("2026-01-02")
    flat = year_of_supply(name="Anna Muster", direct_debit=False)
    garage = year_of_supply(customer=flat.customer, direct_debit=False)
    service = clerk("Customer service")
    assert "needs street, postcode and city" in service.preview(
        "contracts_contract_invoice-address", flat, name="Verwaltung"
    )
    service.step("contracts_contract_second-partner", flat, name="Bert Muster")
    agent = AGENT | {"name": "Verwaltung <b>", "email": "amt@example.org"}
    assert "Amtsgasse 7" in service.preview("contracts_contract_invoice-address", flat, **agent)
    assert flat.parties.count() == 1
    service.confirm()
    bill("2026-01-02")
    dunning.run(on=day("2026-02-02"))
    send_all()

    html = invoice_html(standing(flat))
    assert "Anna Muster<br>Bert Muster<br>c/o Verwaltung &lt;b&gt;<br>Amtsgasse 7<br>4600 Wels" in html
    assert "Anna Muster, Musterweg 1, 4020 Musterstadt" in html
    assert standing(garage).snapshot["recipient"]["street"] == "Musterweg 1"
    assert flat.documents.get(kind="reminder").data["recipient"]["street"] == "Amtsgasse 7"
    assert {mail.to for mail in flat.mails.all()} == {"amt@example.org"}
    assert {mail.to for mail in garage.mails.all()} == {"muster1@example.org"}

    service.take_back(flat)
    assert (addressee_of(flat).address, addressee_of(flat).partner) == (flat.customer.address, "Bert Muster")


def test_a_debit_is_announced_to_the_payer_only_if_the_account_is_theirs(db):
    paid_for, own = make_contract("avia-strom"), make_contract("avia-strom")
    paid_for.customer.mandates.update(holder="Oma Muster")
    for contract in (paid_for, own):
        set_party(contract, Party.Role.PAYER, on=day("2026-01-01"), name="Oma Muster", **AGENT)
        bank.owe(contract, "50", "2026-01-15", kind="opening")
    bank.collect("2026-01-15")
    send_all()
    notice = paid_for.documents.get(kind="debit_notice")
    assert (notice.data["recipient"]["name"], notice.letters.count(), notice.mails.count()) == (
        "Oma Muster",
        1,
        0,
    )
    assert own.documents.get(kind="debit_notice").mails.get().to == own.customer.email


def test_a_new_name_leaves_the_past_alone_and_a_typo_is_told_from_it(clerk, today):
    contract = year_of_supply(name="Anna Mustr")
    bill("2026-01-02")
    send_all()
    today("2026-03-01")
    service, customer = clerk("Customer service"), contract.customer

    def labels():
        invoices = Document.objects.filter(kind="invoice")
        return [row.name for row in invoices.annotate(name=names.name_on("date"))], str(
            Customer.objects.get()
        )

    assert "more than a typo" in service.preview("contracts_customer_contact", customer, name="Anna Beispiel")
    service.step("contracts_customer_contact", customer, name="Anna Muster", phone="0732 1")
    assert labels() == (["Anna Muster"], "Anna Muster (K000001)")
    assert "taken effect" in service.preview(
        "contracts_customer_name", customer, name="Anna Beispiel", valid_from="2026-03-02"
    )
    service.step("contracts_customer_name", customer, name="Anna Beispiel", valid_from="2026-01-03")
    assert labels() == (["Anna Muster"], "Anna Beispiel (K000001)")
    assert "Anna Beispiel" in service.read("/admin/contracts/customer/", q="Muster")
    service.take_back(customer)
    service.take_back(customer)
    assert (labels(), Customer.objects.get().phone) == ((["Anna Mustr"], "Anna Mustr (K000001)"), "")


@pytest.mark.parametrize("state", ["dunned", "planned", "debited", "paid"])
def test_a_reissued_invoice_is_owed_just_like_its_twin(db, state):
    both = contract, twin = [year_of_supply(direct_debit=state == "debited") for _ in range(2)]
    bill("2026-01-02")
    for each in both:
        if state == "planned":
            plans.grant(each, months=6, on=day("2026-01-10"))
        paid = {"paid": ledger.balance(each), "dunned": Decimal(100)}.get(state)
        if paid:
            operations.record_cash(each, amount=paid, receipt="1", on=day("2026-01-10"))
    on = "2026-01-10" if state == "debited" else "2026-02-02"
    dunning.run(on=day(on))
    old = standing(contract)
    with pytest.raises(RefusedError, match="this name and address already"):
        reissue(old, on=day(on))
    names.change_name(contract.customer, "Anna Beispiel", valid_from=day(on), on=day(on))

    new = reissue(old, on=day(on))

    assert (new.gross, new.payable, new.due_on) == (old.gross, old.payable, day("2026-01-16"))
    assert list(new.lines.values_list("quantity", "net")) == list(old.lines.values_list("quantity", "net"))
    assert "Anna Beispiel<br>" in (html := invoice_html(new))
    assert ("ist beglichen" in html) == (state == "paid")
    assert decided(contract, on) == decided(twin, on)
    assert not corrections.propose(contract, on=day(on), since=old.first_day).pairs
    plans.review(on=day("2026-03-02"))
    dunning.run(on=day("2026-03-02"))
    cases = [list(each.dunning_cases.values_list("stage", "deadline", "closed_on")) for each in both]
    assert (cases[0], ledger.balance(contract)) == (cases[1], ledger.balance(twin))
    assert decided(contract, "2026-03-02") == decided(twin, "2026-03-02")


def test_a_reissue_and_a_plain_cancellation_are_taken_back(clerk, today):
    today("2026-01-02")
    contract = year_of_supply()
    bill("2026-01-02")
    first, balance, billing = standing(contract), ledger.balance(contract), clerk("Billing")
    change_contact(contract.customer, **AGENT)
    assert "Muster 1, Amtsgasse 7, 4600 Wels" in billing.preview("billing_invoice_reissue", first)
    billing.confirm()
    assert standing(contract).snapshot["recipient"]["city"] == "Wels"
    billing.take_back(contract)
    assert standing(contract).snapshot["recipient"] == first.snapshot["recipient"]
    billing.step("billing_invoice_cancel", standing(contract), reason="Zu früh")
    assert ledger.balance(contract) == balance - first.payable
    billing.take_back(contract)
    assert (standing(contract).gross, ledger.balance(contract)) == (first.gross, balance)


def test_a_death_stops_debits_mails_and_the_login_until_it_is_taken_back(clerk, today):
    today("2026-01-02")
    contract, twin = year_of_supply(name="Anna Muster"), year_of_supply()
    customer, service = contract.customer, clerk("Customer service")
    customer.user = login = User.objects.create_user(customer.email)
    customer.save()
    bill("2026-01-02")
    send_all()
    bank.collect("2026-01-16")
    assert "between the birth and today" in service.preview(
        "contracts_customer_death", customer, died_on="2026-01-03"
    )
    service.step(
        "contracts_customer_death", customer, died_on="2026-01-01", contact="Notar Beispiel", **AGENT
    )

    customer.refresh_from_db()
    login.refresh_from_db()
    assert (customer.name, customer.user, login.is_active) == ("Anna Muster", None, False)
    assert {order.state for order in contract.orders.all()} == {"withdrawn"}
    assert status_of(contract, on=day("2026-01-02")).mandate is None
    assert not contract.mails.filter(state=Mail.State.WAITING)
    assert Letter.objects.filter(document__contract=contract, document__kind="invoice").count() == 1
    assert contract.documents.get(kind="free_letter").data["recipient"]["care_of"] == "Notar Beispiel"
    with pytest.raises(RefusedError, match="has died"):
        change_contact(customer, email="erbin@example.org")
    service.step("contracts_customer_estate", customer, city="Linz", died_on="2025-12-31")
    service.take_back(customer)
    assert (customer.estates.get().city, Customer.objects.get(pk=customer.pk).died_on) == (
        "Wels",
        day("2026-01-01"),
    )

    service.take_back(customer)
    customer.refresh_from_db()
    assert (customer.died_on, customer.email, customer.user.is_active) == (None, login.email, True)
    assert contract.documents.get(kind="free_letter").dispatch == "none"
    bank.collect("2026-01-16")
    assert decided(contract, "2026-01-16") == decided(twin, "2026-01-16")


def test_an_estate_is_not_dunned_and_its_invoice_names_it(db):
    contract = year_of_supply(name="Anna Muster", direct_debit=False)
    estates.record_death(contract.customer, died_on=day("2025-12-01"), on=day("2026-01-02"))
    bill("2026-01-02")
    assert "Verlassenschaft nach Anna Muster<br>Musterweg 1" in invoice_html(standing(contract))
    assert not dunning.run(on=day("2026-03-02"))


def test_merged_customers_are_one_until_they_are_separated(clerk, today):
    kept, second = make_contract(name="Anna Muster"), make_contract(name="Muster Anna")
    customer, duplicate, service = kept.customer, second.customer, clerk("Customer service")
    duplicate.user, duplicate.phone = User.objects.create_user(duplicate.email), "0732 1"
    duplicate.save()
    add_note(duplicate, "Ruft gern an")
    before = list(Customer.objects.order_by("pk").values())
    assert "same customer" in service.preview("contracts_customer_merge", customer, duplicate="K000001")
    service.step("contracts_customer_merge", customer, duplicate="K000002")

    page = service.read(f"/admin/contracts/customer/{duplicate.pk}/change/")
    assert all(
        text in page for text in ("merged into K000001", "V000001", "V000002", "Ruft gern an", "0732 1")
    )
    assert "K000001" in service.read("/admin/contracts/customer/", q="K000002")
    assert (customer.mandates.count(), duplicate.user.customers.get()) == (2, customer)
    second.refresh_from_db()
    add_note(customer, "Zur Garage", contract=second)

    service.take_back(customer)
    assert list(Customer.objects.order_by("pk").values()) == before
    assert (duplicate.contracts.get(), duplicate.mandates.count(), duplicate.notes.count()) == (second, 1, 2)


def test_customers_stay_merged_while_their_contracts_share_a_mandate(db):
    kept, second, on = make_contract(), make_contract(), day("2025-06-01")
    merger = merging.merge(duplicate := second.customer, into=kept.customer, on=on)
    change_terms(second, valid_from=on, mandate=kept.changes.get().mandate)
    with pytest.raises(RefusedError, match="M000001"):
        merging.take_back(merger, on=on)
    assert not duplicate.contracts.exists()


def test_erasure_reaches_duplicates_former_names_parties_and_the_estate(db):
    options = {"end": "2025-01-31", "billed_until": day("2025-01-31"), "direct_debit": False}
    kept, second = make_contract(name="Anna Geheim", **options), make_contract(name="Ana Geheim", **options)
    customer, on = kept.customer, day("2026-01-02")
    names.change_name(customer, "Anna Verborgen", valid_from=on, on=on)
    set_invoice_address(second, on=on, **AGENT)
    merging.merge(second.customer, into=customer, on=on)
    estates.record_death(customer, died_on=on, on=on, contact="Notar Geheim")
    anonymising.anonymise(customer, on=on)
    for rows in (Customer.objects, Customer.history):
        assert set(rows.values_list("name", "email", "died_on")) == {
            ("Anonymous K000001", "", None),
            ("Anonymous K000002", "", None),
        }
    assert [rows.count() for rows in (Party.history, customer.name_changes, customer.estates)] == [0, 0, 0]
