"""What each sales partner has given, still owes and can reclaim."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from bonuses.models import BonusAccount, BonusEntry
from common.framework.exports import Cell, Export
from common.money import round_cents
from common.periods import Period

Kind = BonusEntry.Kind
_NOTHING = Decimal("0.00")


@dataclass
class Figures:
    """Gross EUR within a period; `owed` is as of its last day: wash credit that is on no card yet."""

    given: Decimal = _NOTHING
    owed: Decimal = _NOTHING
    reclaimed: Decimal = _NOTHING
    waived: Decimal = _NOTHING

    def add(self, entry: BonusEntry, *, card_sent: date | None, period: Period) -> None:
        day = entry.day
        if entry.kind in (Kind.CREDIT, Kind.LAPSE):
            day = max(day, card_sent or date.max)
            if day >= period.stop:
                self.owed += entry.amount
        if day not in period:
            return
        if entry.kind == Kind.RECLAIM:
            self.reclaimed -= entry.amount
        elif entry.kind == Kind.WAIVER:
            self.waived += entry.amount
        else:
            self.given += entry.amount


def by_account(
    accounts: QuerySet[BonusAccount], period: Period
) -> Iterator[tuple[BonusAccount, Decimal, Figures]]:
    """Those with anything to report, each with the litres or kg that earned the full rate."""
    entries = BonusEntry.objects.filter(account__in=accounts, day__lt=period.stop)
    joined = entries.select_related(
        "account__partner",
        "account__benefit__package",
        "account__contract__customer",
        "account__contract__wash_card",
    ).order_by("account__partner__name", "account__contract__number", "account__year", "account_id")
    for account, its_entries in groupby(joined.iterator(chunk_size=2000), key=lambda entry: entry.account):
        card, figures, quantity = getattr(account.contract, "wash_card", None), Figures(), Decimal(0)
        for entry in its_entries:
            figures.add(entry, card_sent=card and card.sent_on, period=period)
            quantity += entry.quantity if entry.day in period else 0
        if any(astuple(figures)):
            yield account, quantity, figures


def by_partner(accounts: QuerySet[BonusAccount], period: Period) -> dict[str, Figures]:
    sums: dict[str, Figures] = defaultdict(Figures)
    for account, _quantity, figures in by_account(accounts, period):
        pairs = zip(astuple(sums[account.partner.name]), astuple(figures), strict=True)
        sums[account.partner.name] = Figures(*(round_cents(one + other) for one, other in pairs))
    return dict(sums)


def partner_export(accounts: QuerySet[BonusAccount], period: Period, *, totals: bool = False) -> Export:
    """One row for each account or, with `totals`, for each partner."""
    name = _("bonuses") + f"-{period.last}"
    sums = [_("Given, EUR"), _("Owed, EUR"), _("Reclaimed, EUR"), _("Of which waived, EUR")]
    if totals:
        rows = [[partner, *astuple(figures)] for partner, figures in by_partner(accounts, period).items()]
        return Export(name=name, headings=[_("Sales partner"), *sums], rows=rows)
    headings = [
        *(
            _("Sales partner"),
            _("Customer number"),
            _("Name"),
            _("Contract number"),
            _("Package"),
            _("Benefit"),
        ),
        *(_("Contract year"), _("Year begins"), _("Quantity within the cap"), _("Unit"), *sums),
    ]
    return Export(name=name, headings=headings, rows=_rows(accounts, period))


def _rows(accounts: QuerySet[BonusAccount], period: Period) -> Iterable[list[Cell]]:
    for account, quantity, figures in by_account(accounts, period):
        contract, benefit = account.contract, account.benefit
        yield [
            *(account.partner.name, contract.customer.number, contract.customer.name, contract.number),
            *(str(benefit.package), str(benefit), account.year, account.period.start),
            *(None if benefit.is_credit else quantity, benefit.unit, *astuple(figures)),
        ]
