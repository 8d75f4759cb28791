import io
from decimal import Decimal

from pypdf import PdfReader

from bonuses.cards import save_fuel_card
from bonuses.models import BonusEntry, FuelCard
from bonuses.purchases import Receipt, record_purchase
from common.money import total
from tests.factories import day

GAS = "avia-erdgas-floater"


def add_card(contract, number=None, **fields):
    n, customer = FuelCard.objects.count() + 1, contract.customer
    defaults = {
        "number": number or f"7000{n:04}",
        "plate": f"MUSTER{n}",
        "valid_from": contract.start,
        "street": customer.street,
        "postcode": customer.postcode,
        "city": customer.city,
    }
    return save_fuel_card(FuelCard(contract=contract, **defaults | fields), on=contract.start)


def buy(holder, on, quantity, goods="fuel", *, today=None, **fields):
    """`holder` is a card or a contract."""
    named = {"card" if isinstance(holder, FuelCard) else "contract": holder.number}
    receipt = Receipt(day=day(on), goods=goods, quantity=Decimal(quantity), **named, **fields)
    return record_purchase(receipt, on=day(today or on))


def earned(purchase):
    return total(entry.amount for entry in purchase.entries.all())


def balance(contract, *, year=None, **filters):
    entries = BonusEntry.objects.filter(account__contract=contract, **filters)
    return total(entry.amount for entry in (entries.filter(account__year=year) if year else entries))


def pdf_text(content):
    pages = PdfReader(io.BytesIO(content)).pages
    return " ".join(" ".join(page.extract_text() for page in pages).replace("\N{WORD JOINER}", "").split())
