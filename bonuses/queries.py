"""What customers and staff ask about bonuses. Amounts are gross."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet

from billing.invoicing.models import Invoice, InvoiceLine
from bonuses import arithmetic
from bonuses.holdings import allowance_of, load_holdings
from bonuses.models import Benefit, BonusAccount, BonusEntry, FuelCard, Goods, Waiver, WashCard
from common.money import ZERO, gross_price, round_cents, round_half_up, total
from common.periods import FOREVER, Period, contract_year, contract_year_number
from contracts.agreements.models import Contract
from contracts.tariffs.models import BonusPackage, Commodity, Tariff
from contracts.users.models import User
from engine.tariffs import free_days_percent


@dataclass(frozen=True)
class Standing:
    """One benefit in one contract year. `used` and `left` are litres or kg; `left` is None without a cap.

    A benefit that is given once per customer can stand in the account of another of its contracts.
    """

    account: BonusAccount
    used: Decimal
    left: Decimal | None
    entries: Sequence[BonusEntry]

    @property
    def benefit(self) -> Benefit:
        return self.account.benefit

    @property
    def amount(self) -> Decimal:
        return total(entry.amount for entry in self.entries)


@dataclass(frozen=True)
class Overview:
    """`free_days` are the package's, in the first year; `free_days_credited` is what invoices gave so far."""

    package: BonusPackage
    year: int
    period: Period
    standings: Sequence[Standing]
    fuel_cards: Sequence[FuelCard]
    wash_card: WashCard | None
    free_days: int
    free_days_credited: Decimal
    benefits: Sequence[Benefit] = ()  # as they were promised, like:
    package_free_days: int = 0

    @property
    def amount(self) -> Decimal:
        return total(standing.amount for standing in self.standings)


@dataclass(frozen=True)
class Worth:
    """`once` is for the free days; it is None if there are some and no energy price was given."""

    parts: Sequence[tuple[Benefit, Decimal]]
    once: Decimal | None

    @property
    def yearly(self) -> Decimal:
        return total(amount for _, amount in self.parts)


def overview(contract: Contract, *, on: date) -> Overview | None:
    """Of the contract year that `on` is in, or the nearest. None if the contract has no package."""
    day = min(max(on, contract.start), contract.period.last)
    year = contract_year_number(contract.start, day)
    period = contract_year(contract.start, year)
    holdings = load_holdings(Contract.objects.filter(customer=contract.customer_id))
    package = contract.bonus_package or next((h.benefit.package for h in holdings[contract.pk]), None)
    if package is None or contract.void:
        return None
    accounts = BonusAccount.objects.filter(contract__in=list(holdings)).order_by("benefit")
    by_id = {
        account.pk: account
        for account in accounts.select_related("contract", "benefit", "partner").prefetch_related(
            "entries__purchase__card"
        )
    }
    allowances = [allowance_of(account, holdings[account.contract_id]) for account in by_id.values()]
    tally = arithmetic.Tally()
    for allowance in allowances:
        for entry in by_id[allowance.key].entries.all():
            if entry.kind == BonusEntry.Kind.DISCOUNT:
                tally.add(allowance, day=entry.day, quantity=entry.quantity, amount=entry.amount)
    standings = []
    for own in (a for a in allowances if (a.contract, a.year) == (contract.pk, period)):
        shown = arithmetic.in_force(allowances, contract=contract.pk, benefits=[own.benefit], on=day) or own
        left = tally.left(shown)
        entries = [entry for key in {own.key, shown.key} for entry in by_id[key].entries.all()]
        standings.append(
            Standing(
                account=by_id[shown.key],
                used=tally.used(shown),
                left=round_half_up(left, places=2) if left.is_finite() else None,
                entries=sorted(entries, key=lambda entry: (entry.day, entry.pk)),
            )
        )
    promised = contract.package_promise or package
    free_days = promised.free_days if year == 1 and package == contract.bonus_package else 0
    shared = any(holding.benefit.once_per_customer for holding in holdings[contract.pk])
    carriers = [
        pk for pk, held in holdings.items() if shared and any(h.benefit.package == package for h in held)
    ]
    cards = FuelCard.objects.filter(contract__in=[contract.pk, *carriers])
    return Overview(
        package=package,
        year=year,
        period=period,
        standings=standings,
        fuel_cards=[card for card in cards if card.period.stop > period.start],
        wash_card=WashCard.objects.filter(contract=contract).first(),
        free_days=free_days,
        free_days_credited=_free_days_credited(contract, free_days) if free_days else ZERO,
        benefits=[held.benefit for held in holdings[contract.pk] if held.benefit.package == package],
        package_free_days=promised.free_days,
    )


def packages_of(tariff: Tariff) -> list[BonusPackage]:
    """The included one and those to choose from, with all that `worth` and `describe` read."""
    packages = BonusPackage.objects.filter(Q(tariffs=tariff) | Q(pk=tariff.included_package_id)).distinct()
    return list(packages.select_related("partner").prefetch_related("benefits__tiers"))


def worth(
    package: BonusPackage,
    *,
    kwh: Decimal,
    commodity: str = Commodity.ELECTRICITY,
    fuel_litres: Decimal = ZERO,
    oil_litres: Decimal = ZERO,
    pellets_kg: Decimal = ZERO,
    energy_price: Decimal | None = None,
) -> Worth:
    """What a year with this use would earn. `energy_price` is in net ct/kWh."""
    bought: Mapping[str, Decimal] = {
        Goods.FUEL: fuel_litres,
        Goods.OIL: oil_litres,
        Goods.PELLETS: pellets_kg,
    }
    tally, year, parts = arithmetic.Tally(), Period(date.min, FOREVER), []
    for benefit in package.benefits.all():
        terms = benefit.terms_for(kwh=kwh, commodity=commodity)
        allowance = arithmetic.Allowance(
            key=benefit.pk,
            contract=0,
            since=year.start,
            package=package.pk,
            benefit=benefit.pk,
            goods=benefit.goods,
            year=year,
            days=year,
            terms=terms,
        )
        purchase = arithmetic.Purchase(
            year.start, benefit.goods, max(bought.get(benefit.goods, ZERO), ZERO), 0, 0
        )
        parts.append(
            (benefit, terms.credit if benefit.is_credit else tally.award(purchase, allowance).amount)
        )
    if energy_price is None:
        return Worth(parts, None if package.free_days else ZERO)
    net = round_cents(max(kwh * energy_price, ZERO) * free_days_percent(package.free_days) / 10_000)
    return Worth(parts, round_cents(gross_price(net)))


def wash_cards_due(*, user: User | None = None) -> QuerySet[WashCard]:
    """Those whose form is back and that are not sent, the most urgent first."""
    cards = WashCard.objects.filter(sent_on=None, due_on__isnull=False, contract__void=False)
    if user:
        cards = cards.filter(contract__in=Contract.objects.visible_to(user))
    return cards.select_related("contract__customer").order_by("due_on", "pk")


def can_waive(contract: Contract) -> bool:
    if contract.end is None or Waiver.objects.standing().filter(contract=contract).exists():
        return False
    last_year = contract_year(contract.start, contract_year_number(contract.start, contract.end))
    return (
        contract.end < last_year.last and contract.bonus_accounts.filter(benefit__reclaimable=True).exists()
    )


def _free_days_credited(contract: Contract, days: int) -> Decimal:
    lines = InvoiceLine.objects.filter(
        invoice__in=Invoice.objects.standing().filter(contract=contract),
        component="free_days",
        working__contract_year=1,
        working__free_days=days,
    )
    return round_cents(gross_price(-total(lines.values_list("net", flat=True))))
