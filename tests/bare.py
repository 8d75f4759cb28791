"""An installation without the modelled suppliers, and a fictional retailer for it."""

import re

from bonuses.models import Benefit
from contracts.tariffs.models import BonusPackage, CatalogueEntry, SalesPartner, Supplier, Tariff
from exchange.product_sheets.models import ProductSheet

MODELLED = re.compile(r"\bavia|hoffelner|\bevn\b|energie ?ag\b|\beigl\b|fairteiler|washplex", re.IGNORECASE)

RETAILER = """\
# Almlicht, a retailer that does not exist
[suppliers.almlicht]
name = "Almlicht Energie GmbH"
street = "Mühlgraben 3"
postcode = "9999"
city = "Musterstadt"
phone = "0800 000 000"
email = "service@almlicht.example"
invoice_prefix = "AL"
vat_number = "ATU13585627"
iban = "at61 1904 3002 3457 3201"
creditor_id = "AT61ZZZ01234567890"

[tariffs.almstrom]
name = "Almstrom Grün"
supplier = "almlicht"
[[tariffs.almstrom.versions]]
valid_from = 2025-01-01
rule = "fixed"
energy_price = 18.00
base_price = 4.80

[labels.mix]
supplier = "almlicht"
commodity = "electricity"
year = 2025
shares = [{ aspect = "source", name = "Wasserkraft", percent = 100 }]
"""


def forget_the_examples():
    """Leaves the test's database as if `init` had never loaded them."""
    Tariff.objects.update(successor=None)
    for model in (ProductSheet, Benefit, Tariff, BonusPackage, SalesPartner, Supplier):
        model.objects.all().delete()
    CatalogueEntry.objects.filter(
        key__regex="^(suppliers|partners|packages|benefits|tariffs|labels|sheets|descriptions)/"
    ).delete()
