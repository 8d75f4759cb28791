"""Imports a partner's list of purchases. `PURCHASES` recognises the file, `import_purchases` stores it."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db import transaction

from bonuses.models import Goods, Purchase
from bonuses.models.catalogue import UNITS
from bonuses.purchases import BadReceiptError, Receipt, Register, store
from bonuses.settlement import lock_customers
from common.messages import Message, message
from common.tables import Choice, Column, Day, Fault, Layout, Number, Records, Table, Text, TimeOfDay
from contracts.users.models import User

_GOODS = Choice(
    {
        Goods.FUEL.value: [
            *("Treibstoff", "Kraftstoff", "Tanken", "Tankung", "Diesel", "Benzin", "petrol"),
            *("Super", "Super 95", "Super 98", "Super Plus", "Eurosuper", "Eurosuper 95", "Super E10"),
        ],
        Goods.OIL.value: ["Heizöl", "Öl", "Heizöl extraleicht", "Heizöl EL", "HEL", "heating oil"],
        Goods.PELLETS.value: ["Holzpellets", "Pellet"],
    }
)
_UNIT = Choice(
    {
        "l": ["Liter", "litre", "litres", "ltr", "lt"],
        "kg": ["Kilo", "Kilogramm"],
        "t": ["Tonne", "Tonnen", "to"],
    }
)

PURCHASES = Layout(
    Column("date", Day(), aliases=["Datum", "Kaufdatum", "Tankdatum", "Lieferdatum", "Belegdatum"]),
    Column("goods", _GOODS, aliases=["Ware", "product", "Produkt", "Artikel", "Sorte"]),
    Column(
        "quantity", Number(places=3), aliases=["Menge", "Menge (l/kg)", "Liter", "Menge (l)", "Menge (kg)"]
    ),
    Column("unit", _UNIT, aliases=["Einheit"], required=False),
    Column(
        "contract", Text(20), aliases=["Vertrag", "Vertragsnummer", "Vertragsnr"], required=False, default=""
    ),
    Column(
        "card",
        Text(60),
        aliases=["Karte", "Kartennummer", "Kartennr", "Tankkarte"],
        required=False,
        default="",
    ),
    Column("time", TimeOfDay(), aliases=["Uhrzeit", "Zeit"], required=False),
    Column(
        "receipt",
        Text(40),
        aliases=["Beleg", "Belegnummer", "Belegnr", "Bon", "Lieferschein"],
        required=False,
        default="",
    ),
)


@dataclass(frozen=True)
class Imported:
    added: int
    unchanged: int
    warnings: list[Message]
    purchase_ids: Sequence[int] = ()  # of those that were added


@transaction.atomic
def import_purchases(table: Table, *, on: date, by: User | None = None) -> Imported:
    """Stores all new rows, or raises `BadFileError` and stores none. `by` reaches only its own contracts."""
    records = PURCHASES.read(table)
    purchases = _purchases(records, on=on, by=by)
    records.raise_faults()
    lock_customers({purchase.contract.customer_id for purchase in purchases.values()})
    stored = _stored_beside(purchases)
    new = _not_yet_stored(purchases, stored)
    earning = store(list(new.values()), on=on, by=by)

    receipts = {(p.contract_id, p.day, p.goods, p.receipt) for p in stored if p.receipt and not p.cancelled}
    warnings = list(records.warnings)
    for row, purchase in new.items():
        if purchase.pk not in earning:
            cause = message("This earns nothing: the card or the contract is not valid on that day.")
            warnings.append(Fault(row, None, cause).text)
        if (purchase.contract_id, purchase.day, purchase.goods, purchase.receipt) in receipts:
            cause = message(
                "Receipt %(receipt)s has another purchase. If this row corrects it, cancel that one.",
                receipt=purchase.receipt,
            )
            warnings.append(Fault(row, None, cause).text)
    return Imported(
        added=len(new),
        unchanged=len(purchases) - len(new),
        warnings=warnings,
        purchase_ids=[purchase.pk for purchase in new.values()],
    )


def _purchases(records: Records, *, on: date, by: User | None) -> dict[int, Purchase]:
    """By row. What is wrong with the others is added to the faults."""
    receipts = {}
    for record in records:
        quantity, unit = record["quantity"], record["unit"]
        if unit == "t":
            quantity, unit = quantity * 1000, "kg"
        if unit not in (None, UNITS[record["goods"]]):
            cause = message("These goods are counted in %(unit)s.", unit=UNITS[record["goods"]])
            records.add_fault(record.row, "unit", cause)
            continue
        stated = {name: record[name] for name in ("goods", "contract", "card", "time", "receipt")}
        receipts[record.row] = Receipt(day=record["date"], quantity=quantity, **stated)
    register, purchases = Register(receipts.values(), by=by), {}
    for row, receipt in receipts.items():
        try:
            purchases[row] = register.purchase(receipt, on=on)
        except BadReceiptError as refusal:
            records.add_fault(row, "date" if refusal.field == "day" else refusal.field, refusal.reason)
    return purchases


def _stored_beside(purchases: Mapping[int, Purchase]) -> list[Purchase]:
    if not (days := [purchase.day for purchase in purchases.values()]):
        return []
    contracts = {purchase.contract_id for purchase in purchases.values()}
    return list(
        Purchase.objects.filter(contract__in=contracts, day__range=(min(days), max(days)), void=False)
    )


def _not_yet_stored(purchases: Mapping[int, Purchase], stored: list[Purchase]) -> dict[int, Purchase]:
    """Each stored purchase stands for one row at most, so two equal rows remain two purchases."""
    unmatched = defaultdict(list)
    for purchase in stored:
        unmatched[_essentials(purchase)].append(_details(purchase))
    new = dict(purchases)
    tests: list[Callable[[object, object], bool]] = [
        lambda one, other: one == other,
        lambda one, other: (
            one == other or None in (one, other)
        ),  # a clerk may have typed less than the file says
    ]
    for agree in tests:
        for row, purchase in list(new.items()):
            candidates = unmatched[_essentials(purchase)]
            if match := next((c for c in candidates if all(map(agree, c, _details(purchase)))), None):
                candidates.remove(match)
                del new[row]
    return new


def _essentials(purchase: Purchase) -> tuple[int, date, str, Decimal]:
    return purchase.contract_id, purchase.day, purchase.goods, purchase.quantity


def _details(purchase: Purchase) -> tuple[object, ...]:
    # A spreadsheet that saves the file again drops seconds and leading zeros.
    return (
        purchase.card_id,
        purchase.time and purchase.time.replace(second=0),
        purchase.receipt.lstrip("0") or None,
    )
