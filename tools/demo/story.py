"""Carries the demo's households through two years, by the same operations that run a real book.

The dates are fixed, so that the real prices and rates fit them whatever today's date is.
"""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from decimal import Decimal

from django.utils import timezone

from billing.invoicing import corrections, runs
from billing.invoicing.models import OpenItem
from billing.payments import dunning, ordering, plans
from billing.payments.files import fetch
from billing.payments.importing import import_statements
from billing.payments.models import PaymentFile
from billing.payments.operations import block
from bonuses import cards, purchases, wash
from bonuses.models import FuelCard, WashCard
from bonuses.operations import keep_accounts
from common.framework.progress import ProgressDisplay
from common.periods import Period, month_start
from contracts.agreements.models import Contract
from contracts.document_store.models import Document
from contracts.metering.models import Reading
from contracts.tariffs.models import GridArea, Series, Supplier, Tariff
from exchange.correspondence.billing_documents import create_missing_documents
from exchange.imports.operations import import_now
from tools.demo import bank, files
from tools.demo.households import FAIRTEILER, HOUSEHOLDS, LINZ, NATUR, with_story
from web.storefront.models import Application
from web.storefront.operations import confirm, submit

FIRST_MONTH = date(2025, 1, 1)
LAST_DAY = files.DATA_STOP
STOPS_PAYING = {
    "dunned": date(2026, 9, 1),
    "plan": date(2026, 8, 1),
    "dispute": date(2026, 11, 1),
    "reminded": date(2026, 11, 1),
}


def play_two_years(display: ProgressDisplay | None = None) -> None:
    display = display or ProgressDisplay()
    for name, content in display.counting(
        "Importing the fictional households' files", list(files.all_files())
    ):
        import_now(name, content, on=FIRST_MONTH)
    Series.objects.filter(code__in=files.INVENTED_SERIES).update(invented=True)
    Series.objects.filter(code="temperature:demo").update(name="Musterstadt")
    consenting = [household.contract for household in HOUSEHOLDS if household.meter == "quarter_hours"]
    Contract.objects.filter(number__in=consenting).update(quarter_hour_consent=True)
    _set_fallback()
    for month in display.counting("Billing and collecting, by month", Period(FIRST_MONTH, LAST_DAY).months()):
        runs.complete(runs.plan_run(on=month.start))
        _bank_days(month.start)
        for day, happen in EVENTS:
            if day in month:
                happen(day)
        dunning.run(on=min(month.last, LAST_DAY))
    display.show("Adding bonuses, applications and documents")
    _bonuses()
    _applications()
    create_missing_documents()
    # As if all but the latest had been sent long ago; rendering them for the outbox would take minutes.
    Document.objects.filter(date__lt=month_start(LAST_DAY)).update(queued_at=timezone.now())


def _contract(story: str) -> Contract:
    return Contract.objects.get(number=with_story(story).contract)


def _set_fallback() -> None:
    """The sheet names the tariff but no price, so the catalogue cannot ship it."""
    sharing = Tariff.objects.get(code=FAIRTEILER)
    sharing.fallback = Tariff.objects.create(
        code="demo-fallback",
        name="Ersatztarif (erfundener Preis)",
        supplier=sharing.supplier,
        on_offer=False,
        is_public=False,
    )
    sharing.fallback.versions.create(valid_from=FIRST_MONTH, rule="fixed", energy_price=18, base_price=6)
    sharing.save()


def _bank_days(month: date) -> None:
    due = month.replace(day=15)
    movements: dict[int, list[bank.Movement]] = defaultdict(list)
    made = ordering.collect(due_by=due, today=month).files + ordering.pay_out(due_by=due, today=month).files
    for file in made:
        fetch(file)
        movements[file.supplier_id] += _executed(file)
    for item in OpenItem.objects.filter(amount__gt=0, in_transit=False).select_related(
        "contract__customer", "entry"
    ):
        household = next(h for h in HOUSEHOLDS if h.contract == item.contract.number)
        is_instalment_on_plan = household.story == "plan" and item.entry.kind == "instalment"
        if not household.debit and (
            month < STOPS_PAYING.get(household.story, date.max) or is_instalment_on_plan
        ):
            transfer = bank.Movement(due, item.amount, name=household.name, text=item.entry.reference)
            movements[item.contract.supplier_id].append(transfer)
    for supplier in Supplier.objects.filter(pk__in=movements):
        import_statements(bank.statement(supplier.iban, f"{month:%Y-%m}", movements[supplier.pk]))


def _executed(file: PaymentFile) -> list[bank.Movement]:
    movements = []
    for order in file.contents.select_related("contract").order_by("pk"):
        movements.append(bank.Movement(order.day, order.amount, order.end_to_end_id))
        if order.contract.number == with_story("returned").contract and order.day in Period.month_of(
            LAST_DAY
        ):
            movements.append(
                bank.Movement(
                    order.day.replace(day=17),
                    -order.amount,
                    order.end_to_end_id,
                    reason="AM04",
                    charge=Decimal(3),
                )
            )
    return movements


def _transfer(story: str, day: date, amount: Decimal, *, name: str, text: str) -> None:
    movement = bank.Movement(day, amount, name=name, text=text)
    import_statements(bank.statement(_contract(story).supplier.iban, f"{day}-{story}", [movement]))


def _misread(story: str, by: int) -> None:
    reading = Reading.objects.filter(
        meter__metering_point__contracts=_contract(story), reason="annual"
    ).earliest("day")
    reading.value += by
    reading.save()


def _correct(day: date) -> None:
    _misread("corrected", -400)
    corrections.correct(
        _contract("corrected"), on=day, reason="Der Netzbetreiber hat den Zählerstand berichtigt."
    )


def _pay_rate(day: date) -> None:
    contract = _contract("plan")
    rate = contract.payment_plans.get().rates.filter(due_on__lte=day).latest("due_on")
    _transfer("plan", day, rate.amount, name=contract.customer.name, text=f"Rate {contract.number}")


EVENTS: list[tuple[date, Callable[[date], object]]] = [
    (date(2026, 4, 20), _correct),
    (
        date(2026, 8, 16),
        lambda day: plans.grant(_contract("plan"), months=10, on=day, first_due=date(2026, 9, 16)),
    ),
    *((date(2026, month, 16), _pay_rate) for month in (9, 10, 11, 12)),
    (date(2026, 11, 20), lambda day: block(_contract("dispute"), reason="Zählerprüfung beantragt", on=day)),
    (date(2026, 12, 10), lambda day: _misread("to_correct", 250)),
    (date(2026, 12, 16), lambda day: _transfer("reminded", day, Decimal(50), name="U. Unecht", text="Strom")),
]


def _applications() -> None:
    tariff, now = Tariff.objects.get(code=NATUR), timezone.now()
    for n, name in enumerate(["Dora Neukunde-Muster", "Emil Antrag-Beispiel"], start=1):
        application = Application(
            submission=f"demo-{n}",
            name=name,
            email=f"antrag{n}@example.org",
            street=f"Musterweg {100 + n}",
            postcode=LINZ.postcode,
            city=LINZ.city,
            grid_area=GridArea.objects.get(code=LINZ.area),
            commodity=tariff.commodity,
            metering_point=f"AT{LINZ.operator}0{LINZ.postcode}DEMO{100 + n:016}",
            profile="H0",
            annual_kwh=Decimal(1400 + 1500 * n),
            start=month_start(timezone.localdate(), 2),
            tariff=tariff,
            prices_from=tariff.versions.get().valid_from,
            bonus_package=tariff.packages.all()[n],
            direct_debit=False,
        )
        confirm(submit(application, [], now=now), now=now)


def _bonuses() -> None:
    wash.welcome(due := _contract("wash_card_due"), on=due.signed)
    wash.note_form_returned(due.wash_card, day=date(2026, 12, 14), on=LAST_DAY)
    keep_accounts(on=LAST_DAY)
    for card in WashCard.objects.exclude(contract=due).select_related("contract"):
        wash.note_card_sent(card, number=f"WASH{card.pk:06}", day=card.contract.start, on=LAST_DAY)
    for contract in Contract.objects.exclude(bonus_package=None).select_related("bonus_package", "customer"):
        goods = (
            {benefit.goods for benefit in contract.bonus_package.benefits.all()}
            if contract.bonus_package
            else ()
        )
        if days := contract.period & Period(FIRST_MONTH, LAST_DAY):
            _purchases(contract, days, fuel="fuel" in goods, oil="oil" in goods)
    keep_accounts(on=LAST_DAY)


def _purchases(contract: Contract, days: Period, *, fuel: bool, oil: bool) -> None:
    customer, receipts = contract.customer, []
    if fuel:
        address = {name: getattr(customer, name) for name in ("street", "postcode", "city")}
        card = FuelCard(
            contract=contract,
            number=f"TANK{contract.pk:06}",
            plate=f"MUSTER{customer.pk}",
            valid_from=days.start,
            **address,
        )
        cards.save_fuel_card(card, on=LAST_DAY)
        receipts += [
            purchases.Receipt(
                day=m.last, goods="fuel", quantity=Decimal(140 + 3 * m.start.month), card=card.number
            )
            for m in days.months()[::2]
        ]
    if oil:
        goods, quantity = ("oil", 3000) if contract.pk % 2 else ("pellets", 6000)
        receipts += [
            purchases.Receipt(day=m.last, goods=goods, quantity=Decimal(quantity), contract=contract.number)
            for m in days.months()
            if m.start.month == 9
        ]
    for receipt in receipts:
        purchases.record_purchase(receipt, on=LAST_DAY)


# Released names
tell = play_two_years
