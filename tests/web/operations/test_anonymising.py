from datetime import datetime, time

import pytest
from django.apps import apps
from django.contrib.admin.models import CHANGE, LogEntry

from billing.invoicing import ledger
from billing.invoicing.models import Invoice
from bonuses.models import FuelCard
from common.messages import RefusedError
from common.periods import VIENNA
from contracts.agreements.contact import add_note, change_contact
from contracts.agreements.models import Customer
from contracts.sharing.models import Group, Invitation
from contracts.users.models import User
from exchange.correspondence.models import Mail
from exchange.price_notices.models import TextMessage
from tests.billing.payments.bank import pay
from tests.factories import add_days, bill, day, fictional_iban, make_contract
from tests.locks import locked_before_writing
from web import mails
from web.operations.anonymising import anonymise
from web.portal import logins
from web.storefront import mails as application_mails
from web.storefront.models import Application

ON = day("2025-06-10")
NOON = datetime.combine(ON, time(12), VIENNA)
KEPT_BY_LAW = ("billing.", "documents.", "payments.", "accounting.")


def former(**options):
    contract = make_contract("avia-strom", end="2025-01-31", smart=True, grid="separate", **options)
    add_days(contract, "2025-01-01", "2025-01-31", "10")
    bill("2025-02-01")
    pay(contract, ledger.balance(contract), day("2025-02-10"))
    return contract


@pytest.fixture
def contract(db):
    return former(name="Erna Ehemalig")


def forget(contract):
    Mail.objects.update(state="sent", sent_at=NOON)
    anonymise(contract.customer, on=ON)


def tables_with(*words):
    """The tables, histories and logs in which any of the words still stands."""
    found = set()
    for model in apps.get_models():
        stored = str(list(model._base_manager.values_list())).lower()
        if not model._meta.label.startswith(KEPT_BY_LAW) and any(word.lower() in stored for word in words):
            found.add(model._meta.label)
    return found


def log(row):
    clerk = User.objects.filter(is_staff=True).first() or User.objects.create_user(
        "c@example.org", is_staff=True
    )
    LogEntry.objects.log_actions(clerk.pk, [row], CHANGE, f"Looked at {row}")


def test_it_locks_every_contract_and_keeps_the_invoices(contract):
    second = former(customer=contract.customer)
    mandate = contract.customer.mandates.first()
    mandate.iban = fictional_iban(4711)
    mandate.save()
    with locked_before_writing() as locked:
        anonymise(contract.customer, on=ON)
    assert locked == {contract.pk, second.pk}
    assert [i.snapshot["recipient"]["name"] for i in Invoice.objects.all()] == ["Erna Ehemalig"] * 2
    assert tables_with("Ehemalig", "muster1@example.org", fictional_iban(4711)) == set()


def test_mails_are_forgotten_with_or_without_a_contract_and_at_a_former_address(contract):
    customer = contract.customer
    logins.invite(customer, on=ON)
    mails.queue([customer.email], "Ehemalig", ["Bank details"], name=customer.name, contract=contract)
    change_contact(customer, email="Neu@example.org")
    mails.queue([customer.email], "Contact", ["Geheimgasse 3"], name=customer.name)
    mails.queue(["other@example.org"], "Contact", ["Bleibtgasse 1"])
    for mail in Mail.objects.all():
        log(mail)
    forget(contract)
    assert tables_with("Ehemalig", "muster1@example.org", "neu@example.org", "Geheimgasse") == set()
    assert "Bleibtgasse" in Mail.objects.get(contract=None).body


def test_a_login_and_mails_that_another_customer_shares_stay(contract):
    customer, other = contract.customer, make_contract().customer
    login = User.objects.create_user(customer.email)
    Customer.objects.update(user=login, email=customer.email)
    customer.refresh_from_db()
    mails.queue([customer.email], "Contact", ["Saved"], name=other.name)
    forget(contract)
    assert (list(login.customers.all()), Mail.objects.get().to) == ([other], "muster1@example.org")


def test_a_login_of_their_own_is_deleted(contract):
    contract.customer.user = User.objects.create_user("login@example.org")
    contract.customer.save()
    mails.queue(["login@example.org"], "Contact", ["Saved"])
    forget(contract)
    assert tables_with("login@example.org") == set()


def test_guests_of_their_groups_are_forgotten(contract):
    group = Group.objects.create(name="Sonne", price_ct=10)
    guest = Invitation.objects.create(
        group=group, invited_by=contract.customer, email="gast@example.org", last_day=ON
    )
    mails.queue([guest.email], "Invitation", ["Erna Ehemalig invites you", guest.code])
    forget(contract)
    assert tables_with("Ehemalig", "gast@example.org") == set()


def test_text_messages_lose_number_and_text(contract):
    change_contact(contract.customer, phone="+436641234567")
    sent = {"state": "sent", "sent_at": NOON}
    log(contract.text_messages.create(key="a", to="+436641234567", text="Frau Ehemalig", **sent))
    forget(contract)
    assert (TextMessage.objects.count(), tables_with("6641234567", "Ehemalig")) == (1, set())


def test_a_text_message_that_waits_is_not_left_to_be_sent_to_nobody(contract):
    contract.text_messages.create(key="a", to="+436641234567", text="New price")
    forget(contract)
    assert not TextMessage.objects.exists()


def test_a_fuel_card_loses_plate_and_address_also_in_its_history(contract):
    address = {"street": "Geheimgasse 3", "postcode": "8010", "city": "Graz"}
    card = contract.fuel_cards.create(number="70001", plate="GALT1", valid_from=contract.start, **address)
    card.plate = "GNEU2"
    card.save()
    forget(contract)
    assert (FuelCard.objects.get().number, tables_with("GALT1", "GNEU2", "Geheimgasse")) == ("70001", set())


def test_the_application_goes_with_its_mails(contract):
    point = contract.metering_point
    application = Application.objects.create(
        name="Erna Ehemalig",
        email="antrag@example.org",
        iban=fictional_iban(4712),
        submission="a",
        state="waiting",
        street="Geheimgasse 3",
        postcode="4020",
        city="Linz",
        grid_area=point.grid_area,
        tariff=contract.changes.get().tariff,
        annual_kwh=3500,
        start=ON,
        prices_from=ON,
        submitted_at=NOON,
        confirmed_at=NOON,
    )
    application_mails.send(application, "received", now=NOON)
    log(application)
    Application.objects.update(state="accepted", contract=contract)
    assert "14 Tage" in Mail.objects.get().body
    forget(contract)
    assert tables_with("Ehemalig", "antrag@example.org", "Geheimgasse", fictional_iban(4712)) == set()


def test_a_mail_that_is_not_sent_stops_it_and_nothing_is_lost(contract):
    mails.queue([contract.customer.email], "Refund", ["Soon"], contract=contract)
    with pytest.raises(RefusedError, match="not sent yet"):
        anonymise(contract.customer, on=ON)
    assert Customer.objects.get().name == "Erna Ehemalig"


def test_a_page_that_was_open_before_cannot_write_to_them_again(contract):
    stale = Customer.objects.get()
    forget(contract)
    with pytest.raises(RefusedError, match="is anonymised"):
        change_contact(stale, street="Geheimgasse 3")
    with pytest.raises(RefusedError, match="is anonymised"):
        add_note(stale, "Frau Ehemalig rief an")
