"""An invoice line by line, in the active language. The PDF, the portal's page and its CSV all show this."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from billing.invoicing.models import Invoice, InvoiceLine
from common.money import net_price, round_cents, round_price, total
from common.periods import Period
from contracts.tariffs.formula_text import shortest
from engine.lines import Kind, Unit
from exchange.correspondence.invoice_pdf import figures, prices
from exchange.correspondence.invoice_pdf.figures import cents, euro, euro_price, kwh, with_unit
from exchange.correspondence.invoice_pdf.notes import notes


@dataclass(frozen=True)
class ExplainedLine:
    """Texts for reading; `line` has the exact figures. A credit note's texts show its credits as positive."""

    line: InvoiceLine
    name: str
    days: str
    quantity: str
    net_price: str
    gross_price: str
    amount: str
    workings: Sequence[str]


@dataclass(frozen=True)
class Section:
    """`net` is the sum of its lines, signed as they are stored."""

    title: str
    lines: Sequence[ExplainedLine]
    net: Decimal
    amount: str


@dataclass(frozen=True)
class Explanation:
    sections: Sequence[Section]
    notes: Sequence[str]


def explain(invoice: Invoice, lines: Sequence[InvoiceLine] | None = None) -> Explanation:
    """`lines` are needed only for a draft, which has none stored."""
    lines = list(invoice.lines.all()) if lines is None else lines
    supply = _("Feed-in") if invoice.is_credit_note else _("Energy")
    others = {Kind.GRID.value: _("Grid fees"), Kind.LEVY.value: _("Taxes and levies")}
    by_title: dict[str, list[ExplainedLine]] = {title: [] for title in (supply, *others.values())}
    for line in lines:
        by_title[others.get(line.kind, supply)].append(_Explainer(invoice, line).explained())
    sections = []
    for title, explained in by_title.items():
        if explained:
            net = total(each.line.net for each in explained)
            sections.append(Section(title, explained, net, euro(net * shown_sign(invoice))))
    return Explanation(sections, [] if invoice.cancels_id else list(notes(invoice, lines)))


def shown_sign(invoice: Invoice) -> int:
    return -1 if invoice.is_credit_note else 1


class _Explainer:
    def __init__(self, invoice: Invoice, line: InvoiceLine) -> None:
        self.invoice, self.line, self.working = invoice, line, line.working
        self.price = line.unit_price * shown_sign(invoice)

    def explained(self) -> ExplainedLine:
        line = self.line
        has_gross = line.unit != Unit.EURO and self.invoice.vat_percent
        return ExplainedLine(
            line=line,
            name=_("Shared in group %(group)s") % {"group": line.label}
            if line.kind == Kind.SHARED
            else str(line),
            days=figures.days(Period.inclusive(line.first_day, line.last_day)),
            quantity=self._quantity(),
            net_price=self._unit_price(self.price),
            gross_price=self._unit_price(self._gross(self.price)) if has_gross else "",
            amount=euro(line.net * shown_sign(self.invoice)),
            workings=[] if self.invoice.cancels_id else [*self._prices(), *self._further()],
        )

    def _gross(self, net: Decimal) -> Decimal:
        return net * (100 + self.invoice.vat_percent) / 100

    def _quantity(self) -> str:
        quantity = self.line.quantity
        count = figures.at_least(self._enough_of_quantity(least=4), 0)
        match self.line.unit:
            case Unit.KWH:
                return kwh(quantity)
            case Unit.EURO:
                return euro_price(self._enough_of_quantity(least=2))
            case Unit.MONTH:
                return with_unit(count, _("month") if abs(quantity) == 1 else _("months"))
            case Unit.YEAR:
                return with_unit(count, _("year") if abs(quantity) == 1 else _("years"))
        return count

    def _enough_of_quantity(self, *, least: int) -> Decimal:
        """With the places that it takes for quantity times price to give the amount."""
        line = self.line
        price = line.unit_price / 100 if line.unit == Unit.EURO else line.unit_price
        return shortest(
            line.quantity, least=least, comes_out=lambda shown: round_cents(shown * price) == line.net
        )

    def _unit_price(self, price: Decimal) -> str:
        match self.line.unit:
            case Unit.KWH:
                return cents(price)
            case Unit.EURO:
                return figures.percent(price)
        return euro_price(self.price) if price == self.price else euro(price)

    def _prices(self) -> Iterator[str]:
        spans, series = self.working.get("prices", ()), self.invoice.snapshot["series"]
        for span in spans:
            texts = list(prices.worked_out(span, self.price, series, per_month=self.line.kind == Kind.BASE))
            if texts and len(spans) > 1:
                texts[0] = _("From %(day)s: %(working)s") % {
                    "day": figures.day(span["from"]),
                    "working": texts[0],
                }
            yield from texts

    def _further(self) -> Iterator[str]:
        line, working = self.line, self.working
        if line.kind == Kind.BASE:
            yield from self._yearly_base_price()
        elif line.component == "social":
            yield from self._social()
        elif line.component == "social_made_up":
            yield _("Earlier invoices counted on your free days. As these lapse, we make up the difference.")
        elif line.component == "social_residents":
            yield self._residents()
        elif line.component == "renewables_cap":
            yield self._levy_cap()
        elif line.kind == Kind.DISCOUNT:
            yield from self._discount()
        elif line.component == "usage_summer":
            yield _("For your use between 10:00 and 16:00")
        if limit := working.get("zone_limit_kwh"):
            yield _("On these days the zone reaches up to %(limit)s") % {"limit": kwh(limit, 0)}

    def _per_year(self, monthly: Decimal) -> dict[str, str]:
        return {"net": euro(12 * monthly), "gross": euro(self._gross(12 * monthly))}

    def _yearly_base_price(self) -> Iterator[str]:
        yield _("Per year %(net)s net, %(gross)s gross") % self._per_year(self.price)
        if (agreed := self.working["prices"][-1]).get("reductions"):
            full = net_price(Decimal(agreed["full"])) if agreed["quoted_gross"] else Decimal(agreed["full"])
            yield _("Without reductions %(net)s net, %(gross)s gross") % self._per_year(full)

    def _discount(self) -> Iterator[str]:
        working, percent = self.working, -self.price
        if days := working.get("free_days"):
            text = ngettext(
                "%(days)s free day of 365 is %(percent)s off the energy cost of contract year %(year)s",
                "%(days)s free days of 365 are %(percent)s off the energy cost of contract year %(year)s",
                days,
            )
            yield text % {"days": days, "percent": figures.percent(percent), "year": working["contract_year"]}
        if len(spans := working.get("spans", ())) > 1:
            yield ", ".join(figures.days(figures.stored_period(*ends)) for ends in spans)
        if stored := self.invoice.snapshot["discounted_prices"].get(str(self.line.position)):
            before = Decimal(stored)
            after = round_price(before * (100 - percent) / 100)
            for text, price in (
                (_("Mean energy price without it: %(net)s net, %(gross)s gross"), before),
                (_("Mean energy price with it: %(net)s net, %(gross)s gross"), after),
            ):
                yield text % {"net": cents(price), "gross": cents(self._gross(price))}

    def _residents(self) -> str:
        further, each = self.working["further"], Decimal(self.working["each"])
        return _("A credit for each resident beyond three (§ 36 (7) ElWG): %(calculation)s a year") % {
            "calculation": f"{further} × {euro_price(each)} = {euro_price(further * each)}"
        }

    def _levy_cap(self) -> str:
        limit, levied = Decimal(self.working["limit"]), Decimal(self.working["levied"])
        return _(
            "Your renewables levies are capped at %(yearly)s a year (§ 72a EAG). "
            "The cap for these days less the levies: %(calculation)s"
        ) % {
            "yearly": " / ".join(dict.fromkeys(euro(cap["yearly"]) for cap in self.working["caps"])),
            "calculation": f"{euro(limit)} − {euro(levied)} = {euro(limit - levied)}",
        }

    def _social(self) -> Iterator[str]:
        used, quota = Decimal(self.working["kwh"]), Decimal(self.working["quota_kwh"])
        yield _("%(within)s of your %(used)s fall within the quota") % {
            "within": kwh(min(used, quota)),
            "used": kwh(used),
        }
        for part in self.working["parts"]:
            price = Decimal(part["price"])
            yield _("%(days)s, %(kwh)s: instead of %(price)s, %(within)s within it and %(beyond)s beyond") % {
                "days": figures.days(figures.stored_period(part["from"], part["to"])),
                "kwh": kwh(part["kwh"]),
                "price": cents(price),
                "within": cents(min(price, Decimal(part["quota_ceiling"]))),
                "beyond": cents(min(price, Decimal(part["reference"]))),
            }
