"""A login with one contract of every kind, as of `TODAY`."""

from datetime import timedelta
from decimal import Decimal
from types import SimpleNamespace

from billing.invoicing.operations import bill_contracts
from bonuses.operations import keep_accounts
from contracts.sharing import operations as sharing
from contracts.sharing.allocating import allocate_pending
from contracts.tariffs.models import PriceVersion
from contracts.users.models import User
from exchange.correspondence.billing_documents import create_missing_documents
from tests.bonuses.helpers import add_card, buy
from tests.contracts.sharing.members import consumer, group_of, producer
from tests.factories import add_days, add_reading, bill, day, flat_epex, make_contract, year_of_supply

TODAY = day("2026-03-10")
PASSWORD = "drei grüne Zähler"


def login_of(contract):
    customer = contract.customer
    customer.user = User.objects.create_user(customer.email, PASSWORD)
    customer.save()
    return customer.user


def announce_prices(contract, *, sent, effective):
    version = PriceVersion.objects.filter(tariff__changes__contract=contract).last()
    return contract.price_notices.create(version=version, sent=sent, effective=effective)


def household():
    flat_epex(years=(2024, 2025))
    floater = year_of_supply("hoffelner-natur-floater", bonus="wash_fuel", kwh=4200)
    own = {"customer": floater.customer}
    home = SimpleNamespace(
        user=login_of(floater),
        floater=floater,
        smart=make_contract("avia-strom", smart=True, direct_debit=False, **own),
        gas=make_contract("avia-erdgas-floater", profile="HE", grid="separate", start="2026-01-01", **own),
        feed_in=producer(start="2026-02-01", **own),
        sharer=consumer(start="2026-02-01", **own),
        ended=make_contract("avia-strom", end="2025-06-30", **own),
        held=make_contract("avia-strom", **own),
        future=make_contract("hoffelner-classic-floater", start="2026-04-01", signed=TODAY, **own),
    )
    add_reading(home.ended, "2025-01-01", 0, "start")
    add_reading(home.ended, "2025-06-30", 1700, "end")
    add_days(home.smart, "2025-01-01", "2025-12-31", "0.1", quarter_hours=True)
    add_days(home.smart, "2026-01-01", "2026-03-09", "0.12", quarter_hours=True)
    home.group = group_of(home.feed_in, home.sharer, first="2026-02-01")
    group_of(home.sharer, name="Nachbarn", rank=2, first="2026-02-01")
    for member, kwh in ((home.feed_in, "0.05"), (home.sharer, "0.1")):
        add_days(member, "2026-02-01", "2026-03-08", kwh, quarter_hours=True)
    allocate_pending(until=TODAY)
    for month in range(1, 13):
        bill_contracts([floater.pk], on=day(f"2025-{month:02}-01"))
    bill("2026-03-01")
    keep_accounts(on=TODAY)
    buy(add_card(floater), "2026-02-14", 48)
    create_missing_documents()
    home.notice = announce_prices(home.smart, sent=TODAY - timedelta(3), effective=day("2026-05-01"))
    home.invitation = sharing.invite(home.group, by=home.sharer, today=TODAY)
    return home


def arguments_for(home, arguments, **other):
    """Values for a route of the portal that lead to something of this household."""
    in_group = {"group", "invitation"} & set(arguments)
    values = {
        "contract": (home.sharer if in_group else home.smart).pk,
        "customer": home.smart.customer_id,
        "invoice": home.smart.invoices.first().pk,
        "document": home.smart.documents.get(kind="instalment_plan").pk,
        "notice": home.notice.pk,
        "group": home.group.pk,
        "invitation": home.invitation.pk,
        "year": 2026,
        "month": 3,
        "day": 2,
        "resolution": "days",
        "tariff": "avia-naturstrom",
        "token": "x",
    } | other
    return {argument: values[argument] for argument in arguments}


def for_the_browser(today):
    """Returns the code of an invitation to a group that the login can join."""
    flat_epex()
    floater = year_of_supply("hoffelner-natur-floater")
    bill_contracts([floater.pk], on=day("2026-01-05"))
    consumer(customer=floater.customer)
    address = login_of(floater).email
    group = sharing.create_group(
        name=f"Sonne {floater.number}", price_ct=Decimal(10), founder=None, today=today
    )
    return address, sharing.invite(group, by=None, today=today).code
